"""A text table of orientations, with a row for each label, grain, phase or voxel."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError, located
from fe_spectral.base.validation import listed
from fe_spectral.io.images.image import Image, from_array
from fe_spectral.io.images.named import GRAIN, NUMBERING, PHASE, bare_name, numbered, words
from fe_spectral.io.orientations.columns import USUAL, Columns, check_convention, named_columns
from fe_spectral.io.orientations.labels import LABEL, CellLabels
from fe_spectral.io.orientations.units import units_in
from fe_spectral.io.sheet import SPACES, Line, Sheet, read_sheet
from fe_spectral.io.table import header_lines

_EXPECTED = "expected the columns label, phi1, Phi, phi2 or label, w, x, y, z"
_NUMBER = "number"
#: What a column may number, by the preference among several.
_KEYS = (LABEL, GRAIN, _NUMBER, PHASE)
_LABEL_NAMES = re.compile(r"label(id)?s?|etiquett?[ae]|etichetta")
_NUMBER_NAMES = re.compile(rf"(material|mat|region|orientation|ori)?({'|'.join(NUMBERING)})?")
_UNIT_NAMES = ("unit", "units", "einheit", "unite", "unidad", "unita")
#: A word of a header, unlike most of a sentence: a Greek letter's name, a symbol, or one with a digit or a unit.
_SYMBOL = re.compile(r"psi|theta|phi|alpha|beta|gamma|omega|\w|[^\W\d]+\d|.*[(\[].*", re.IGNORECASE)


class TextTable(NamedTuple):
    values: dict[int, Array] | Image
    rows: Array
    unit: str | None


def read_orientations(path: Path, labels: CellLabels, unit_given: bool) -> TextTable:
    sheet = read_sheet(path)
    with located(path):
        header, columns = _header(sheet, unit_given)
        titles = [line.text for line in sheet.above if header is None or line.number != header.number]
        if header is None or "phi" not in words(header.text):
            check_convention(" ".join(titles))
    rows = sheet.numbers(columns.order)
    names = {column: name for column, name in enumerate(header.cells if header else []) if column not in columns.order}
    unit = columns.unit
    if unit is None and len(columns.order) == 3 and not unit_given:
        unit = _unit_from_column(sheet, names) or _unit_from_titles(titles, path)
    key, kind = _key_column(sheet, columns, names)
    numbers = None if key is None else sheet.numbers([key])[:, 0]
    is_keyed = numbers is not None and len(set(numbers)) == len(numbers)
    voxels = _by_position(sheet, names, rows)
    if voxels is not None and (not is_keyed or labels.is_covered_by(voxels)):
        notes.assumed(path, "a row is taken for each voxel, with x, y and z rising along the cell's axes")
        return TextTable(labels.cropped(voxels), rows, unit)
    if numbers is None:
        raise InputError(
            f"{path}: of its columns {', '.join(filter(None, header.cells if header else []))}, none says what a row "
            "stands for; name one label, grain or phase, or give x, y and z for each voxel"
        )
    if (numbers != np.rint(numbers)).any() or np.abs(numbers).max() > 2**53 or not is_keyed:
        raise InputError(f"{path}: the labels must be whole numbers, each on one row")
    with located(path):
        return TextTable(labels.place(dict(zip(map(int, numbers), rows)), kind, path), rows, unit)


def _header(sheet: Sheet, unit_given: bool) -> tuple[Line | None, Columns]:
    """Return the line that names the columns, and those of the orientations."""
    numbers = sheet.number_columns()
    lines = header_lines(sheet)
    for line in lines:
        columns = named_columns(line.cells, sheet.path, unit_given)
        if columns is None and _is_header(line, len(sheet.filled_columns())):
            raise InputError(
                f"line {line.number}: the header '{line.text.strip()[:80]}' is not understood; {_EXPECTED}"
            )
        if columns is None:
            continue
        width = max(sheet.filled_columns()) + 1
        if len(line.cells) <= max(numbers) or (line.delimiter == SPACES and len(line.cells) > width):
            raise InputError(f"line {line.number}: the header has {len(line.cells)} names for {width} columns")
        return line, columns
    if len(numbers) - 1 not in USUAL:
        raise InputError(_EXPECTED)
    notes.assumed(sheet.path, f"it has no header, so its columns are taken as a label and {USUAL[len(numbers) - 1]}")
    return None, Columns(numbers[1:])


def _is_header(line: Line, width: int) -> bool:
    """Tell a row of names from a title or a remark."""
    names = [name for name in line.cells if name]
    symbols = sum(bool(_SYMBOL.fullmatch(name)) for name in names)
    if len(names) < 3:
        return False
    if symbols >= 3 and 2 * symbols >= len(names):
        return True
    if line.delimiter == SPACES:
        return len(names) == width and not line.is_comment
    return len(names) == width or not line.is_comment


def _unit_from_column(sheet: Sheet, names: dict[int, str]) -> str | None:
    for column in sheet.filled_columns():
        if bare_name(names.get(column, "")) in _UNIT_NAMES:
            cells = sorted({row[column] for row in sheet.rows.values()})
            units = set().union(*map(units_in, cells))
            if len(units) > 1 or not all(map(units_in, cells)):
                raise InputError(f"{sheet.path}: its column {names[column]} holds {listed(cells)}; expected deg or rad")
            return units.pop()
    return None


def _unit_from_titles(titles: list[str], path: Path) -> str | None:
    units = set().union(*map(units_in, titles))
    if len(units) != 1:
        return None
    (unit,) = units
    notes.assumed(path, f"a line above its rows speaks of {unit}, which is taken as the unit of its angles")
    return unit


def _key_column(sheet: Sheet, columns: Columns, names: dict[int, str]) -> tuple[int | None, str | None]:
    """Return the column that says what each row stands for, and LABEL, GRAIN or PHASE if its name says which."""
    others = [column for column in sheet.number_columns() if column not in columns.order]
    if not names:
        return next(iter(others), None), None
    kinds = {column: _numbering(names[column]) for column in others if names[column]}
    for key in _KEYS:
        found = [column for column, kind in kinds.items() if kind == key]
        if len(found) > 1:
            both = " and ".join(names[column] for column in found)
            raise InputError(f"{sheet.path}: {both} may each hold the labels; name the one that does 'label'")
        if found:
            return found[0], None if key == _NUMBER else key
    if len(others) == 1 and not names[others[0]]:
        notes.assumed(sheet.path, "its column without a name is taken to hold the labels")
        return others[0], None
    return None, None


def _numbering(name: str) -> str | None:
    if _LABEL_NAMES.fullmatch(bare_name(name)):
        return LABEL
    return _NUMBER if _NUMBER_NAMES.fullmatch(bare_name(name)) else numbered(name)


def _by_position(sheet: Sheet, names: dict[int, str], rows: Array) -> Image | None:
    """Return the rows as an image, if their columns x, y and perhaps z fill a grid."""
    axes = {bare_name(re.split(r"[(\[]", name)[0]).removesuffix("position"): column for column, name in names.items()}
    if not {"x", "y"} <= axes.keys():
        return None
    positions = sheet.numbers([axes[axis] for axis in "xyz" if axis in axes])
    indices = [np.unique(along, return_inverse=True)[1] for along in positions.T]
    shape = [int(along.max()) + 1 for along in indices]
    if math.prod(shape) != len(rows):
        return None
    voxels = np.ravel_multi_index(indices, shape)
    if len(np.unique(voxels)) < len(rows):
        return None
    return from_array(rows[np.argsort(voxels)].reshape(*(*shape, 1)[:3], -1), name=str(sheet.path))
