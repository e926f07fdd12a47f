"""Tables of numbers as spreadsheets and people save them."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

from fe_spectral.base.arrays import Array
from fe_spectral.io.sheet import Line, Sheet, read_sheet
from fe_spectral.io.sheet import number as number

#: A cell of a row of units: something in brackets, or one of the units that stand without them.
_UNIT = re.compile(r"|[(\[].*[)\]]|[-%°º]|°[CF]|[sK]|[kMG]?Pa|(\w+)/\1|deg\w*|rad\w*|grad\w*", re.IGNORECASE)


def header_lines(sheet: Sheet) -> list[Line]:
    """Return the lines that may be the header, the likeliest first. A row of units joins the names above it."""
    lines: list[Line] = []
    for line in sheet.above:
        if lines and len(lines[-1].cells) > 1 and len(line.cells) > 1 and all(map(_UNIT.fullmatch, line.cells)):
            pairs = itertools.zip_longest(lines[-1].cells, line.cells, fillvalue="")
            cells = [f"{name} [{unit.strip('()[]')}]" if unit else name for name, unit in pairs]
            lines[-1] = lines[-1]._replace(cells=cells)
        else:
            lines.append(line)
    return sorted(lines, key=lambda line: (line.is_comment, -line.number))


def read_table(
    path: Path, remarks: bool = False, is_needed: Callable[[str], bool] = lambda _: False
) -> tuple[list[str], Array]:
    """Return the column names, in lower case and empty unless each column has one, and the rows.

    Empty rows and columns, `#` comments and titles are passed over; with ``remarks``, so are columns of text, unless
    their name ``is_needed``.
    """
    sheet = read_sheet(path)
    columns = sheet.number_columns() if remarks else sheet.filled_columns()
    for line in header_lines(sheet):
        named = [column for column, name in enumerate(line.cells) if name]
        if set(columns) <= set(named):
            columns = [column for column in named if column in columns or is_needed(line.cells[column].lower())]
            return [line.cells[column].lower() for column in columns], sheet.numbers(columns)
        if not line.is_comment:
            break
    return [], sheet.numbers(columns)
