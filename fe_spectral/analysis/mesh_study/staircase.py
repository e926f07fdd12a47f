"""Cells with another staircase than a given one: its image at half the resolution, or its shapes drawn finer."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fe_spectral.base.errors import InputError
from fe_spectral.model.cell import Cell
from fe_spectral.model.sources import Box, VoxelSource

#: Returns a cell's labels, drawn from its true shapes on that many times as many voxels along each axis.
Redraw = Callable[[int], ArrayLike | VoxelSource]


class _Sampled:
    """A voxel source whose voxel i along each axis is voxel ``picks[axis][i]`` of another."""

    def __init__(self, read: Callable[[Box], NDArray[Any]], picks: Sequence[NDArray[np.intp]]) -> None:
        self._read = read
        self._picks = picks
        nx, ny, nz = map(len, picks)
        self.shape = nx, ny, nz

    def read(self, box: Box) -> NDArray[Any]:
        picks = [along[part] for along, part in zip(self._picks, box)]
        x, y, z = (slice(int(along[0]), int(along[-1]) + 1) for along in picks)
        return self._read((x, y, z))[np.ix_(*(along - along[0] for along in picks))]


def _sampled(cell: Cell, picks: Sequence[NDArray[np.intp]]) -> Cell:
    def labels(box: Box) -> NDArray[Any]:
        return cell.slab(box[0].start, box[0].stop)[:, box[1], box[2]]

    def frames(voxels: Any) -> _Sampled:
        return _Sampled(voxels.__getitem__ if isinstance(voxels, np.ndarray) else voxels.read, picks)

    turned = cell.orientations and cell.orientations.mapped(frames)
    sampled = cell.replace(phases=_Sampled(labels, picks), orientations=turned)
    sampled.host = cell.host and dataclasses.replace(cell.host, rows=cell.host.rows[np.ix_(*picks)], whole=False)
    return sampled


def coarsened(cell: Cell) -> Iterator[Cell]:
    """Yield, on the cell's own grid, each image that keeps every second voxel: four in 2D and eight in 3D.

    Between them they keep each voxel equally often, so their mean has the cell's volume fractions.
    """
    for offsets in itertools.product(*(range(min(2, count)) for count in cell.shape)):
        picks = [np.minimum(np.arange(n) // 2 * 2 + offset, n - 1) for n, offset in zip(cell.shape, offsets)]
        yield _sampled(cell, picks)


def redrawn(cell: Cell, redraw: Redraw, factor: int) -> Cell:
    """Return the cell on the grid of ``cell.subdivided(factor)``, with its shapes drawn anew."""
    subdivided = cell.subdivided(factor)
    drawn = subdivided.replace(phases=redraw(factor))
    if drawn.shape != subdivided.shape:
        raise InputError(f"redraw({factor}): expected labels of shape {subdivided.shape}, found {drawn.shape}")
    drawn.host = subdivided.host
    return drawn
