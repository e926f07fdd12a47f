"""Fortran that Intel's compiler accepts, and standard Fortran that our flags must not break."""

import math
import re

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.base import notes
from routine_writer import line_of, reported, routine, write
from support import needs_program

pytestmark = needs_program("gfortran")
both_forms = pytest.mark.parametrize("name", ["u.f90", "u.f"])
X, SINGLE = -0.3, float(np.float32(0.1))
MIXED = {
    "sign(1.0, x)": -1,
    "sign(x, 1.0)": -X,
    "SIGN(b = x, a = 2)": -2,
    "sign(1.0, -1d-300)": -1,
    "sign(1.0, 0 * x)": 1,
    "sign(0.1, x) * sign(1d0, x)": SINGLE,
    "sign(1.0, &\n sign(x, 1.0))": 1,
    "sign(3, -2_8) / 2": -1,
    "max(x, -1, -2.0)": X,
    "min(0, x) + min(3, 4) / 2": X + 1,
    "mod(7 + x, 2)": math.fmod(7 + X, 2),
    "atan2(x, 1.0)": math.atan2(X, 1),
    "hypot(1.0, x)": math.hypot(1, X),
    "merge(x, 0.0, x < 0)": X,
    "dsign(1.0, x) * dsqrt(2.0)": -math.sqrt(2),
    "alog(-x) + dfloat(x)": math.log(-X) + X,
    "iand(6, 3_8)": 2,
    "sum((/ 1, 0.5, x /))": 1.5 + X,
    "sum(sign(1.0, [x, x, -x]))": -1,
    "len(['a', 'bcd']) + len('sign(1.0, x)')": 15,
    "minus + table(1, 2)": 2,
    "sign(1.0, counted()) + counted()": 3,
}


@both_forms
def test_mixed_kinds(name, tmp_path):
    body = "x = -0.3d0\n" + "\n".join(f"statev({at}) = {text}" for at, text in enumerate(MIXED, 1))
    declarations = "parameter (minus = sign(1.0, -2d0))\ninteger, parameter :: table(2, 2) = (/1, 2, 3, 4/)"
    after = "real*8 function counted()\ninteger :: n = 0\nn = n + 1\ncounted = n\nend"
    found = reported(write(tmp_path / name, routine(body, declarations, after=after)), len(MIXED))
    assert dict(zip(MIXED, found)) == pytest.approx(MIXED, rel=1e-15)


def test_a_repair_leaves_names_and_single_precision_alone(tmp_path):
    after = "real*8 function own()\nreal*8 sign(2, 2)\nsign = 5\nown = sign(1, 2)\nend"
    body = "statev(1:3) = [sign(0.1, huge), own(), dble(1.0 / 3.0)]"
    found = reported(write(tmp_path / "u.f90", routine(body, "parameter (huge = 1d30)", after=after)), 3)
    assert found == [SINGLE, 5, float(np.float32(1 / 3))]


@both_forms
def test_logicals(name, tmp_path):
    declarations = "logical :: yes = .true., no = .false.\nlogical*1 :: small = .true.\ninterface\n"
    declarations += "subroutine other(a)\nend subroutine\nend interface"
    body = """
        if (yes .eq. .true.) statev(1) = 1
        if (no .eq. no .and. no) statev(2) = 1
        if (small /= no .and. 2 == 2) statev(3) = 1
        if (2) statev(4) = 1
        if (3) statev(5) = 1
    """
    assert reported(write(tmp_path / name, routine(body, declarations)), 5) == [1, 0, 1, 0, 1]


def test_a_logical_as_a_number_is_warned_of_at_every_use(tmp_path):
    path = write(tmp_path / "u.f90", routine("n = noel > 0\nstatev(1) = n"))
    for _ in range(2):
        with notes.collected() as warnings:
            assert reported(path, 1) == [1]
        assert len(warnings) == 1 and f"u.f90:{line_of(path, 'n = noel')}: a logical becomes" in warnings[0]


@both_forms
def test_formats_and_files(name, tmp_path):
    body = f"""
        n = 2
        open (20, name='{tmp_path}/out.txt', type='unknown', buffered='yes')
        write (20, 10) 1.5, 2.5, 3.5
        10 format ('<it''s>', <n>f4.1, &
          f<n + 10>.2)
        n = 1
        if (n > 0) write (unit=20, fmt=10) 1.5, 2.5
        write (20, '(<n>i2, \\)') 7
        write (20, '(i2)') 8
        close (20)
        print 10, 1.0
        call other
    """
    reported(write(tmp_path / name, routine(body, after="subroutine other\nprint 10, 1\n10 format (i3)\nend")), 0)
    assert (tmp_path / "out.txt").read_text() == "<it's> 1.5 2.5        3.50\n<it's> 1.5       2.50\n 7 8\n"


