"""The grid: who holds which voxels, and every sum, halo and redistribution between them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fe_spectral.base.arrays import Shape
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.threads import Threads, available_cores, share

T = TypeVar("T")


class Part(NamedTuple):
    """One rank's share of an array that is split along ``axis``; ``start`` is where it begins."""

    values: Reals
    axis: int
    start: int


class Grid:
    """All voxels in one process; ``MpiGrid`` is the same object spread over ranks.

    A rank holds the voxels with ``start <= x < stop``, z varying fastest. Of a spectrum it holds every frequency
    along x for a range of ``columns``, a column being one frequency along the other two axes.
    """

    rank = 0
    ranks = 1

    def __init__(self, shape: Shape, threads: int | None = None) -> None:
        self.shape = shape
        self.total_voxels = math.prod(shape)
        self.threads = Threads(threads or available_cores())
        #: The rows of a plane of constant x, and their length. A 2D cell has one row, along y.
        self.rows, self.length = (1, shape[1]) if shape[2] == 1 else shape[1:]
        self.plane = self.rows * self.length
        self.total_columns = self.rows * (self.length // 2 + 1)
        self.start, self.stop = share(shape[0], self.ranks, self.rank)
        self.planes = self.stop - self.start
        self.voxels = self.planes * self.plane
        self.columns = slice(*share(self.total_columns, self.ranks, self.rank))
        self.width = self.columns.stop - self.columns.start

    def sum(self, values: Any) -> Any:
        """Return the sum over ranks of a number or an array, the same to the last bit on each."""
        return values

    def gather(self, value: T) -> list[T]:
        """Return every rank's ``value``."""
        return [value]

    def from_next(self, plane: Reals) -> Reals:
        """Send ``plane`` to the rank before, and return the one from the rank after."""
        return plane

    def from_previous(self, plane: Reals) -> Reals:
        """Send ``plane`` to the rank after, and return the one from the rank before."""
        return plane

    def to_columns(self, by_planes: Reals, by_columns: Reals) -> None:
        """Redistribute a spectrum from (fields, planes, all columns) to (fields, all planes, own columns)."""

    def to_planes(self, by_columns: Reals, by_planes: Reals) -> None:
        """Undo ``to_columns``. With one rank the two arrays are the same, and there is nothing to do."""

    def gather_columns(self, by_planes: Reals, planes: int) -> Reals:
        """Return (fields, all ``planes``, own columns) from (fields, own planes, all columns), of any numbers of them.

        Columns are shared out evenly, and the last rank has any plane beyond the voxels'. One rank makes no copy.
        """
        return by_planes

    def scatter_columns(self, by_columns: Reals, by_planes: Reals) -> None:
        """Undo ``gather_columns``."""

    @contextmanager
    def together(self) -> Iterator[None]:
        """Raise on every rank what the block raises on any. The block itself must not communicate."""
        yield

    def ranks_here(self) -> int:
        """Return how many ranks share this machine."""
        return 1

    def voxel_numbers(self, voxels: Reals) -> Reals:
        """Return the x, y, z indices in the whole cell, as three rows, of some of this rank's voxels."""
        return np.array(np.unravel_index(voxels + self.start * self.plane, self.shape))

    def close(self) -> None:
        self.threads.close()
