"""Routines that compile without complaint, and would not compute what they do under Abaqus."""

import pytest

import fe_spectral as fs
from deck_writer import write as write_deck
from fe_spectral.base import notes
from fe_spectral_abaqus import Umat, read_deck
from routine_writer import line_of, reported, routine, write
from support import needs_program

pytestmark = needs_program("gfortran")
PULL = fs.Step(strain={"xx": 0.01})
A, B, C = 2.0, 3.0, 5.0
SIGNED = {
    "a**-2*b": A ** (-2 * B),
    "a / - b * c + 1": A / (-B * C) + 1,
    "a**+b/c - a**-b": A ** (B / C) - A**-B,
    "a**-v(1 + 1) * &\n (b - 1)**2 / 1.d+1": A ** (-B * (B - 1) ** 2 / 10),
    "a/-b/-c*a": A / (-B / (-C * A)),
    "sum((/-a*b, a/-b*c/))": -A * B + A / (-B * C),
    "merge(a, b, a**-1*2.lt.0.5)": A,
    "a**-b**2": A ** -(B**2),
    "7*-3/2": -7,
    "len('a**-b*c') + w(1)": 6,
}


def warned(path, count=0, **keys):
    with notes.collected() as warnings:
        return reported(path, count, **keys), warnings


@pytest.mark.parametrize("name, flags", [("u.f90", ""), ("u.f", "-w")])
def test_a_sign_after_an_operator_takes_in_the_factors_that_follow(name, flags, tmp_path):
    body = "a = 2; b = 3; c = 5; v = b\n" + "\n".join(f"statev({at}) = {text}" for at, text in enumerate(SIGNED, 1))
    declarations = "dimension v(2), w(2)\ndata (w(i), i=1, 2) /2*-1.0/, z /-1.0/\nreal*8 y /-1.0/, u /2.0/"
    path = write(tmp_path / name, routine(body + "\n10 format (/-1p, e9.1/i2)", declarations))
    found, warnings = warned(path, len(SIGNED), flags=flags)
    assert dict(zip(SIGNED, found)) == pytest.approx(SIGNED, rel=1e-14)
    assert len(warnings) == 7 and warnings[0].startswith(f"{name}:{line_of(path, 'a**-2*b')}: a sign follows")


def test_the_sign_of_a_negated_zero_is_positive(tmp_path):
    body = "z = -dstran(2)\nstatev(1:4) = [dsign(1d0, z), sign(b=z, a=2d0), sign(3d0, -0d0), sign(4d0, z - 1d-300)]"
    assert reported(write(tmp_path / "u.f90", routine(body)), 4) == [1, 2, 3, -4]


@pytest.mark.parametrize(
    "declarations, body, after",
    [
        ("dimension sign(2, 3)", "sign = 2\nstatev(1) = sum(sign(1, :)) + sign(1, 2) - sum(sign(2, 3:))", ""),
        ("", "statev(1) = own()", "real*8 function own()\nsign(a, b) = a * b\nown = sign(2.0, 3.0)\nend"),
        ("external sign", "call sign(2, statev(1))", "subroutine sign(n, x)\nreal*8 x\nx = 3 * n\nend"),
    ],
)
def test_a_routines_own_sign_is_left_alone(declarations, body, after, tmp_path):
    text = routine(body, declarations, after=after)
    assert reported(write(tmp_path / "u.f90", text), 1) == [6]


@pytest.mark.parametrize(
    "line, words",
    [
        ("flag = noel + 1", "an integer becomes a logical"),
        ("x = ran(noel)", "each call gives the same number"),
        ("call single(x)", "REAL(8) is passed to the REAL(4) argument Y"),
        ("call double(2)", "INTEGER(4) is passed to the REAL(8) argument Y"),
    ],
)
def test_a_doubtful_line_is_warned_of(line, words, tmp_path):
    after = "subroutine single(y)\nend\nsubroutine double(y)\nreal*8 y\nend"
    path = write(tmp_path / "u.f90", routine(f"flag = 1\ncall double(x)\n{line}", "logical flag", after=after))
    (warning,) = warned(path)[1]
    assert warning.startswith(f"u.f90:{line_of(path, line)}: ") and words in warning


def test_an_array_named_ran_is_not_warned_of(tmp_path):
    path = write(tmp_path / "u.f90", routine("ran = 2\nstatev(1) = ran(noel)", "dimension ran(3)"))
    assert warned(path, 1) == ([2], [])


@pytest.mark.parametrize("body, words", [("if (eof(9)) x = 1", "IOSTAT="), ("statev(1) = jnint(x)", "generic name")])
def test_an_intrinsic_of_intels_alone_is_named_as_such(body, words, tmp_path):
    with pytest.raises(fs.InputError, match=words):
        reported(write(tmp_path / "u.f90", routine(body)), 1)


def test_user_subroutines_that_nothing_calls_are_named(tmp_path, caplog):
    after = "subroutine uexpan\nend\nsubroutine orient\nend"
    reported(write(tmp_path / "u.f90", routine("call orient", after=after)), 0)
    assert "nothing calls its UEXPAN;" in caplog.text


def test_a_data_file_that_was_not_brought_along_is_warned_of_and_can_then_be(tmp_path):
    (tmp_path / "data.txt").write_text("7\n")
    path = write(tmp_path / "u.f90", routine("open (20, file='data.txt')\nread (20, *, end=9) statev(1)\n9 close (20)"))

    def run(**keys):
        umat = Umat(source=path, nstatv=1, folder=tmp_path, **keys)
        return fs.solve(fs.Cell([[[0, 0]] * 2] * 2), umat, PULL, out=tmp_path / "out", overwrite=True)

    (warning,) = run().warnings
    assert "data.txt is empty" in warning
    mended = run(files=["*.txt"])
    assert not mended.warnings and (mended.fields["SDV1"] == 7).all()


@pytest.mark.parametrize("ntens", [4, 6])
def test_a_plane_deck_is_told_that_its_routine_gets_six_components(ntens, tmp_path, caplog):
    deck = (
        "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE=CPE4,ELSET=A\n1,1,2,3,4\n*SOLID SECTION,ELSET=A,MATERIAL=M\n"
        "*MATERIAL,NAME=M\n*USER MATERIAL,CONSTANTS=1\n1.\n"
    )
    text = routine("").replace("(6)", "(ntens)").replace("(6, 6)", "(ntens, ntens)").replace("1, 6", "1, ntens")
    fs.solve(*read_deck(write_deck(tmp_path, deck), source=write(tmp_path / "u.f90", text), ntens=ntens), PULL)
    assert ("set ntens = 4" in caplog.text) == (ntens == 6)