def test_intels_modules(tmp_path):
    uses = "use ifport, only: getpid, makedirqq, drand\nuse ifcore"
    body = f"statev(1:3) = [merge(1, 0, makedirqq('{tmp_path}/new')), min(1, getpid()), drand(1)]"
    found = reported(write(tmp_path / "u.f90", routine(body, uses=uses, after="subroutine a\nuse dfport\nend")), 3)
    assert found[:2] == [1, 1] and 0 < found[2] < 1 and (tmp_path / "new").is_dir()


def test_standard_code_that_decs_dialect_would_break(tmp_path):
    before = """
        module pairs
          type pair
            real*8 a, b
          end type
          interface operator(.dot.)
            module procedure dot
          end interface
        contains
          real*8 function dot(p, q)
            type(pair), intent(in) :: p, q
            dot = p%a * q%a + p%b * q%b
          end function
        end module
    """
    after = "function kmod(i, j)\nkmod = i + j\nend\nsubroutine kumat\nend"
    text = routine(
        "statev(1:2) = [p.dot.p, 1d0 * kmod(7, 2)]", "type(pair) :: p = pair(30, 10)", "use pairs", before, after
    )
    assert reported(write(tmp_path / "u.f90", text), 2) == [1000, 9]


def test_decs_structures_and_dots(tmp_path):
    declarations = "structure /pair/\nreal*8 a\nend structure\nrecord /pair/ p"
    assert reported(write(tmp_path / "u.f", routine("p.a = 3\nstatev(1) = p.a", declarations)), 1) == [3]


def test_an_array_of_a_module_is_empty_until_it_is_allocated(tmp_path):
    before = "module store\ninteger, allocatable :: seen(:, :)\nreal, allocatable, private :: own(:)\nend module"
    body = "statev(1:3) = [sum(seen), size(seen), merge(1, 0, allocated(seen))]"
    assert reported(write(tmp_path / "u.f90", routine(body, "", "use store", before)), 3) == [0, 0, 0]


def test_a_function_of_the_wrong_type_is_an_error_only_if_it_is_called(tmp_path):
    after = "real*8 function macaulay(x)\nreal*8 x\nmacaulay = max(x, 0d0)\nend"
    path = write(tmp_path / "u.f90", routine("statev(1) = 4\nif (props(1) > 0) statev(1) = macaulay(1d0)", after=after))
    assert reported(path, 1, props=[0]) == [4]
    with pytest.raises(fs.InputError, match="function MACAULAY is called in UMAT as a type"):
        reported(path, 1, props=[1])


@pytest.mark.parametrize(
    "parts, line, advice",
    [
        ({"declarations": "#include <absent.hdr>"}, "#include <absent.hdr>", "-I<folder>"),
        ({"declarations": "include 'mpif.h'"}, "include 'mpif.h'", "cannot call MPI"),
        ({"uses": "use absent"}, "use absent", "add the file"),
        ({"body": "x = sign(1.0, x)\ny = 2 * (x > 0)"}, "y = 2 * (x > 0)", "MERGE"),
        ({"body": "read (5, 10) n, x\n10 format (i2, <n>f4.1)"}, "read (5, 10) n, x", "must not change"),
    ],
)
def test_an_error_quotes_its_line_and_suggests_a_way_out(parts, line, advice, tmp_path):
    path = write(tmp_path / "u.f90", routine(**{"body": "", **parts}))
    expected = rf"u.f90:{line_of(path, line)}: .*\n    {re.escape(line)}\n.*{re.escape(advice)}"
    with pytest.raises(fs.InputError, match=expected):
        reported(path, 0)


def test_declarations_that_intel_does_not_check(tmp_path):
    declarations = "integer(kind=8) :: n, minus, m\nreal*8, target :: a(2)\npointer (p, a)"
    body = "n = minus()\np = loc(statev)\na = [n, 1_8 * large()]"
    after = "integer function minus()\nminus = -3\nend\ninteger*8 function large()\nlarge = 5\nend"
    assert reported(write(tmp_path / "u.f", routine(body, declarations, after=after)), 2) == [-3, 5]


def test_a_function_that_an_intrinsic_hides_is_warned_of(tmp_path):
    path = write(tmp_path / "u.f90", routine("", after="function rand()\nrand = 1\nend"))
    with notes.collected() as warnings:
        reported(path, 0)
    assert len(warnings) == 1 and "EXTERNAL RAND" in warnings[0]


def test_a_line_length_in_flags_cuts_the_users_lines_and_not_ours(tmp_path):
    body = f"parameters = 2\n{'statev(1) = sign(1.0, -1d0) + sign(4.0, 1d0) + 0 * sign(2.0, 1d0) + parameters':126}+ 1"
    assert reported(write(tmp_path / "u.f", routine(body)), 1, flags="-ffixed-line-length-132") == [5]


def test_a_source_form_in_flags_prevails(tmp_path):
    comments = "".join(f"c   & \n = {n}\n" for n in range(30))  # as they seem
    (tmp_path / "u.f").write_text(routine(comments + "statev(1) = c"))
    assert reported(tmp_path / "u.f", 1, flags="-ffree-form") == [29]
