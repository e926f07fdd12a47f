"""One small routine for each way in which real ones are written."""

import re
import subprocess

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral_abaqus import Umat
from support import (
    J2,
    NORTON,
    POWER,
    SIX,
    TIGHT,
    UMATS,
    assert_close,
    irregular,
    laws,
    needs_program,
    with_inclusion,
    write_umat,
)

pytestmark = needs_program("gfortran")
HOOKE = fs.Elastic(young=70, poisson=0.33).linear_stiffness() @ (np.array(list(SIX.values())) * [1, 1, 1, 2, 2, 2])
DOUBLE = "      STRESS = 2*STRESS\n"


def stress_of(source, **keys):
    umat = Umat(source=source, props=[70, 0.33], **keys)
    return fs.solve(fs.Cell(np.zeros((2, 1), int)), umat, fs.Step(strain=SIX)).stress[0]


def free_form(text):
    return re.sub(r"\n     \d", " &\n", re.sub(r"(?m)^C ", "! ", text)).replace("\n      ", "\n")


def numbered(text, start):
    return "".join(
        f"{line:72}{start}{n:04d}\n" if len(line) <= 72 else f"{line}\n" for n, line in enumerate(text.splitlines())
    )


STYLES = {
    "tabs": lambda text: re.sub(r"(?m)^     (\d)", r"\t\1", text).replace("\n      ", "\n\t").encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cp1252": lambda text: ("C     Müller, 20 °C\n" + text).encode("cp1252"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "include in lower case": lambda text: text.replace("ABA_PARAM.INC", "aba_param.inc").encode(),
    "include by a path": lambda text: text.replace("'ABA_PARAM.INC'", r'"C:\SIMULIA\site\Aba_Param.inc"').encode(),
    "preprocessor": lambda text: text.replace(
        DOUBLE, f"#ifndef X\n{DOUBLE}#else\n#include <no.hdr>\n#endif\n"
    ).encode(),
    "code past column 72": lambda text: text.replace(DOUBLE, f"{'      STRESS = STRESS':74}+ STRESS\n").encode(),
    "named card numbers": lambda text: numbered(
        text.replace(DOUBLE, "      TWO = 2\n      STRESS = STRESS*TWO\n"), "UMAT"
    ).encode(),
    "one card number": lambda text: text.replace(DOUBLE, f"{'      STRESS = STRESS*2':72}00000120\n").encode(),
    "a remark past column 72": lambda text: text.replace(DOUBLE, f"{DOUBLE[:-1]:72}twice, as agreed\n").encode(),
    "free form in .for": lambda text: free_form(text).encode(),
    "free form by directive": lambda text: ("!DIR$ FREEFORM\n" + free_form(text)).encode(),
    "legacy": lambda text: text.replace(
        DOUBLE, "      DO 9 X = 1., 6.\n    9 STRESS(X) = STRESS(X) * -2 * -1\n      IF (1 .EQ. 2) CALL SINV(1, 2)\n"
    ).encode(),
}


@pytest.mark.parametrize("style", STYLES)
def test_ways_of_saving_fortran(style, tmp_path):
    path = tmp_path / "my umat $(x).for"
    path.write_bytes(content := STYLES[style](write_umat(path, DOUBLE).read_text()))
    assert_close(stress_of(path), 2 * HOOKE, 1e-14)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == content


def test_modules_in_any_order_and_includes_in_any_case(tmp_path):
    main = write_umat(
        tmp_path / "a.f", "STRESS = FACTOR*STRESS", after="MODULE LATE\nUSE BASE\nINCLUDE 'SUB\\Factor.INC'\nEND MODULE"
    )
    main.write_text(main.read_text().replace("      INCLUDE 'ABA", "      USE LATE\n      INCLUDE 'ABA"))
    (tmp_path / "b.f90").write_text("module base\nreal(8), parameter :: one = 1\nend module\n")
    (tmp_path / "sub").mkdir()
    for factor in (3, 4):  # the cache must notice a changed include
        (tmp_path / "sub/factor.inc").write_text(f"      REAL*8, PARAMETER :: FACTOR = {factor}*ONE\n")
        assert_close(stress_of(["a.f", "*.f90"], folder=tmp_path), factor * HOOKE, 1e-14)


C_BODY = """(double *s, double *v, double *c, double *a1, double *a2, double *a3, double *a4, double *a5, double *a6,
    double *a7, double *e, double *de) { for (int i = 0; i < 6; i++) s[i] += SCALE * de[i], c[7 * i] = SCALE; }"""


