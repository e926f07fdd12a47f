"""A text table cut into cells: which lines are rows, and what stands above them."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.base.text import read_text

SPACES = " "
#: In the order of preference where two of them find as many numbers.
_DELIMITERS = (";", "\t", "|", ",", SPACES)
_SAMPLED_LINES = 50
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
#: What a failed formula leaves. In all languages most end in ! or ?, or are two letters around a slash.
_ERROR = re.compile(
    r"#[^\s#]+[!?]|#\w[/.]\w\.?|#(NV|NA|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|GETTING_DATA|DIV/0)"
    r"|(Err|Fehler) ?:\d+|[-+]?(nan|inf)",
    re.IGNORECASE,
)
#: 1,234 and 1.234 are each a thousand times more in one country than in another.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
#: Between spaces, a unit in brackets stays with its name, and text in quotes stays whole.
_SPACED_CELL = re.compile(r'"([^"]*)"|([^\s(\[]+\s*[(\[][^)\]]*[)\]]|\S+)')


def number(word: str) -> float | None:
    """Return the finite number that ``word`` spells, Fortran exponents included, or None."""
    word = word.strip().replace("−", "-")
    value = float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else np.inf
    return value if np.isfinite(value) else None


def _value(cell: str) -> float | None:
    return number(cell.replace(",", "."))


def _is_datum(cell: str) -> bool:
    return _value(cell) is not None or bool(_ERROR.fullmatch(cell))


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(text)]
    return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]


class Line(NamedTuple):
    """A line above the rows: a title, a comment or the header."""

    number: int
    text: str
    cells: list[str]
    delimiter: str
    is_comment: bool


@dataclass(frozen=True)
class Sheet:
    path: Path
    delimiter: str
    above: list[Line]
    #: The cells by line number; all rows are equally long.
    rows: dict[int, list[str]]

    def filled_columns(self) -> list[int]:
        return [column for column, cells in enumerate(zip(*self.rows.values())) if any(cells)]

    def number_columns(self) -> list[int]:
        """Return the columns that are more than text: a number or an error stands in them."""
        return [column for column, cells in enumerate(zip(*self.rows.values())) if any(map(_is_datum, cells))]

    def numbers(self, columns: list[int]) -> Array:
        """Return these columns, in which each cell must be a number."""
        cells = {line: [(row[column:] or [""])[0] for column in columns] for line, row in self.rows.items()}
        values = {line: list(map(_value, row)) for line, row in cells.items()}
        for line, row in values.items():
            if None in row:
                cell = cells[line][row.index(None)]
                cause = f"{cell[:40]!r} is not a number" if cell else f"column {columns[row.index(None)] + 1} is empty"
                raise InputError(f"{self.path}, line {line}: {cause}")
        self._check_decimal_marks([(line, cell) for line, row in cells.items() for cell in row])
        return np.array(list(values.values()), float)

    def _check_decimal_marks(self, cells: list[tuple[int, str]]) -> None:
        commas = [(line, cell) for line, cell in cells if "," in cell]
        points = [(line, cell) for line, cell in cells if "." in cell]
        for own, others in ((commas, points), (points, commas)):
            if not own or not all(_GROUPED.fullmatch(cell) for _, cell in own):
                continue
            line, cell = own[0]
            if others or (own is commas and self.delimiter == ","):
                raise InputError(
                    f"{self.path}, line {line}: {cell!r} may have a mark for thousands; save the table without those"
                )
            if own is commas and self.delimiter != ";":
                notes.assumed(self.path, f"the comma in {cell} is taken as a decimal point")


def read_sheet(path: Path) -> Sheet:
    """Read a table whose columns are separated by commas, semicolons, tabs, bars or spaces."""
    texts = {
        line: re.sub(r"(?<=\d)\s+#\s.*", "", text)  # a comment after the last number
        for line, text in enumerate(read_text(path).split("\n"), 1)
        if not re.fullmatch(r'[\s;,|"]*|(?i:"?sep=.\W*)', text)
    }
    try:
        delimiter = _delimiter([text for text in texts.values() if not re.match(r"\s*#", text) or _ERROR.match(text)])
        cells = {line: _split(text, delimiter) or [""] for line, text in texts.items()}
        counts = Counter(_filled(row) for row in cells.values() if _has_data(row) and not _is_comment(row))
        width = max(counts, key=lambda count: (counts[count], count), default=0)
        comments = {line for line, row in cells.items() if _is_comment(row, width)}
        uncommented = {line: row for line, row in cells.items() if line not in comments}
        start = _first_row(uncommented, width)
        if start is None:
            raise InputError(f"{path}: it holds no rows of numbers")
        above = [_line(line, text, delimiter, line in comments) for line, text in texts.items() if line < start]
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    rows = {line: row for line, row in uncommented.items() if line >= start}
    longest = max(map(len, rows.values()))
    return Sheet(path, delimiter, above, {line: row + [""] * (longest - len(row)) for line, row in rows.items()})


def _delimiter(texts: list[str]) -> str:
    """Return the mark that cuts the most numbers out of the last lines, where no title stands."""
    sample = texts[len(texts) // 2 :][-_SAMPLED_LINES:]
    return max(_DELIMITERS, key=lambda mark: sum(_is_datum(cell) for text in sample for cell in _split(text, mark)))


def _has_data(cells: list[str]) -> bool:
    return any(map(_is_datum, cells))


def _is_comment(cells: list[str], width: int | None = None) -> bool:
    """A `#` starts a comment, unless it starts an error cell.

    Errors that we do not know are told by their form: capitals, or more `#`, at the head of a full row of numbers.
    """
    first, *others = cells
    if not first.startswith("#") or _ERROR.fullmatch(first):
        return False
    is_shouted = bool(re.fullmatch(r"#{3,}|#[^\s\d#.+-]\D+", first)) and first == first.upper()
    return not (is_shouted and _filled(cells) == width and _has_data(others))


def _first_row(lines: dict[int, list[str]], width: int) -> int | None:
    """Return the line at which the data start. A short line such as "Sample, 4" is a title if the header follows it."""
    start = None
    is_headed = False
    for line, cells in lines.items():
        is_full = _filled(cells) >= width
        if _has_data(cells):
            start = start or line
            if is_full or is_headed:
                break
        elif is_full:
            start = None
            is_headed = True
    return start


def _line(line: int, text: str, delimiter: str, is_comment: bool) -> Line:
    """A header may have a delimiter of its own, as when it is typed above rows that a program writes."""
    bare = re.sub(r'^(\s*"?)#+ *', r"\1", text) if is_comment else text
    if is_comment and delimiter != SPACES and bare.startswith(delimiter):
        bare = text  # the # is the name of a column
    own = next((mark for mark in (delimiter, *_DELIMITERS) if mark != SPACES and mark in bare), SPACES)
    if delimiter == SPACES and own == "\t":
        own = SPACES
    return Line(line, bare, _split(bare, own), own, is_comment)
