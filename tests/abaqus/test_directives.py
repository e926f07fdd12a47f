"""Abaqus's macros, the preprocessor, and Intel's directives."""

import random
import re
from pathlib import Path

import pytest

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral_abaqus.build import Routine
from fe_spectral_abaqus.fortran import Line
from fe_spectral_abaqus.intel.conditions import evaluate
from fe_spectral_abaqus.intel.directives import honour
from routine_writer import fixed_form, line_of, reported, routine, write
from support import needs_program

pytestmark = needs_program("gfortran")


def left_of(text, **macros):
    lines = [Line(Path("u.f"), number, line) for number, line in enumerate(text.split("|"), 1)]
    return "".join(line.text for line in honour(lines, macros))


def test_the_macros_of_abaqus_and_intel_leave_comments_and_variables_alone(tmp_path):
    body = """
        ! see src/*.f, in C:\\work\\
        linux = 3
        #if defined(ABQ_FORTRAN) && defined(ABQ_LNX86_64) && defined(__linux__) && !defined(_WIN32)
        statev(1) = 1
        #endif
          #IFDEF __INTEL_COMPILER
        statev(2) = 2 ! */
        #endif
        !DEC$ IF DEFINED(ABQ_FORTRAN) .AND. LEVEL == 4
        statev(3:4) = [linux, LEVEL]
        !DEC$ ENDIF
    """
    assert reported(write(tmp_path / "u.F90", routine(body)), 4, flags="-D LEVEL=4") == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "intel, other, warned", [("statev(1) = 1", "#elif defined(__GFORTRAN__)", False), ("call = = 1", "#else", True)]
)
def test_a_branch_for_intel_yields_to_one_for_gfortran_or_one_that_compiles(intel, other, warned, tmp_path):
    body = f"#ifdef __INTEL_COMPILER\n{intel}\n{other}\nstatev(1) = 2\n#endif"
    with notes.collected() as warnings:
        assert reported(write(tmp_path / "u.f90", routine(body)), 1) == [2]
    assert bool(warnings) == warned


def test_c_gets_abaqus_macros(tmp_path):
    text = "void umat_(double *s, double *v) {\n#if defined(ABQ_LINUX) && defined(ABQ_LNX86_64)\nv[0] = 7;\n#endif\n}"
    assert reported(write(tmp_path / "u.c", text), 1) == [7]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("!DEC$ IF DEFINED(A)|a|!DEC$ ELSE|b|!DEC$ ENDIF|c", "bc"),
        ("cDEC$ DEFINE a|*DIR$ IF DEFINED (A)|a|CDEC$ END IF", "a"),
        ("!DIR$ DEFINE N = 2*3|  !dir$ if (n<6)|a|!dir$ else if (N .EQ. 6) ! six|b|!dir$ else|c|!dir$ endif", "b"),
        ("!MS$IF (.TRUE.)|a|!MS$ELSEIF (1/0)|b|!MS$ENDIF", "a"),
        ("!DEC$ DEFINE A|!DEC$ UNDEFINE A|!DEC$ IF .NOT. DEFINED(A)|a|!DEC$ ENDIF", "a"),
        ("!DEC$ IF (0)|!DEC$ DEFINE A|!DEC$ REAL:8|!DEC$ ENDIF|!DEC$ IF DEFINED(A)|a|!DEC$ ENDIF", ""),
        ("!DEC$ IF (0)|!DEC$ IF (0)|a|!DEC$ ELSE|b|!DEC$ ENDIF|!DEC$ ELSE|c|!DEC$ ENDIF", "c"),
        ("!DEC$ IF (1 &|!DEC$ .AND. 0)|a|!DEC$ ENDIF|cDEC$ IF (1|cDEC$& .AND. 0)|b|cDEC$ ENDIF", ""),
        ('!DEC$ ATTRIBUTES DLLEXPORT, ALIAS:"UMAT" :: umat|!DIR$ IVDEP|!DIR$ LOOP COUNT (3)|!DEC$ REAL:4|a', "a"),
    ],
)
def test_conditionals(text, expected):
    with notes.collected() as warnings:
        assert left_of(text) == expected
    assert not warnings


