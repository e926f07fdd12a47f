"""Intel's compiler directives, which gfortran takes for comments: each is honoured, harmless or refused."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from fe_spectral import InputError
from fe_spectral.extend import located, notes
from fe_spectral_abaqus.fortran import FIXED, FREE, Line
from fe_spectral_abaqus.intel.conditions import evaluate

DIRECTIVE = re.compile(r"(?:[c*]|\s*!)(?:dec|dir|ms)\$(.*)", re.IGNORECASE)
#: These steer optimisation, diagnostics or listings. Directives are compared without their blanks.
_HARMLESS = re.compile(
    r"(no)?(declare|strict|vector|simd|unroll|inline|prefetch|parallel|optimize|fusion|fma|block_?loop|swp)"
    r"|ivdep|forceinline|loopcount|distributepoint|assume|memref_control|code_align|message|(sub)?title|ident"
    r"|objcomment|endoptions|options(/warn=\w+)+$|(real|integer):4$"
)
_HARMLESS_ATTRIBUTE = re.compile(
    r"dll(ex|im)port|(force|no)?inline|(code_)?align|decorate|default|reference|vector|optimization_parameter"
    r"|noclone|offload|fastmem"
)
_REFUSED = {
    "real|integer": "it changes the default kind; declare the kinds instead",
    "pack|psect|options": "it changes how data lie in memory; remove it if nothing depends on that",
}


@dataclass
class _Conditional:
    start: Line
    #: Whether the present branch is compiled, and whether a later one still can be.
    active: bool
    undecided: bool
    has_else: bool = False


@dataclass
class _File:
    """A directive sets the source form for the rest of its file, and for what that includes."""

    path: Path
    form: str | None = None
    columns: int | None = None


def honour(lines: list[Line], macros: Mapping[str, str], is_intel: bool = False) -> list[Line]:
    """Return the lines that conditional directives leave, each with the source form that a directive gave it.

    Intel's own compiler can be left to deal with the other directives.
    """
    kept, files = list[Line](), list[_File]()
    for line, directive in _selected(lines, {name.lower(): value for name, value in macros.items()}):
        paths = [file.path for file in files]
        if line.path in paths:
            del files[paths.index(line.path) + 1 :]
        else:
            files.append(_File(line.path, files[-1].form, files[-1].columns) if files else _File(line.path))
        file = files[-1]
        if directive in ("freeform", "nofreeform"):
            file.form = FREE if directive == "freeform" else FIXED
        elif size := re.fullmatch(r"fixedformlinesize:(\d+)", directive or ""):
            file.columns = int(size[1])
        elif directive is None or is_intel:
            kept.append(line._replace(form=file.form, columns=file.columns))
        else:
            _check(line, directive)
    return kept


def _with_directives(lines: list[Line]) -> Iterator[tuple[Line, str | None]]:
    """Yield each line with its directive, if it has one: whole, in lower case, without blanks or comment."""
    whole: list[tuple[Line, str | None]] = []
    for line in lines:
        match = DIRECTIVE.match(line.text)
        text = match and re.sub(r"\s|!.*", "", match[1]).lower()
        before = whole[-1][1] if whole else None
        if text is not None and before and (before.endswith("&") or re.match(r".{4}\$[&1-9+]", line.text)):
            whole[-1] = whole[-1][0], before.rstrip("&") + (text.lstrip("&") if before.endswith("&") else text[1:])
        else:
            whole.append((line, text))
    return iter(whole)


def _selected(lines: list[Line], symbols: dict[str, str]) -> Iterator[tuple[Line, str | None]]:
    """Act on IF, DEFINE and their kin, and yield the other lines of the branches that are compiled."""
    nest: list[_Conditional] = []
    for line, directive in _with_directives(lines):
        active = not nest or nest[-1].active
        match = re.fullmatch(r"(if|elseif|else|endif|define|undefine)(.*)", directive or "")
        if not match:
            if active:
                yield line, directive
            continue
        keyword, rest = match.groups()
        with located(f"{line.place}: {line.text.strip()}"):
            if keyword == "if":
                nest.append(_Conditional(line, active=False, undecided=active))
            if keyword in ("define", "undefine"):
                if active:
                    _define(keyword, rest, symbols, line)
            else:
                _branch(keyword, rest, nest, symbols, line)
    if nest:
        raise InputError(f"{nest[-1].start.place}: {nest[-1].start.text.strip()} has no ENDIF")


def _branch(keyword: str, condition: str, nest: list[_Conditional], symbols: dict[str, str], line: Line) -> None:
    if not nest or (nest[-1].has_else and keyword != "endif"):
        raise InputError("it follows an ELSE" if nest else "it belongs to no IF")
    if keyword == "endif":
        nest.pop()
        return
    if keyword == "else" and condition:
        raise InputError("nothing may follow ELSE")
    block = nest[-1]
    block.has_else = keyword == "else"
    condition = re.sub(r"(?<=\))then$", "", condition)
    block.active = block.undecided and (block.has_else or bool(_value(condition, symbols, line)))
    block.undecided = block.undecided and not block.active


def _define(keyword: str, definition: str, symbols: dict[str, str], line: Line) -> None:
    name, equals, value = definition.partition("=")
    if not re.fullmatch(r"[a-z_$][\w$]*", name):
        raise InputError("expected a name")
    if keyword == "undefine":
        symbols.pop(name, None)
    else:
        symbols[name] = str(_value(value, symbols, line)) if equals else ""


def _value(text: str, symbols: Mapping[str, str], line: Line) -> int:
    def undefined(name: str) -> None:
        notes.assumed(
            line.place, f'{name.upper()} is not defined and counts as 0; flags = "-D{name.upper()}=1" sets it'
        )

    return evaluate(text, symbols, undefined)


def _check(line: Line, directive: str) -> None:
    if not directive or _HARMLESS.match(directive):
        return
    if directive.startswith("attributes"):
        reason = _attribute_refusal(directive.removeprefix("attributes"))
    else:
        reason = next((reason for names, reason in _REFUSED.items() if re.match(names, directive)), None)
        if reason is None:
            notes.warn(f"{line.place}: the directive {line.text.strip()} is not known, and is passed over")
    if reason:
        raise InputError(f"{line.place}: the directive {line.text.strip()} is not supported: {reason}")


def _attribute_refusal(text: str) -> str | None:
    listed, _, subject = text.rpartition("::")
    attributes = dict(item.partition(":")[::2] for item in re.sub(r"\(.*\)", "", listed).split(","))
    for name, value in attributes.items():
        if name == "alias":
            if value.strip("'\"_") != subject and "dllexport" not in attributes:
                return "ALIAS renames a routine; use BIND(C, NAME=...)"
        elif name in ("c", "stdcall"):
            if "reference" not in attributes:
                return f"{name.upper()} passes arguments by value; use BIND(C) and the VALUE attribute"
        elif not _HARMLESS_ATTRIBUTE.fullmatch(name):
            return f"gfortran has no attribute {name.upper()} in this form; use standard Fortran, such as BIND(C)"
    return None
