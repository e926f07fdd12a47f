"""The `[orientations]` table of a case file."""

import dataclasses
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.errors import InputError, located
from fe_spectral.io.cell_table import CellTable
from fe_spectral.io.images import HDF5, open_image
from fe_spectral.io.images.hdf5 import read_rows
from fe_spectral.io.images.image import Options, reading
from fe_spectral.io.table import read_table
from fe_spectral.io.text import find_file
from fe_spectral.orientations import Orientations
from fe_spectral.validation import check_fields, choice
from fe_spectral.voigt import Array

_COLUMNS = (("phi1", "phi", "phi2"), ("w", "x", "y", "z"), ("qw", "qx", "qy", "qz"), ("q0", "q1", "q2", "q3"))


@dataclass(kw_only=True)
class OrientationTable:
    seed: int | None = None
    table: str | None = None
    array: str | None = None
    file: str | None = None
    angles: str | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if sum(given is not None for given in (self.seed, self.table, self.array or self.file)) != 1:
            raise InputError("give one of seed, table, or array (with file, if it is not in the cell's file)")
        if self.angles is not None:
            self.angles = choice("angles", self.angles, ("degrees", "radians"))

    def orientations(self, cell: CellTable, folder: Path) -> Orientations:
        if self.seed is not None:
            return Orientations.random(self.seed)
        if self.table is not None:
            with located("table"):
                return self._from_table(find_file(self.table, folder))
        path = find_file(self.file, folder) if self.file else cell.path(folder)
        if path is None:
            raise InputError("array: the cell is generated and has no file; name one with file")
        rows, dream3d = None, False
        if path.suffix.lower() in HDF5 and self.array:
            with reading(path):
                rows, dream3d = read_rows(path, self.array)
        if rows is not None:  # a row for each label; DREAM.3D leaves the first one blank
            return self._make(dict(enumerate(rows)), rows.shape[1], [rows], dream3d)
        axes = cell.axes if path.suffix.lower() in HDF5 else None
        image = cell.crop_to(open_image(path, Options(array=self.array, axes=axes), vectors=True))
        return self._make(image, image.components, image.blocks(), dream3d)

    def _from_table(self, path: Path) -> Orientations:
        header, rows = read_table(path, remarks=True)
        names = [re.sub(r"\(.*|\[.*|[\W_]", "", name.replace("φ", "phi")) for name in header]
        order = next(
            ([names.index(name) for name in columns] for columns in _COLUMNS if set(columns) <= set(names)), None
        )
        others = [column for column in range(rows.shape[1]) if column not in (order or range(1, rows.shape[1]))]
        if order and len(others) > 1:
            others = [column for column in others if re.fullmatch(r"label|(grain|feature)?(id)?", names[column])]
        if len(others) != 1 or not (order or rows.shape[1] in (4, 5)):
            raise InputError(f"{path}: expected the columns label, phi1, Phi, phi2 or label, w, x, y, z")
        labels, values = rows[:, others[0]], rows[:, order or slice(1, None)]
        if (labels != np.rint(labels)).any() or len(set(labels)) < len(labels):
            raise InputError(f"{path}: the labels must be whole numbers, each on one row")
        unit = next(
            (unit for unit in ("degrees", "radians") if unit[:3] in " ".join(header[c] for c in order or ())), None
        )
        with located(path):
            told = dataclasses.replace(self, angles=self.angles or unit)
            return told._make(dict(zip(map(int, labels), values)), values.shape[1], [values], False)

    def _make(self, values: Any, width: int, blocks: Any, dream3d: bool) -> Orientations:
        if width == 4 and dream3d:
            raise InputError("array: DREAM.3D's quaternions follow another convention; name its Euler angles instead")
        if width == 4:
            return Orientations.quaternions(values)
        if width != 3:
            raise InputError(f"array: expected 3 Bunge angles or 4 quaternion components a voxel, found {width}")
        angles = self.angles or ("radians" if dream3d else _unit_of(blocks))
        return Orientations.bunge(values, degrees=angles == "degrees")


def _unit_of(blocks: list[Array]) -> str:
    """Angles beyond 4 pi can only be degrees; smaller ones could be either."""
    largest = 0.0
    for block in blocks:
        if (largest := max(largest, float(np.abs(block).max()))) > 4.01 * math.pi:
            return "degrees"
    if largest:
        raise InputError(f'no angle exceeds {largest:.3g}; say which they are with angles = "radians" or "degrees"')
    return "degrees"
