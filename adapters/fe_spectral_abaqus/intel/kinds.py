"""Arguments and array elements of mixed types or kinds, brought to the widest among them."""

import re
from collections.abc import Callable

from fe_spectral_abaqus.intel.statements import Source, Statement, closing, items, masked

#: Generic intrinsics whose arguments must agree. Of MERGE's, only the first two.
MIXED = "sign|max|min|mod|modulo|dim|atan2d?|atan|hypot|merge|iand|ior|ieor"
#: Specific names that Intel's compiler takes with arguments of another kind.
DOUBLE = "d(?:sign|sqrt|abs|exp|log|log10|mod|dim|n?int|max1|min1|atan2d?|a?(?:sin|cos|tan)[hd]?)|idn?int"
GENERIC_NAMES = {"alog": "log", "alog10": "log10", "amod": "mod", "float": "real", "dfloat": "dble", "dreal": "dble"}
_KEYWORD = re.compile(r"(\s*\w+\s*=(?!=)|)(.*)")


def each_call(code: str, name: str, change: Callable[[list[str]], list[str]]) -> str:
    """Change the arguments of each call of ``name``, inner calls first."""
    for match in reversed(list(re.finditer(rf"(?<![\w%]){name}\s*\(", masked(code)))):
        end = closing(masked(code), match.end() - 1)
        code = code[: match.end()] + ",".join(change(items(code[match.end() : end]))) + code[end:]
    return code


def _widened(values: list[str], source: Source) -> list[str]:
    """Multiply each value by a 1 that has the type and kind of their sum. That is exact, and needs no types known."""
    if any(masked(value).lstrip().startswith("'") for value in values):
        return values
    samples = dict.fromkeys(re.sub(r"^[-+\d]+(\.?)\d*(?=([deq][-+\d]+)?(_\w+)?$)", r"1\1", v.strip()) for v in values)
    total = "+".join(f"({sample})" for sample in samples)
    # HUGE does not evaluate its argument, but old code often has a constant of that name.
    is_taken = any(re.search(r"\bhuge\b(?!\s*\()", masked(other.code)) for other in source.statements)
    return [f"({value})*{'' if is_taken else 'huge'}({total})**0" for value in values]


def widen_arguments(source: Source, statement: Statement, name: str) -> None:
    def change(arguments: list[str]) -> list[str]:
        count = 2 if name == "merge" else len(arguments)
        keywords, values = zip(*(_KEYWORD.findall(argument)[0] for argument in arguments[:count]))
        return [*map(str.__add__, keywords, _widened(list(values), source)), *arguments[count:]]

    statement.rewrite(each_call(statement.code, name, change))


def double_arguments(source: Source, statement: Statement, name: str) -> None:
    statement.rewrite(each_call(statement.code, name, lambda values: [f"dble({value})" for value in values]))


def use_generic_name(source: Source, statement: Statement, name: str) -> None:
    code = statement.code
    for match in reversed(list(re.finditer(rf"(?<![\w%]){name}(?=\s*\()", masked(code)))):
        code = code[: match.start()] + GENERIC_NAMES[name] + code[match.end() :]
    statement.rewrite(code)


def reshape_constructors(source: Source, statement: Statement) -> None:
    """Let a list of values initialise an array of any rank, column by column."""
    code = statement.code
    if not re.search(r"::|^\s*parameter\s*\(", masked(code)):
        return
    for match in reversed(list(re.finditer(r"(\w+)\s*(?:\((?:[^()]|\([^()]*\))*\))?\s*=\s*(\(/|\[)", masked(code)))):
        start = match.start(2)
        end = closing(masked(code), start) + 1
        code = f"{code[:start]}reshape({code[start:end]},shape({match[1]})){code[end:]}"
    statement.rewrite(code)


def widen_constructors(source: Source, statement: Statement) -> None:
    """Give the elements of each array constructor one kind, or if they are strings, one length."""
    code = statement.code
    for match in reversed(list(re.finditer(r"\(/|\[", masked(code)))):
        start = match.end()
        end = closing(masked(code), match.start()) - len(match[0]) + 1
        values = items(code[start:end])
        if all(re.fullmatch(r"\s*'+\s*", masked(value)) for value in values):
            length = max(len(value.strip()[1:-1].replace(value.strip()[0] * 2, "'")) for value in values)
            code = f"{code[:start]}character({length})::{code[start:]}"
        elif not re.search(r"::|(?<![=/<>])=(?!=)", masked(code[start:end])):  # no type, no implied loop
            code = code[:start] + ",".join(_widened(values, source)) + code[end:]
    statement.rewrite(code)