@pytest.mark.parametrize(
    "text, message",
    [
        ("a|!DEC$ REAL:8", "u.f:2: the directive !DEC$ REAL:8 is not supported"),
        ("!DIR$ INTEGER : 8", "INTEGER : 8 is not supported"),
        ("!DIR$ PACK:1", "PACK:1 is not supported"),
        ("!DIR$ OPTIONS /ALIGN=COMMONS=PACKED", "OPTIONS"),
        ("!DEC$ ATTRIBUTES VALUE :: X", "attribute VALUE"),
        ("!DEC$ ATTRIBUTES C :: F", "C passes arguments by value"),
        ("!DEC$ ATTRIBUTES ALIAS:'g' :: F", "ALIAS renames"),
        ("!DEC$ IF (1)|a", "u.f:1: !DEC$ IF (1) has no ENDIF"),
        ("a|!DEC$ ENDIF", "u.f:2: !DEC$ ENDIF: it belongs to no IF"),
        ("!DEC$ IF (1)|!DEC$ ELSE|!DEC$ ELSE|!DEC$ ENDIF", "follows an ELSE"),
        ("!DEC$ IF (1.5 > 1)|!DEC$ ENDIF", "expected an expression"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(text, message):
    with pytest.raises(fs.InputError, match=re.escape(message)):
        left_of(text)


def test_an_unknown_directive_and_an_undefined_symbol_are_told(caplog):
    assert left_of("!DIR$ SHUFFLE|!DEC$ IF (MODEL == 0)|a|!DEC$ ENDIF") == "a"
    assert "u.f:1: the directive !DIR$ SHUFFLE is not known" in caplog.text
    assert "u.f:2: MODEL is not defined" in caplog.text


def test_conditions_have_the_values_that_the_compiler_gives_them(tmp_path):
    choose = random.Random(0).choice

    def number(depth):
        if not depth:
            return choose(["1", "2", "3", "7"])
        a, b = number(depth - 1), number(depth - 1)
        return choose([f"{a}+{b}", f"{a}-{b}", f"{a}*{b}", f"(-{a})/2", f"({a})**2", f"(-2**2+{b})"])

    def truth(depth):
        if not depth:
            return choose(["", ".not."]) + number(2) + choose(["<", ".le.", "==", "/=", ".gt.", ">="]) + number(1)
        return truth(depth - 1) + choose([".and.", ".or.", ".eqv.", ".neqv."]) + truth(depth - 1)

    numbers, truths = [number(3) for _ in range(40)], [truth(2) for _ in range(60)]
    values = [*numbers, *(f"merge(1, 0, {text})" for text in truths)]
    body = "\n".join(f"statev({at}) = {text}" for at, text in enumerate(values, 1))
    assert reported(write(tmp_path / "u.f90", routine(body)), 100) == [evaluate(t, {}, print) for t in numbers + truths]


def test_directives_act_in_included_files_and_errors_keep_their_lines(tmp_path):
    part = "!DEC$ IF DEFINED(SOFT)\nstatev(1) = 1\n!DEC$ ELSE\nstatev(1) = (2\n!DEC$ ENDIF\n"
    write(tmp_path / "far/part.inc", part)
    body = "#if 0\ninclude 'part.inc'\n#endif\ninclude 'part.inc'\n#ifdef LATE\nx = = 1\n#endif"
    path = write(tmp_path / "u.f90", routine(body))
    assert reported(path, 1, flags="-Ifar -DSOFT") == [1]
    with pytest.raises(fs.InputError, match=r"part.inc:4: .*\n *statev\(1\) = \(2\n"):
        reported(path, 1, flags="-Ifar")
    with pytest.raises(fs.InputError, match=rf"u.f90:{line_of(path, 'x = = 1')}: .*\n *x = = 1\n"):
        reported(path, 1, flags="-Ifar -DSOFT -DLATE")


def test_source_forms_change_by_directive(tmp_path):
    free = "!DIR$ FREEFORM\ncount = len('a &\n  &b') + & ! remark\n  1\ngo to 10\ncount = 0\n10 statev(1) = count\n"
    write(tmp_path / "free.inc", free)
    text = fixed_form(routine("include 'free.inc'\nREST"))
    rest = f"C     fixed again\n      S TATEV(2) = 1 2\n!DIR$ FIXEDFORMLINESIZE:72\n{'      STATEV(3) = 5':72}+1\n"
    (tmp_path / "u.f").write_text(text.replace("      REST\n", rest))
    assert reported(tmp_path / "u.f", 3) == [4, 12, 5]


def test_the_digest_that_checkpoints_hold_is_that_of_the_first_release(tmp_path):
    text = (
        "#ifdef X\n#include <SMAAspUserSubroutines.hdr>\n#endif\n!DEC$ IF (0)\ninclude 'aba_param.inc'\n!DEC$ ENDIF\n"
    )
    text += "subroutine a\nuse late\nend\nmodule late\nend module\n"
    assert Routine([write(tmp_path / "u.f90", text)], ["-DY"]).digest() == "d5bd119fb56edece"
