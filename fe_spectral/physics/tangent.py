"""The tangents of all integration points, in the most compact form that holds them.

| form      | coefficients of a point                                      |
|-----------|--------------------------------------------------------------|
| ISOTROPIC | K, a for K 1x1 + a I_dev                                     |
| RADIAL    | K, a, b, n[6], which adds b n x n                            |
| SYMMETRIC | the upper triangle by rows                                   |
| GENERAL   | that of the symmetric part, then the 15 of the skew part     |

Linear materials are tabulated: a row for each phase or grain, ending in six components of prestress.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline, kernel
from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.compute.simd import (
    Pack,
    all_equal,
    lanes,
    leading,
    load,
    load_whole,
    prefetch,
    splat,
    store,
    store_whole,
    total,
)
from fe_spectral.grid.serial import Grid
from fe_spectral.materials.base import dense_tangent

ISOTROPIC, RADIAL, SYMMETRIC, GENERAL = 2, 9, 21, 36
UPPER, STRICTLY_UPPER = np.triu_indices(6), np.triu_indices(6, 1)
#: What ``tally`` sums: six stress components, stress : stress, its antiplane part, and strain : stress.
TALLIES, SQUARE, ANTIPLANE, WORK = 9, 6, 7, 8
BLOCK = 16
LOOK_UP = (SYMMETRIC + 6) * BLOCK
Six = tuple[Pack, ...]
#: Coefficients, the table row of each voxel (or nothing), form, coefficients stored, add the prestress.
Packed = tuple[Reals, NDArray[np.int32], int, int, bool]


@dataclass(frozen=True)
class Blocks:
    """How points are stored: 16 voxels of a row at a time, by point within the voxel and then by coefficient.

    A kernel thus reads one stream, however many coefficients there are. The last block of a row is padded with zeros.
    """

    rows: int
    length: int
    points: int  # in a voxel

    @property
    def count(self) -> int:
        return self.rows * -(-self.length // BLOCK) * self.points

    def slots(self, voxels: NDArray[Any]) -> NDArray[np.int64]:
        """Return 16 times the block plus the place in it, as (voxels, points)."""
        row, k = np.divmod(voxels, self.length)
        block = (row * -(-self.length // BLOCK) + k // BLOCK) * self.points
        return (BLOCK * block + k % BLOCK)[:, None] + BLOCK * np.arange(self.points)


@dataclass
class Tangent:
    """``coefficients`` is (blocks, form or more, 16); or a table (rows, form + 6) with an ``index`` for each voxel."""

    form: int
    coefficients: Reals
    blocks: Blocks
    index: NDArray[np.int32] = field(default_factory=lambda: np.zeros(0, np.int32))
    #: The mean over the cell, once it is known.
    known_mean: Array | None = None
    #: Weights for the nodes, from ``Element.jacobi``, that add a local term to the preconditioner.
    jacobi: Reals | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.coefficients.dtype

    def astype(self, dtype: DTypeLike) -> "Tangent":
        if self.dtype == dtype:
            return self
        coefficients = aligned(self.coefficients.shape, dtype)
        coefficients[:] = self.coefficients
        return replace(
            self, coefficients=coefficients, jacobi=None if self.jacobi is None else self.jacobi.astype(dtype)
        )

    def packed(self, prestress: bool = False) -> Packed:
        return self.coefficients.reshape(-1), self.index, self.form, self.coefficients.shape[1], prestress

    def mean(self, grid: Grid) -> Array:
        """Return the mean over the cell as a 6x6 matrix."""
        if self.known_mean is None:

            def task(lane: int, start: int, stop: int) -> Array:
                sums = np.zeros((6, 6))
                _sum(self.packed(), start, stop, sums)
                return sums

            sums = grid.sum(sum(grid.threads.split(task, self.blocks.count, self.coefficients.size)))
            self.known_mean = sums / (self.blocks.points * grid.total_voxels)
        return self.known_mean

    def matrices(self, voxels: slice) -> Array:
        """Return the tangents of a range of voxels as (voxels, points, 6, 6); a table gives one point a voxel."""
        if len(self.index):
            return unpack(self.coefficients[self.index[voxels], : self.form].astype(float))[:, None]
        slots = self.blocks.slots(np.arange(voxels.start, voxels.stop))
        return self.at_slots(slots.ravel()).reshape(*slots.shape, 6, 6)

    def at_slots(self, slots: NDArray[np.int64]) -> Array:
        """Return the tangents of the points that ``Blocks.slots`` has located, as (points, 6, 6)."""
        block, place = np.divmod(slots, BLOCK)
        return unpack(self.coefficients[block, : self.form, place].astype(float))


def unpack(rows: Array) -> Array:
    """Return as (n, 6, 6) the tangents whose coefficients are ``rows``."""
    if rows.shape[1] <= RADIAL:
        return dense_tangent(np.pad(rows, ((0, 0), (0, RADIAL - rows.shape[1]))))
    matrices = np.empty((len(rows), 6, 6))
    matrices[:, UPPER[0], UPPER[1]] = matrices[:, UPPER[1], UPPER[0]] = rows[:, :SYMMETRIC]
    if rows.shape[1] == GENERAL:
        matrices[:, STRICTLY_UPPER[0], STRICTLY_UPPER[1]] += rows[:, SYMMETRIC:]
        matrices[:, STRICTLY_UPPER[1], STRICTLY_UPPER[0]] -= rows[:, SYMMETRIC:]
    return matrices


@inline
def load_six(array: Reals, at: int, stride: int, count: int) -> Six:
    return (
        load(array, at, count),
        load(array, at + stride, count),
        load(array, at + 2 * stride, count),
        load(array, at + 3 * stride, count),
        load(array, at + 4 * stride, count),
        load(array, at + 5 * stride, count),
    )


@inline
def store_six(array: Reals, at: int, stride: int, count: int, values: Six) -> None:
    for c in range(6):
        store(array, at + c * stride, count, values[c])


@inline
def add_scaled(a: Six, factor: Any, b: Six) -> Six:
    """a + factor b"""
    return (
        a[0] + factor * b[0],
        a[1] + factor * b[1],
        a[2] + factor * b[2],
        a[3] + factor * b[3],
        a[4] + factor * b[4],
        a[5] + factor * b[5],
    )


@inline
def _dot(a: Six, b: Six) -> Pack:
    return (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) + (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@inline
def _six(data: Reals, at: int) -> Six:
    a, b, c = load_whole(data, at), load_whole(data, at + BLOCK), load_whole(data, at + 2 * BLOCK)
    return a, b, c, load_whole(data, at + 3 * BLOCK), load_whole(data, at + 4 * BLOCK), load_whole(data, at + 5 * BLOCK)


@inline
def _symmetric(data: Reals, at: int, e: Six) -> Six:
    a, b = _six(data, at), _six(data, at + 6 * BLOCK)
    c, d = _six(data, at + 12 * BLOCK), _six(data, at + 15 * BLOCK)
    return (
        _dot(a, e),
        _dot((a[1], b[0], b[1], b[2], b[3], b[4]), e),
        _dot((a[2], b[1], b[5], c[0], c[1], c[2]), e),
        _dot((a[3], b[2], c[0], d[0], d[1], d[2]), e),
        _dot((a[4], b[3], c[1], d[1], d[3], d[4]), e),
        _dot((a[5], b[4], c[2], d[2], d[4], d[5]), e),
    )


@inline
def _skew(data: Reals, at: int, e: Six) -> Six:
    a, b = _six(data, at), _six(data, at + 5 * BLOCK)
    c = _six(data, at + 9 * BLOCK)
    return (
        a[0] * e[1] + a[1] * e[2] + a[2] * e[3] + a[3] * e[4] + a[4] * e[5],
        b[0] * e[2] + b[1] * e[3] + b[2] * e[4] + b[3] * e[5] - a[0] * e[0],
        c[0] * e[3] + c[1] * e[4] + c[2] * e[5] - a[1] * e[0] - b[0] * e[1],
        c[3] * e[4] + c[4] * e[5] - a[2] * e[0] - b[1] * e[1] - c[0] * e[2],
        c[5] * e[5] - a[3] * e[0] - b[2] * e[1] - c[1] * e[2] - c[3] * e[3],
        0.0 - a[4] * e[0] - b[3] * e[1] - c[2] * e[2] - c[4] * e[3] - c[5] * e[4],
    )


@inline
def respond(tangent: Packed, data: Reals, at: int, e: Six) -> Six:
    """Return the stress for engineering strain ``e``, from coefficients that ``fetch`` has located."""
    form = tangent[2]
    for c in range(0 if len(tangent[1]) else form):  # there is too much arithmetic for the processor to look ahead
        prefetch(data, at + (4 * tangent[3] + c) * BLOCK)
    if form <= RADIAL:
        a = load_whole(data, at + BLOCK)
        volume, half = e[0] + e[1] + e[2], 0.5 * a
        pressure, third = load_whole(data, at) * volume, volume * (1 / 3)
        xx, yy, zz = pressure + a * (e[0] - third), pressure + a * (e[1] - third), pressure + a * (e[2] - third)
        stress: Six = (xx, yy, zz, half * e[3], half * e[4], half * e[5])
        if form == RADIAL:
            direction = _six(data, at + 3 * BLOCK)
            stress = add_scaled(stress, load_whole(data, at + 2 * BLOCK) * _dot(direction, e), direction)
    else:
        stress = _symmetric(data, at, e)
        if form == GENERAL:
            stress = add_scaled(stress, 1.0, _skew(data, at + SYMMETRIC * BLOCK, e))
    if tangent[4]:
        stress = add_scaled(stress, 1.0, _six(data, at + form * BLOCK))
    return stress


@inline
def _look_up(tangent: Packed, voxel: int, count: int, work: Reals) -> None:
    table, index, form, width, prestress = tangent
    first = index[np.uintp(voxel)] * width
    for c in range(form + 6 * prestress):
        store_whole(work, c * BLOCK, leading(splat(work, table[np.uintp(first + c)]), count))
    if not all_equal(index, voxel, count):
        for k in range(count):
            row = index[np.uintp(voxel + k)] * width
            for c in range(form + 6 * prestress):
                work[np.uintp(c * BLOCK + k)] = table[np.uintp(row + c)]


@inline
def fetch(tangent: Packed, row: int, k: int, length: int, points: int, work: Reals) -> tuple[Reals, int, int]:
    """Locate the coefficients of the pack of voxels from k on in a row: array, offset, and stride between points.

    Rows of a table are copied to the first ``LOOK_UP`` numbers of ``work``.
    """
    if len(tangent[1]) == 0:
        step = tangent[3] * BLOCK
        return tangent[0], (row * ((length + BLOCK - 1) // BLOCK) + k // BLOCK) * points * step + k % BLOCK, step
    _look_up(tangent, row * length + k, min(length - k, lanes(work)), work)
    return work, 0, 0


@inline
def no_tally(array: Reals) -> tuple[Six, Pack, Pack, Pack]:
    zero = splat(array, 0.0)
    return (zero, zero, zero, zero, zero, zero), zero, zero, zero


@inline
def tally(sums: tuple[Six, Pack, Pack, Pack], e: Six, s: Six) -> tuple[Six, Pack, Pack, Pack]:
    antiplane = s[4] * s[4] + s[5] * s[5]
    square = s[0] * s[0] + s[1] * s[1] + s[2] * s[2] + 2.0 * (s[3] * s[3] + antiplane)
    return add_scaled(sums[0], 1.0, s), sums[1] + square, sums[2] + antiplane, sums[3] + _dot(e, s)


@inline
def flush(sums: tuple[Six, Pack, Pack, Pack], totals: Array) -> None:
    for c in range(6):
        totals[c] += total(sums[0][c])
    totals[SQUARE] += total(sums[1])
    totals[ANTIPLANE] += total(sums[2])
    totals[WORK] += total(sums[3])


@inline
def uniform(array: Reals, values: Any) -> Six:
    """The first six ``values`` as packs of the array's precision."""
    a, b, c = splat(array, values[0]), splat(array, values[1]), splat(array, values[2])
    return a, b, c, splat(array, values[3]), splat(array, values[4]), splat(array, values[5])


@kernel
def _sum(tangent: Packed, start: int, stop: int, sums: Array) -> None:
    data = tangent[0]
    for first in range(start, stop, 32):
        for j in range(6):
            unit, column = uniform(data, (j == 0, j == 1, j == 2, j == 3, j == 4, j == 5)), no_tally(data)[0]
            for block in range(first, min(first + 32, stop)):
                for k in range(0, BLOCK, lanes(data)):
                    at = block * tangent[3] * BLOCK + k
                    column = add_scaled(column, 1.0, respond(tangent, data, at, unit))
            for i in range(6):
                sums[i, j] += total(column[i])
