"""The integer and logical expressions of !DEC$ IF and !DEC$ DEFINE."""

import operator
import re
from collections.abc import Callable, Mapping

from fe_spectral import InputError


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _power(a: int, b: int) -> int:
    return int(float(a) ** b)


_LOGICAL, _NOT, _RELATION, _SUM, _PRODUCT, _POWER = 0, 3, 4, 5, 6, 7
#: Each operator's precedence and meaning.
_BINARY: dict[str, tuple[int, Callable[[int, int], int]]] = {
    ".eqv.": (_LOGICAL, lambda a, b: bool(a) == bool(b)),
    ".neqv.": (_LOGICAL, lambda a, b: bool(a) != bool(b)),
    ".xor.": (_LOGICAL, lambda a, b: bool(a) != bool(b)),
    ".or.": (_LOGICAL + 1, lambda a, b: bool(a or b)),
    ".and.": (_LOGICAL + 2, lambda a, b: bool(a and b)),
    **dict.fromkeys((".eq.", "=="), (_RELATION, operator.eq)),
    **dict.fromkeys((".ne.", "/="), (_RELATION, operator.ne)),
    **dict.fromkeys((".lt.", "<"), (_RELATION, operator.lt)),
    **dict.fromkeys((".le.", "<="), (_RELATION, operator.le)),
    **dict.fromkeys((".gt.", ">"), (_RELATION, operator.gt)),
    **dict.fromkeys((".ge.", ">="), (_RELATION, operator.ge)),
    "+": (_SUM, operator.add),
    "-": (_SUM, operator.sub),
    "*": (_PRODUCT, operator.mul),
    "/": (_PRODUCT, _quotient),
    "**": (_POWER, _power),
}
_TOKEN = re.compile(r"\.[a-z]+\.|[\w$]+|\*\*|[=/<>]=|\S")


def evaluate(text: str, symbols: Mapping[str, str], undefined: Callable[[str], None]) -> int:
    """Return the value of ``text``, in lower case. A name that has none counts as 0, and ``undefined`` hears of it."""
    tokens = _TOKEN.findall(text)[::-1]

    def expect(token: str) -> None:
        if tokens.pop() != token:
            raise ValueError

    def operand() -> int:
        token = tokens.pop()
        if token == ".not.":
            return not expression(_NOT)
        if token in ("+", "-"):
            return _BINARY[token][1](0, expression(_PRODUCT))
        if token == "(":
            value = expression(_LOGICAL)
            expect(")")
            return value
        if token == "defined":
            expect("(")
            name = tokens.pop()
            expect(")")
            return name in symbols
        if token in (".true.", ".false."):
            return token == ".true."
        if re.match(r"[a-z_$]", token) and token not in symbols:
            undefined(token)
            return 0
        return int(symbols.get(token, token))

    def expression(lowest: int) -> int:
        value = operand()
        while tokens and tokens[-1] in _BINARY and _BINARY[tokens[-1]][0] >= lowest:
            precedence, apply = _BINARY[tokens.pop()]
            value = apply(value, expression(precedence if precedence == _POWER else precedence + 1))
        return value

    try:
        value = expression(_LOGICAL)
        if not tokens:
            return int(value)
    except (ArithmeticError, IndexError, RecursionError, ValueError):
        pass
    raise InputError("expected an expression of integers, DEFINED(name) and symbols with integer values")
