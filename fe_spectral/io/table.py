"""Tables of numbers as spreadsheets and people save them."""

import csv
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


def read_table(path: Path) -> tuple[list[str], Array]:
    """Return the column names, in lower case and empty if there are none, and the rows.

    Commas, semicolons, tabs or spaces separate the columns; with semicolons or tabs a comma is a decimal point.
    Empty rows, `#` comments and titles above the header are passed over.
    """
    lines = [(n, line) for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip(' \t;,"\u00a0')]
    data = [line for _, line in lines if not line.lstrip().startswith("#")]
    sample = next((line for line in data if re.match(r"""[\s;,"']*[-+−]?[\d.]""", line)), "")
    delimiter = next((mark for mark in ";\t|," if mark in sample), None)
    header: list[str] = []
    rows: list[list[float]] = []
    for n, line in lines:
        comment, line = line.lstrip().startswith("#"), line.lstrip("# ")
        try:
            words = (
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) if delimiter else line.split()
            )
        except csv.Error as error:
            raise InputError(f"{path}, line {n}: {error}") from None
        words = "\0".join(word.strip() for word in words).strip("\0").split("\0")
        values = [number(word if delimiter == "," else word.replace(",", ".")) for word in words]
        if not rows and all(value is None for value in values):
            header = [word.lower() for word in words] if not comment or not header else header
        elif not comment:
            if None in values:
                hint = "; use a decimal point" if "," in words[values.index(None)] else ""
                raise InputError(f"{path}, line {n}: {words[values.index(None)][:40]!r} is not a number{hint}")
            if rows and len(values) != len(rows[0]):
                raise InputError(f"{path}, line {n}: {len(values)} columns, where the rows above have {len(rows[0])}")
            rows.append(values)  # type: ignore[arg-type]
    if not rows:
        raise InputError(f"{path}: it holds no rows of numbers")
    return header if len(header) == len(rows[0]) else [], np.array(rows)
