"""The solves of the sub-cells, and their statistics."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fe_spectral.analysis.connectivity import BY_CORNERS, spanned_axes
from fe_spectral.analysis.subvolumes.placement import placements, sub_cell
from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import IncrementError
from fe_spectral.grid.serial import Grid
from fe_spectral.model.boundary import DISPLACEMENT, FREE, MIRROR, PERIODIC, Boundary
from fe_spectral.model.cell import Cell
from fe_spectral.model.sources import Box

log = logging.getLogger("fe_spectral")
#: A cell that is free all round takes no load, so "free" is studied only as part of the cell's own faces.
KINDS = (PERIODIC, MIRROR, DISPLACEMENT)
#: Returns the effective matrix of a cell.
Solve = Callable[[Cell], Array]


class Sample(NamedTuple):
    """One sub-cell under one kind of face."""

    box: Box
    solid_fraction: float
    #: For each axis, whether the solid spans it.
    spans: NDArray[np.bool_]
    #: NaN if the solve has failed.
    matrix: Array
    failure: str | None
    warnings: list[str]


@dataclass(frozen=True)
class Size:
    """The sub-cells of one size. Statistics are of all of them, empty ones too, and so NaN if any has failed."""

    samples: list[Sample]

    @property
    def shape(self) -> list[int]:
        return [along.stop - along.start for along in self.samples[0].box]

    @property
    def mean(self) -> Array:
        return np.mean([sample.matrix for sample in self.samples], axis=0)

    @property
    def deviation(self) -> Array:
        """The sample standard deviation; NaN for a single sub-cell."""
        if len(self.samples) == 1:
            return np.full_like(self.mean, np.nan)
        return np.std([sample.matrix for sample in self.samples], axis=0, ddof=1)


@dataclass(frozen=True)
class Subvolumes:
    cell: Cell
    components: Sequence[str]
    #: For each kind of face, from the smallest size to the whole cell.
    sizes: dict[Boundary, list[Size]]

    @property
    def samples(self) -> list[Sample]:
        return [sample for sizes in self.sizes.values() for size in sizes for sample in size.samples]

    @property
    def failed(self) -> bool:
        return any(sample.failure for sample in self.samples)

    @property
    def axes(self) -> int:
        return 2 if self.cell.planar else 3

    def edge(self, size: Size) -> float:
        """Return the edge, in voxels, of a cube or square of as many."""
        return math.prod(size.shape) ** (1 / self.axes)


def subvolumes(cell: Cell, solid: NDArray[np.bool_], components: Sequence[str], solve: Solve) -> Subvolumes:
    """Solve sub-cells of growing size under each kind of face, and under the cell's own.

    The cell's element must take any face. ``solid`` tells the voxels that carry anything, and ``components`` names the
    rows of the matrix. A solve that fails raises nothing: its sample has a ``failure``.
    """
    kinds = dict.fromkeys([*(Boundary.of(word, cell.planar) for word in KINDS), cell.boundary])
    study = Subvolumes(cell, components, {boundary: [] for boundary in kinds})
    for boxes in placements(cell.shape):
        parts = [sub_cell(cell, box) for box in boxes]
        voxels = " x ".join(map(str, parts[0].shape))
        for boundary, sizes in study.sizes.items():
            log.info("sub-cells: %d of %s voxels; faces: %s", len(parts), voxels, boundary.described(cell.planar))
            samples = [
                _sample(part.replace(boundary=boundary), box, solid[box], len(components), solve)
                for part, box in zip(parts, boxes)
            ]
            sizes.append(Size(samples))
    return study


def _sample(cell: Cell, box: Box, solid: NDArray[np.bool_], rows: int, solve: Solve) -> Sample:
    spans = spanned_axes(solid, Grid(cell.shape, 1), cell.boundary, BY_CORNERS)
    matrix = np.zeros((rows, rows))
    failure = None
    with notes.collected(silent=True) as warnings:
        if _carries_anything(solid, spans, cell.boundary):
            try:
                matrix = solve(cell)
            except IncrementError as error:
                matrix = np.full_like(matrix, np.nan)
                failure = error.cause
    return Sample(box, float(solid.mean()), spans, matrix, failure, warnings)


def _carries_anything(solid: NDArray[np.bool_], spans: NDArray[np.bool_], boundary: Boundary) -> bool:
    """Pieces that span no axis follow any mean gradient without resistance, unless a face holds them."""
    held = (solid.take([0, -1], axis).any() for axis, faces in enumerate(boundary) if faces == DISPLACEMENT)
    return bool((spans & (np.array(boundary) != FREE)).any() or any(held))
