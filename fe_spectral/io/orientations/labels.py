"""Rows of orientations are put on the voxels by the cell's labels, or by another array that numbers the grains."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.base.validation import listed
from fe_spectral.io.case.cell_table import CellTable
from fe_spectral.io.images import open_image
from fe_spectral.io.images.hdf5 import Rows
from fe_spectral.io.images.image import Image, Options, Values
from fe_spectral.io.images.named import GRAIN, PHASE, NamedImage, numbered, speaks_of
from fe_spectral.io.images.suffixes import HDF5
from fe_spectral.model.sources import Box

#: Rows that stand for the cell's labels, whatever those are.
LABEL = "label"
#: Larger cells are not gone through just to count the rows that they leave unused.
_MOST_SURVEYED = 2**24
ByNumber = dict[int, Array]


@dataclass
class CellLabels:
    table: CellTable
    path: Path | None
    image: Image

    @property
    def array(self) -> str:
        """The name of the array whose values are the labels; empty if there is none."""
        return self.image.array if isinstance(self.image, NamedImage) and self.table.threshold is None else ""

    @property
    def kind(self) -> str | None:
        return speaks_of(self.array.rpartition("/")[2])

    @functools.cached_property
    def _present(self) -> set[int] | None:
        if math.prod(self.image.shape) > _MOST_SURVEYED:
            return None
        return {label for block in self.image.blocks() for label in np.unique(block).tolist()}

    def cropped(self, image: Image) -> Image:
        return self.table.crop_to(image)

    def is_covered_by(self, image: Image) -> bool:
        """Return whether the image, before the crop, has a value for each voxel of the cell."""
        try:
            return self.cropped(image).shape == self.image.shape
        except InputError:
            return False

    def open(self, path: Path, array: str | None, vectors: bool = False) -> Image:
        """Open an array, uncropped, with the axes that the labels were read with."""
        axes = self.table.axes if path == self.path or path.suffix.lower() in HDF5 else None
        time = self.table.time if path == self.path else None
        usual = self.image.stored_axes if path == self.path and isinstance(self.image, NamedImage) else "zyx"
        return open_image(path, Options(array=array, axes=axes, time=time, sized=True, usual_axes=usual), vectors)

    def _unused(self, rows: ByNumber) -> int:
        """Count the rows of labels that the cell does not have. Row 0 is often left blank."""
        return 0 if self._present is None else len(rows.keys() - self._present - {0})

    def place(self, rows: ByNumber, kind: str | None, source: Path) -> ByNumber | Image:
        """Return rows that stand for a ``kind`` of thing, if that is known, by label or else by voxel."""
        if kind is None and self.kind == PHASE and self._siblings(GRAIN) and 2 * self._unused(rows) > len(rows):
            kind = GRAIN
        if kind in (GRAIN, PHASE) and kind != self.kind and (indices := self._siblings(kind)):
            assert self.path is not None
            return self._by_way_of(rows, kind, self.path, _only(indices, kind), source)
        unused = 0 if self.table.crop else self._unused(rows)
        if unused and kind == GRAIN and self.kind == PHASE:
            raise InputError(f"its rows are grains, the labels are {self.array}, and no array numbers the grains")
        if unused and kind is None and len(rows) == math.prod(self.image.shape):
            raise InputError("it has as many rows as the cell has voxels, but does not say which voxel each is")
        if unused:
            told = f"a row is taken for each label, and {unused} of its {len(rows)} rows match no label of the cell"
            notes.assumed(source, told)
        return rows

    def _siblings(self, kind: str) -> list[str]:
        siblings = self.image.siblings if isinstance(self.image, NamedImage) else ()
        return [name for name in siblings if numbered(name) == kind]

    def place_dream3d(self, table: Rows, path: Path) -> ByNumber | Image:
        """A table of DREAM.3D belongs to a voxel array that numbers its rows, such as FeatureIds."""
        assert table.kind is not None
        rows = numbered_rows(table.values)
        indices = [name for name in table.indices if (numbered(name) or (name.endswith("Ids") and GRAIN)) == table.kind]
        if len(indices) > 1:  # such as FeatureIds and ParentIds; a table has just the rows that its array needs
            fitting = [name for name in indices if _largest(self.open(path, name)) + 1 == len(table.values)]
            indices = fitting or [name for name in indices if numbered(name)]
        if path == self.path:
            by_label = self.array in indices
            if not indices and self.kind not in (None, table.kind):
                raise InputError(f"{table.array} has a row for each {table.kind}, and no voxel array numbers those")
        else:  # the cell's own labels may have been exported from that array
            by_label = 2 * self._unused(rows) <= len(rows) and self.kind in (None, table.kind)
            indices = [name for name in indices if self.is_covered_by(self.open(path, name))]
        if by_label or not indices:
            return self.place(rows, LABEL if path == self.path and by_label else table.kind, path)
        return self._by_way_of(rows, table.kind, path, _only(indices, table.kind), path)

    def _by_way_of(self, rows: ByNumber, kind: str, path: Path, array: str, source: Path) -> Image:
        notes.assumed(source, f"a row is taken for each {kind}, and each voxel finds its own by {array}")
        index = self.cropped(self.open(path, array))
        numbers = np.array(sorted(rows))
        values = np.array([rows[number] for number in numbers])

        def read(box: Box) -> Values:
            wanted = index.reader(box)
            found = np.searchsorted(numbers, wanted).clip(max=len(numbers) - 1)
            if (missing := np.unique(wanted[numbers[found] != wanted])).size:
                raise InputError(f"it has no orientation for {kind} {listed(missing.tolist())} of {array}")
            return values[found]

        return Image(index.shape, read, name=str(source), components=values.shape[1])


def numbered_rows(values: Values) -> ByNumber:
    """Count rows from 0. One that is not finite is blank, and matters only if a voxel needs it."""
    rows = {number: row for number, row in enumerate(values) if np.isfinite(row).all()}
    if not rows:
        raise InputError("array: it has no row of finite numbers")
    return rows


def _largest(image: Image) -> int:
    return max(int(block.max()) for block in image.blocks())


def _only(indices: list[str], kind: str) -> str:
    if len(indices) > 1:
        raise InputError(f"its rows are {kind}s, which {listed(indices)} may each number; give orientations by voxel")
    return indices[0]
