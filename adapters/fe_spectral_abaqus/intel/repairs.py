"""What to do with each statement that gfortran rejects and Intel's compiler accepts.

Only rejected statements are rewritten, so standard code reaches the compiler as it was written.
"""

import re
from collections.abc import Callable

from fe_spectral_abaqus.intel import declarations, input_output, kinds
from fe_spectral_abaqus.intel.statements import Source, Statement, closing, items, masked

#: Takes the source, the statement, and the groups that its pattern captured, in lower case.
Repair = Callable[..., None]


def _compare_logicals(source: Source, statement: Statement) -> None:
    """Extend the operators, since .EQV. in their place would bind less tightly than .AND."""
    source.use(statement, "fe_spectral_intel, only: operator(==), operator(/=)")


def _test_lowest_bit(source: Source, statement: Statement) -> None:
    """To Intel's compiler an integer is true if it is odd."""
    code = statement.code
    mask = masked(statement.code)
    if start := re.search(r"(?:\b|(?<=else)|(?<=do))(?:if|while)\s*\(", mask):
        end = closing(mask, start.end() - 1)
        statement.rewrite(f"{code[: start.end()]}btest({code[start.end() : end]},0){code[end:]}")


def _mark_as_assignment(source: Source, statement: Statement) -> None:
    """In fixed form gfortran takes ``PARAMETERS = 1`` for an old kind of PARAMETER statement."""
    if re.match(r"\s*parameter\w+\s*=", masked(statement.code)):
        statement.rewrite(f"if (.true.) {statement.code}")


def _leave_to_intrinsic(source: Source, statement: Statement, name: str) -> None:
    """Most of IFPORT is intrinsic in gfortran, and needs no USE."""
    head, colon, names = statement.code.rpartition(":")
    statement.rewrite(head + colon + ",".join(item for item in items(names) if item.strip().lower() != name))


_NUMBER = "(?:INTEGER|REAL|COMPLEX)"
_REPAIRS: list[tuple[str, Repair]] = [
    (rf"rguments? of '({kinds.MIXED})' (?:intrinsic|have different kind)", kinds.widen_arguments),
    (rf"argument of '({kinds.DOUBLE})' intrinsic", kinds.double_arguments),
    (rf"In call to '({kinds.DOUBLE})' at \(1\), type mismatch", kinds.double_arguments),
    (rf"(?:argument of|In call to) '({'|'.join(kinds.GENERIC_NAMES)})' (?:intrinsic|at)", kinds.use_generic_name),
    (rf"Element in {_NUMBER}\S* array constructor .* is {_NUMBER}", kinds.widen_constructors),
    (r"Different CHARACTER lengths .* in array constructor", kinds.widen_constructors),
    (r"Incompatible ranks [2-7] and 1 in assignment", kinds.reshape_constructors),
    (r"Return type mismatch of function '(\w+)' .*INTEGER\(\d\)/INTEGER\((\d)\)", declarations.declare_true_kind),
    (r"Return type mismatch of function '(\w+)'", declarations.fail_if_reached),
    (r"CRAY POINTEE attribute conflicts with TARGET", declarations.drop_target),
    (r"Unexpected PARAMETER statement", _mark_as_assignment),
    (r"Logicals at \(1\) must be compared with", _compare_logicals),
    (r"(?:IF clause|DO WHILE loop) .* scalar LOGICAL expression", _test_lowest_bit),
    (r"(?:Unexpected element '[<\\]+'|(?:onnegative|ositive) width required|Period required) .*format",
     input_output.mend_format),
    (r"Syntax error in (OPEN|INQUIRE) statement", input_output.mend_specifiers),
    (r"FORM specifier in (OPEN) statement .* invalid value", input_output.mend_specifiers),
    (r"Symbol '(\w+)' referenced at \(1\) not found in module '(?:ifl?port|ifcore|dfport)'", _leave_to_intrinsic),
]  # fmt: skip


def find_repair(message: str) -> tuple[Repair, tuple[str, ...]] | None:
    """Return the repair for one of gfortran's error messages, and its further arguments."""
    for pattern, repair in _REPAIRS:
        if match := re.search(pattern, message):
            return repair, tuple(map(str.lower, match.groups()))
    return None
