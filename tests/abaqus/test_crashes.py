"""A routine that fails is named, with its line."""

import re

import pytest

import fe_spectral as fs
from fe_spectral.base import notes
from routine_writer import line_of, reported, routine, write
from support import needs_program

pytestmark = needs_program("gfortran")
BODY = """
    if (props(1) == 1) nothing = 1
    if (props(1) == 2) call helper
    if (props(1) == 3) call xit
    if (props(1) == 4) call sleep(100)
    if (props(1) == 5) call deeper(1)
    if (props(1) == 6) call getpartinfo(1, 0, name, i, j)
"""
NOTHING = "integer, pointer, volatile :: nothing => null()\n"
AFTER = """
    include 'helper.inc'
    recursive subroutine deeper(n)
      integer, volatile :: waste(1000)
      waste = n
      call deeper(n + 1)
      n = waste(1)
    end
"""


@pytest.mark.parametrize(
    "case, expected",
    [
        (1, "SIGSEGV.*, in UMAT, at u.f90:{line}$"),
        (2, r"SIGSEGV.*, in UMAT \(HELPER at helper.inc:3, called from UMAT at u.f90:{line}\)"),
        (3, "called XIT, in UMAT, at u.f90:{line}$"),
        (4, "did not return .*, in UMAT, at u.f90:{line}$"),
        (5, "SIGSEGV.*in UMAT.*u.f90"),
        (6, "GETPARTINFO with JTYP = 0.*in UMAT, at u.f90:{line}$"),
    ],
)
def test_the_line_in_umat(case, expected, tmp_path):
    write(tmp_path / "helper.inc", f"subroutine helper\n{NOTHING}nothing = 2\nend\n")
    path = write(tmp_path / "u.f90", routine(BODY, NOTHING + "character*80 name", after=AFTER))
    with pytest.raises(fs.MaterialError, match=expected.format(line=line_of(path, f"== {case})"))):
        reported(path, 0, props=[case], timeout=0.3 if case == 4 else 60)


@pytest.mark.parametrize(
    "heading, condition, name",
    [("sdvini", ".true.", "SDVINI"), ("uexternaldb(lop)", "lop == 0", "UEXTERNALDB with LOP = 0")],
)
def test_the_other_routines(heading, condition, name, tmp_path):
    after = f"subroutine {heading}\n{NOTHING}if ({condition}) nothing = 1\nend"
    path = write(tmp_path / "u.f", routine("", after=after))
    with pytest.raises(fs.MaterialError, match=f"in {name}, at u.f:{line_of(path, 'nothing = 1')}"):
        reported(path, 1)


def test_a_crash_after_the_last_increment_is_a_warning(tmp_path):
    after = "subroutine uexternaldb(lop)\nif (lop == 3) call abort\nend"
    with notes.collected() as warnings:
        assert reported(write(tmp_path / "u.f90", routine("statev(1) = 2", after=after)), 1) == [2]
    assert re.search("SIGABRT.*UEXTERNALDB with LOP = 3", warnings[0])


def test_the_line_in_c(tmp_path):
    path = write(tmp_path / "u.c", "int *volatile nothing;\nvoid umat_(void) {\n    *nothing = 1;\n}\n")
    with pytest.raises(fs.MaterialError, match="in UMAT, at u.c:3"):
        reported(path, 0)
