"""Declarations that Intel's compiler does not check."""

import re

from fe_spectral_abaqus.crash import MISTYPED
from fe_spectral_abaqus.intel.statements import Source, Statement, is_heading, items, masked

_INTEGERS = re.compile(r"(\s*integer\s*(?:\*\s*\d+|\(.*?\))?(?:.*::)?)(.*)", re.IGNORECASE)


def declare_true_kind(source: Source, statement: Statement, name: str, kind: str) -> None:
    """An integer function that is called as another kind gives the right value there, so give it its own kind."""
    members = source.procedure(statement)
    for member in members[1:]:
        if declaration := _INTEGERS.fullmatch(member.code):
            others = [item for item in items(declaration[2]) if item.strip().lower() != name]
            member.rewrite(declaration[1] + ",".join(others) if others else "")
    opening = [at for at, member in enumerate(members) if re.match(r"\s*(use\s+\w|implicit\s)", masked(member.code))]
    # gfortran allows nothing after IMPLICIT on its line, so the declaration goes before the next statement.
    following = [member for member in members[max(opening, default=0) + 1 :] if member.code and not member.label]
    if is_heading(masked(members[0].code)) and following:
        following[0].rewrite(f"integer({kind}) {name};{following[0].code}")


def fail_if_reached(source: Source, statement: Statement, name: str) -> None:
    """A function that is called as the wrong type gives rubbish, but only if the call is made.

    Under a name that nothing defines, the call ends the run.
    """
    for member in source.procedure(statement):
        code = member.code
        for match in reversed(list(re.finditer(rf"(?<![\w%]){name}\b", masked(code)))):
            code = code[: match.end()] + MISTYPED + code[match.end() :]
        member.rewrite(code)


def drop_target(source: Source, statement: Statement) -> None:
    """What a Cray pointer points to is a target without being declared one."""
    members = source.procedure(statement)
    pointers = " ".join(masked(member.code) for member in members if re.match(r"\s*pointer\s*\(", masked(member.code)))
    pointees = set(re.findall(r"\(\s*\w+\s*,\s*(\w+)", pointers))
    for member in members:
        attributes, colons, entities = member.code.partition("::")
        if pointees & {masked(item).partition("(")[0].strip() for item in items(entities)}:
            member.rewrite(re.sub(r"(?i),\s*target\b", "", attributes) + colons + entities)
