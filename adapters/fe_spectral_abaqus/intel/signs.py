"""Signs that both compilers accept and read differently.

Intel's compiler lets a sign after an operator take in the products and quotients that follow, so that ``A**-B*C`` is
``A**(-B*C)``; to gfortran it is ``(A**(-B))*C``. And its SIGN takes -0.0 for positive.
"""

import re

from fe_spectral_abaqus.intel.kinds import each_call
from fe_spectral_abaqus.intel.statements import Source, Statement, closing, masked

#: The slash that opens an array constructor is no operator, nor is the one that closes it.
_SIGNED = re.compile(r"(\*\*|\*|(?<!\()/)(?=[-+])")
_OPERATOR = re.compile(r"(\*\*|\*|/(?![)/=]))[-+]?")
#: Statements in which slashes enclose values or end records. The names of variables may begin with these words too.
_WITH_SLASHES = re.compile(r"data|format|real|double|integer|complex|logical|byte|dimension|common")
#: A dot that does not begin an operator such as .GT.
_DOT = r"\.(?![a-z]+\.)"
_NUMBER = re.compile(rf"(?:\d+(?:{_DOT}\d*)?|\.\d+)(?:[deq][-+]?\d+)?(?:_\w+)?")
_NAME = re.compile(rf"(?:%|{_DOT})?[a-z][\w$]*")


def _operand_end(text: str, at: int) -> int:
    if number := _NUMBER.match(text, at):
        return number.end()
    while True:
        if name := _NAME.match(text, at):
            at = name.end()
        elif text.startswith(("(", "["), at):
            at = closing(text, at) + 1
        else:
            return at


def _assigns(text: str) -> bool:
    at = 0
    while at < len(text) and text[at] != "=":
        at = (closing(text, at) if text[at] == "(" else at) + 1
    return at < len(text)


def bracket_as_intel(statement: Statement) -> bool:
    """Write out the brackets that Intel's compiler implies. Return whether they matter to real numbers."""
    mask = masked(statement.code)
    text = "".join(mask.split())
    if not _SIGNED.search(text) or (_WITH_SLASHES.match(text) and not _assigns(text)):
        return False
    columns = [at for at, character in enumerate(mask) if not character.isspace()]
    pieces = list(statement.code)
    matters = False
    for signed in _SIGNED.finditer(text):
        end = _operand_end(text, signed.end() + 1)
        operators = set()
        while following := _OPERATOR.match(text, end):
            operators.add(following[1])
            end = _operand_end(text, following.end())
        if operators - {"**"} and end <= len(text):
            pieces[columns[signed.end()]] = "(" + pieces[columns[signed.end()]]
            pieces[columns[end - 1]] += ")"
            matters = matters or signed[1] != "*"
    statement.rewrite("".join(pieces))
    return matters


def unsign_zeros(source: Source, code: str) -> None:
    """Add 0 to the second argument of SIGN, which makes 0.0 of -0.0 and changes no other number, nor a subscript.

    gfortran's own -fno-sign-zero would evaluate that argument twice.
    """

    def change(arguments: list[str]) -> list[str]:
        if len(arguments) != 2 or arguments[1].rstrip().endswith((":", "*")):
            return arguments
        return [arguments[0] + "+0" * ("=" in arguments[0]), arguments[1] + "+0"]  # keywords may swap them

    for name in ("sign", "dsign"):
        # A statement function, or a procedure of that name, is the routine's own.
        own = rf"\b(?:function|subroutine|entry|interface|external\b.*)\s*\b{name}\b|^\s*{name}\s*\([^()]*\)\s*="
        if not re.search(own, code, re.MULTILINE):
            for statement in source.statements:
                statement.rewrite(each_call(statement.code, name, change))
