"""Fortran as people write it, made into text that gfortran accepts. The user's files are only read."""

import graphlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fe_spectral.errors import InputError
from fe_spectral.io.text import find_file, read_text

RUNTIME = Path(__file__).parent / "runtime"
FIXED, FIXED_72, FREE = "fixed", "fixed, without remarks past column 72", "free"
_INCLUDE = re.compile(r"""\s*#?\s*include\s*["'<]([^"'>]+)["'>]""", re.IGNORECASE)
_MODULE = re.compile(r"\s*module\s+(?!procedure\b)(\w+)\s*(!.*)?$", re.IGNORECASE)
_USE = re.compile(r"\s*use\b\s*(?:,\s*\w+\s*)?(?:::)?\s*(\w+)", re.IGNORECASE)
_SEQUENCE = re.compile(r"[A-Za-z_ ]*\d[\d ]*")


class Line(NamedTuple):
    path: Path
    number: int
    text: str


def read_lines(path: Path, parents: tuple[Path, ...] = ()) -> list[Line]:
    """Return a file's lines with its includes in place; ABA_PARAM.INC is ours, however it is spelled."""
    if path.resolve() in map(Path.resolve, parents):
        raise InputError(f"{path} includes itself")
    lines = []
    for number, text in enumerate(read_text(path).replace("\u00a0", " ").replace("\f", "").split("\n"), 1):
        included = _included(match[1], (*parents, path)) if (match := _INCLUDE.match(text)) else None
        lines += read_lines(included, (*parents, path)) if included else [Line(path, number, text.rstrip())]
    return lines


def _included(name: str, parents: tuple[Path, ...]) -> Path | None:
    base = re.split(r"[\\/]", name.strip())[-1]
    if re.fullmatch(r"aba_param(_dp)?\.inc", base, re.IGNORECASE):
        return RUNTIME / "aba_param.inc"
    for wanted in (name, base):  # a path from another machine may name a file that now lies beside this one
        for parent in reversed(parents):
            try:
                return find_file(wanted, parent.parent)
            except InputError:
                continue
    return None  # the compiler reports it, unless the preprocessor skips the line


@dataclass
class Unit:
    """What the compiler gets in one call."""

    path: Path
    lines: list[Line]

    def _names(self, pattern: re.Pattern[str]) -> dict[str, int]:
        """Return each name that the pattern finds, with the first line it is on."""
        found = [(pattern.match(line.text), at) for at, line in enumerate(self.lines)]
        return {match[1].lower(): at for match, at in reversed(found) if match}

    @property
    def modules(self) -> dict[str, int]:
        return self._names(_MODULE)

    @property
    def uses(self) -> dict[str, int]:
        return self._names(_USE)

    @property
    def preprocessed(self) -> bool:
        return any(re.match(r"#\s*(if|define|include)", line.text) for line in self.lines)

    def forms(self) -> list[str]:
        """Return the source forms to try, the likeliest first. The suffix only breaks a tie."""
        texts = [line.text for line in self.lines]
        if any(re.match(r"\s*[!c*]d(ec|ir)\$\s*freeform", text, re.IGNORECASE) for text in texts):
            return [FREE, FIXED, FIXED_72]
        free = sum(
            bool(re.match(r"[abe-z]| {1,4}[a-z]|(call|contains|character|common)\b.*[(:/]", t, re.IGNORECASE))
            for t in texts
        )
        free += sum(bool(re.fullmatch(r"[^c*!][^!]{0,70}&\s*(!.*)?", text, re.IGNORECASE)) for text in texts)
        fixed = sum(
            bool(re.match(r"c(\s+[^=\s]|$|[-=*c]{3})|\*| {5}[1-9$+*.]|\t[1-9]", t, re.IGNORECASE)) for t in texts
        )
        by_suffix = self.path.suffix.lower() not in (".f", ".for", ".f77", ".ftn")
        return [FREE, FIXED, FIXED_72] if free > fixed or (free == fixed and by_suffix) else [FIXED, FIXED_72, FREE]

    def text(self, form: str) -> str:
        """Return the source, with markers that make the compiler's messages point into the user's files."""
        texts = [line.text for line in self.lines]
        if form != FREE:
            texts = _fixed_form(texts, cut=form == FIXED_72)
        out, before = [], None
        for line, text in zip(self.lines, texts):
            if before != (line.path, line.number - 1):
                out.append(f'# {line.number} "{marker_name(line.path)}"')
            out.append(text)
            before = line.path, line.number
        return "\n".join(out) + "\n"

    def statements(self) -> str:
        """Return the code in lower case, without comments or strings, for looking things up in."""
        comment = "!" if self.forms()[0] == FREE else "!cC*"
        texts = (line.text for line in self.lines if line.text[:1] not in comment)
        return re.sub(r"""'[^'\n]*'|"[^"\n]*"|!.*""", "", "\n".join(texts)).lower()


def marker_name(path: Path) -> str:
    return re.sub(r"[^\w .+-]", "_", path.name, flags=re.ASCII)


def _fixed_form(texts: list[str], cut: bool) -> list[str]:
    """Expand leading tabs, and drop what lies past column 72 where it is a card number or, with ``cut``, a remark.

    Blanks mean nothing in fixed form, so a card number that was read would silently join the name before it.
    """
    texts = [re.sub(r"^([ \d]{0,5})\t([1-9])?", lambda m: m[1].ljust(5) + (m[2] or " "), text) for text in texts]
    numbered = [72 < len(text) <= 80 and bool(_SEQUENCE.fullmatch(text[72:])) for text in texts]
    long = sum(len(text) > 72 and text[0] not in "cC*!" for text in texts)
    cards = sum(is_numbered and len(text) == 80 and text[70:72] == "  " for text, is_numbered in zip(texts, numbered))

    def trimmed(text: str, is_numbered: bool) -> str:
        if is_numbered and (text[68:72] == "    " or (len(text) == 80 and 2 * cards > long)):
            return text[:72]
        remark = cut and text[71:72] == " " and not re.match(r"\s*[-+*/,)=.]\s*[\w(.]|\s*[,)]", text[72:])
        return text[:72] if remark and text[0] != "#" else text

    return list(map(trimmed, texts, numbered))


def _split_modules(unit: Unit) -> list[Unit]:
    """Take the modules out of a file that uses one before it defines it."""
    if all(unit.uses.get(name, at) >= at for name, at in unit.modules.items()):
        return [unit]
    rest, modules, inside = list[Line](), list[Unit](), False
    for line in unit.lines:
        if _MODULE.match(line.text):
            modules.append(Unit(unit.path, []))
            inside = True
        (modules[-1].lines if inside else rest).append(line)
        inside = inside and not re.match(r"\s*end\s*module\b", line.text, re.IGNORECASE)
    return [*modules, Unit(unit.path, rest)]


def compilation_units(paths: list[Path]) -> list[Unit]:
    """Return the units in an order that defines each module before its use; included files are not repeated."""
    files = [Unit(path, read_lines(path)) for path in paths]
    included = {line.path.resolve() for unit in files for line in unit.lines if line.path != unit.path}
    units = [part for unit in files if unit.path.resolve() not in included for part in _split_modules(unit)]
    homes = {name: number for number, unit in enumerate(units) for name in unit.modules}
    needs = {number: {homes.get(name, number) for name in unit.uses} - {number} for number, unit in enumerate(units)}
    try:
        return [units[number] for number in graphlib.TopologicalSorter(needs).static_order()]
    except graphlib.CycleError:
        raise InputError(
            f"the modules of {', '.join(path.name for path in paths)} use each other in a circle"
        ) from None
