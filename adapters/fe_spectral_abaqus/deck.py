"""The syntax of an Abaqus input deck: keywords with their parameters and data lines."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from fe_spectral.errors import InputError
from fe_spectral.io.table import number
from fe_spectral.io.text import find_file, read_text

_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
MAX_INCLUDES = 1000


def squeezed(name: str) -> str:
    """Abaqus ignores blanks and letter case in keywords and parameters."""
    return "".join(name.split()).upper()


@dataclass
class Keyword:
    name: str  # squeezed
    title: str  # as messages show it
    parameters: dict[str, str]
    place: str
    lines: list[str] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: *{self.title}: {cause}")

    def label(self, parameter: str) -> str:
        """Return a parameter that names something, in upper case."""
        if not self.parameters.get(parameter):
            raise self.error(f"the parameter {parameter} is missing")
        return self.parameters[parameter].upper()

    def option(self, parameter: str, supported: Collection[str], default: str) -> str:
        """Return a parameter that selects from a list, which Abaqus lets users shorten."""
        given = squeezed(self.parameters.get(parameter, default))
        for choice in supported:
            if len(given) >= min(3, len(choice)) and squeezed(choice).startswith(given):
                return choice
        raise self.error(f"{parameter}={self.parameters[parameter]} is not supported; only {', '.join(supported)}")

    def only(self, *parameters: str) -> None:
        for given, value in self.parameters.items():
            if given not in parameters and (given, value) != ("DEPENDENCIES", "0"):
                raise self.error(f"the parameter {given} is not supported")

    def fields(self) -> list[list[str]]:
        return [[word.strip().strip('"') for word in line.rstrip(", \t").split(",")] for line in self.lines]

    def rows(self) -> list[list[float]]:
        """Return the data lines as numbers; an empty field is zero."""
        rows = []
        for words in self.fields():
            values = [number(word or "0") for word in words]
            if None in values:
                word = words[values.index(None)][:40]
                raise self.error(f"'{word}' is not a number" + "; *PARAMETER is not supported" * word.startswith("<"))
            rows.append([value or 0.0 for value in values])
        return rows


def read_keywords(path: Path) -> list[Keyword]:
    """Return the deck's keywords, with *INCLUDE and INPUT= files read in place."""
    keywords: list[Keyword] = []
    _read(path, (), keywords, [])
    return keywords


def _read(path: Path, parents: tuple[Path, ...], keywords: list[Keyword], opened: list[Path]) -> None:
    if path.resolve() in map(Path.resolve, parents):
        raise InputError(f"{path} includes itself")
    opened.append(path)
    if len(opened) > MAX_INCLUDES or len(parents) > 20:
        raise InputError(f"{path}: more than {MAX_INCLUDES} included files, or more than 20 levels of them")
    lines = [
        (n, text)
        for n, line in enumerate(read_text(path).split("\n"), 1)
        if (text := line.strip()) and text[:2] != "**"
    ]
    at = 0
    while at < len(lines):
        (line_number, text), at = lines[at], at + 1
        if text[0] != "*":
            if keywords:
                keywords[-1].lines.append(text)
            continue
        while (
            text.endswith(",")
            and at < len(lines)
            and re.match(r"[A-Za-z][\w ]*=|(unsymm|generate)\b", lines[at][1], re.I)
        ):
            text, at = text + lines[at][1], at + 1
        title, *rest = _FIELD.findall(text[1:]) or [""]
        pairs = (item.partition("=") for item in rest if item.strip())
        parameters = {squeezed(key): value.strip().strip('"') for key, _, value in pairs}
        keyword = Keyword(squeezed(title), " ".join(title.upper().split()), parameters, f"{path}, line {line_number}")
        if keyword.name != "INCLUDE":
            keywords.append(keyword)
        if keyword.name == "INCLUDE" or (keyword.name in ("NODE", "ELEMENT") and "INPUT" in parameters):
            keyword.label("INPUT")
            _read(_included(keyword, (*parents, path)), (*parents, path), keywords, opened)
            parameters.pop("INPUT")


def _included(keyword: Keyword, parents: tuple[Path, ...]) -> Path:
    """Abaqus looks beside the main deck; beside the including file is tried next."""
    for parent in (parents[0], parents[-1]):
        try:
            return find_file(keyword.parameters["INPUT"], parent.parent)
        except InputError as error:
            cause = str(error)
    raise keyword.error(cause)