@pytest.mark.parametrize(
    "name, head",
    [
        ("u.c", "void umat_"),
        ("u.cpp", '#include <aba_for_c.h>\n#include <iostream>\nextern "C" void FOR_NAME(umat, UMAT)'),
        ("u.cc", "void umat"),
    ],
)
def test_c_and_cpp_with_extra_flags(name, head, tmp_path):
    (tmp_path / name).write_text(head + C_BODY)
    assert stress_of(tmp_path / name, flags="-DSCALE=5")[3] == pytest.approx(5 * 2 * SIX["xy"])


def test_a_ready_library_that_calls_our_utilities(tmp_path):
    write_umat(tmp_path / "u.f", "CALL SINV(STRESS, A, B, 3, 3)\nSTRESS(1) = A")
    (tmp_path / "ABA_PARAM.INC").write_text("      IMPLICIT REAL*8 (A-H,O-Z)\n")
    subprocess.run(
        ["gfortran", "-shared", "-fPIC", "-ffixed-line-length-none", "u.f", "-o", "libu.so"], cwd=tmp_path, check=True
    )
    assert stress_of(tmp_path / "libu.so")[0] == pytest.approx(HOOKE[:3].mean())


def test_lapack_and_a_utility_that_is_never_reached(tmp_path):
    body = "A = DDSDDE\nCALL DGESV(6, 1, A, 6, IP, STRESS, 6, INFO)\nIF (NOEL .LT. 0) CALL GETVRM(1)"
    assert stress_of(write_umat(tmp_path / "u.f", body, "DIMENSION A(6,6), IP(6)"))[3] == pytest.approx(2 * SIX["xy"])


def test_a_routines_own_utility_takes_precedence(tmp_path):
    own = "SUBROUTINE SINV(S)\nREAL*8 S(6)\nS = 2*S\nEND"
    assert_close(stress_of(write_umat(tmp_path / "u.f", "CALL SINV(STRESS)", after=own)), 2 * HOOKE, 1e-14)


def test_errors_name_the_line_that_matters(tmp_path, monkeypatch):
    path = write_umat(tmp_path / "u.f", "X = (1 +")
    number = path.read_text().splitlines().index("      X = (1 +") + 1
    with pytest.raises(fs.InputError, match=rf"compile error: u.f:{number}:.*\n *X = \(1 \+"):
        stress_of(path)
    path.write_text("      SUBROUTINE VUMAT\n      END\n")
    with pytest.raises(fs.InputError, match="umat_ is missing.*VUMAT"):
        stress_of(path)
    with pytest.raises(fs.InputError, match="calls HELPER"):
        stress_of(write_umat(path, "CALL HELPER"))
    (tmp_path / "bad.so").write_bytes(b"\0umat_\0")
    with pytest.raises(fs.InputError, match="cannot be loaded"):
        stress_of(tmp_path / "bad.so")
    monkeypatch.setenv("FC", "no-such-compiler")
    with pytest.raises(fs.InputError, match="'no-such-compiler' was not found"):
        stress_of(path)


def test_a_second_use_compiles_nothing(tmp_path, caplog):
    caplog.set_level("INFO", "fe_spectral")
    path = write_umat(tmp_path / "twice.f", "STRESS = 17*STRESS")
    assert np.array_equal(stress_of(path), stress_of(path))
    assert caplog.text.count("compiling twice.f") == 1


@pytest.mark.parametrize("law, constants, nstatv", [("j2", J2, 7), ("norton", NORTON, 7), ("power-elastic", POWER, 0)])
@pytest.mark.parametrize("shape, ntens", [((5, 4, 3), 6), ((6, 5), 4)])
def test_the_example_routines_match_the_built_in_laws(law, constants, nstatv, shape, ntens):
    umat = Umat(source=UMATS / f"{law.replace('-', '_')}.f", props=list(constants.values()), nstatv=nstatv, ntens=ntens)
    steps = [
        fs.Step(strain=dict(list(SIX.items())[:ntens]), increments=2),
        fs.Step(strain={"xx": -0.002}, stress={"zz": 0}),
    ]
    ours, theirs = (
        fs.solve(fs.Cell(irregular(shape)), with_inclusion(material), steps, TIGHT) for material in (laws()[law], umat)
    )
    assert_close(theirs.stress, ours.stress, 1e-9)
    assert_close(theirs.fields["stress"], ours.fields["stress"], 1e-9)
    if nstatv:
        assert_close(theirs.fields["SDV1"], ours.fields["equivalent_plastic_strain"], 1e-9)
