"""Tables of numbers as spreadsheets and people save them."""

import csv
import itertools
import re
from pathlib import Path

import numpy as np

from fe_spectral.errors import InputError
from fe_spectral.io.text import read_text
from fe_spectral.voigt import Array

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)


def number(word: str) -> float | None:
    """Return the finite number that ``word`` spells, Fortran exponents included, or None."""
    word = word.strip().replace("−", "-")
    value = float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else np.inf
    return value if np.isfinite(value) else None


def read_table(path: Path, remarks: bool = False) -> tuple[list[str], Array]:
    """Return the column names, in lower case and empty if there are none, and the rows.

    Commas, semicolons, tabs or spaces separate the columns; with semicolons or tabs a comma is a decimal point.
    Empty rows and columns, `#` comments and titles are passed over; with ``remarks``, so are columns of text.
    """
    lines = [(n, line) for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip(' \t;,"\u00a0')]
    data = [line for _, line in lines if not line.lstrip().startswith("#")]
    sample = next((line for line in data if re.match(r"""[\s;,"']*[-+−]?[\d.]""", line)), "")
    delimiter = next((mark for mark in ";\t|," if mark in sample), None)
    header: list[str] = []
    rows: dict[int, list[str]] = {}
    for n, line in lines:
        comment, line = line.lstrip().startswith("#"), line.lstrip("# ")
        try:
            words = (
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) if delimiter else line.split()
            )
        except csv.Error as error:
            raise InputError(f"{path}, line {n}: {error}") from None
        words = [word.strip() if delimiter == "," else word.strip().replace(",", ".") for word in words]
        if not rows and all(number(word) is None for word in words):
            header = [word.lower() for word in words] if not comment or not header else header
        elif not comment:
            rows[n] = words
    if not rows:
        raise InputError(f"{path}: it holds no rows of numbers")
    return _numbers(path, header, rows, remarks)


def _numbers(path: Path, header: list[str], rows: dict[int, list[str]], remarks: bool) -> tuple[list[str], Array]:
    columns = dict(enumerate(itertools.zip_longest(*rows.values(), fillvalue="")))
    columns = {c: words for c, words in columns.items() if any(number(w) is not None if remarks else w for w in words)}
    values = [list(map(number, words)) for words in columns.values()]
    for words, column in zip(columns.values(), values):
        if None in column:
            row = column.index(None)
            raise InputError(f"{path}, line {list(rows)[row]}: {words[row][:40]!r} is not a number")
    names = [header[c] for c in columns if c < len(header) and header[c]]
    return names if len(names) == len(columns) else [], np.array(values).T
