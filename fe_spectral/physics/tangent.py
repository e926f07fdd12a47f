"""How the tangents of all integration points are stored, and how kernels apply them.

A point has as few coefficients as its physics can make do with; their number is the tangent's *form*. Linear materials
are tabulated: a row for each phase or grain, which ends in the components of a prestress. With F-bar, the
coefficients of a point are followed by those of its ``Coupling``.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline, kernel
from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.compute.simd import Pack, all_equal, lanes, leading, load_whole, prefetch, splat, store_whole, total
from fe_spectral.compute.tuples import Packs, add_scaled, added, dot, filled, load_whole_rows, uniform
from fe_spectral.grid.serial import Grid
from fe_spectral.physics.base import Physics

BLOCK = 16
#: Coefficients are fetched this many blocks ahead: there is too much arithmetic for the processor to look so far.
_PREFETCH = 4
#: Sums run in the tangent's precision for this many blocks, and in float64 beyond.
_SUMMED_BLOCKS = 32
_ROWS_AT_ONCE = 65_536
#: Where the parts of a coupling start. b and b' are B plus and minus B_SKEW, which a symmetric tangent does not store.
H, B, C, B_SKEW, COUPLING_END = 0, 9, 18, 19, 28


class Coupling(NamedTuple):
    """The terms by which F-bar ties a point to the others of its brick: see ``elements/dilatation.py``."""

    h: Any
    b: Any
    b_left: Any
    c: Any


class Packed(NamedTuple):
    """A tangent as kernels take it."""

    coefficients: Reals
    #: The table row of each voxel; empty unless the tangent is a table.
    row_of_voxel: NDArray[np.int32]
    form: int
    #: The coefficients that are stored for a point or a table row, and those that are used, prestress included.
    stored: int
    used: int
    #: ``places`` and ``points`` of its ``Blocks``.
    places: NDArray[np.int32]
    points: int
    #: The coefficient at which the coupling starts, or zero.
    coupled_from: int = 0


class Located(NamedTuple):
    """Where the coefficients of a pack of voxels are."""

    data: Reals
    at: int
    #: From one integration point of the voxels to the next.
    step: int


@dataclass(frozen=True)
class Blocks:
    """How points are stored: 16 voxels of a row at a time, by point within the voxel and then by coefficient.

    A kernel thus reads one stream, however many coefficients there are. The last block of a row is padded with zeros.
    """

    rows: int
    length: int
    points: int  # in a voxel
    #: The images of a mirrored cell follow one another.
    images: int = 1
    #: Where each 16 voxels are, if not in order. All that are wholly void share place 0, which holds zeros.
    places: NDArray[np.int32] = field(default_factory=lambda: np.zeros(0, np.int32))

    @property
    def _along_row(self) -> int:
        return -(-self.length // BLOCK)

    @functools.cached_property
    def _of_image(self) -> int:
        return (int(self.places.max()) + 1 if len(self.places) else self.rows * self._along_row) * self.points

    @property
    def count(self) -> int:
        return self._of_image * self.images

    def without(self, void: NDArray[np.bool_]) -> "Blocks":
        """Return those that have no room for 16 voxels which are all ``void``."""
        kept = ~np.logical_and.reduceat(void.reshape(self.rows, -1), np.arange(0, self.length, BLOCK), axis=1).ravel()
        return replace(self, places=np.cumsum(kept, dtype=np.int32) * kept)

    def _locate(self, voxels: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        row, k = np.divmod(voxels, self.length)
        block = row * self._along_row + k // BLOCK
        return self.places[block].astype(np.int64) if len(self.places) else block, k % BLOCK

    def with_room(self, voxels: NDArray[Any]) -> NDArray[Any]:
        """Return those of some voxels that are stored."""
        return voxels[self._locate(voxels)[0] > 0] if len(self.places) else voxels

    def packed(self, values: Reals) -> Reals:
        """Return a value for each voxel as (places, 16)."""
        rows = np.pad(values.reshape(self.rows, -1), ((0, 0), (0, -self.length % BLOCK))).reshape(-1, BLOCK)
        return np.vstack([np.zeros_like(rows[:1]), rows[self.places > 0]]) if len(self.places) else rows

    def unpacked(self, values: Reals) -> Reals:
        """The inverse of ``packed``."""
        rows = values[self.places] if len(self.places) else values
        return rows.reshape(self.rows, -1)[:, : self.length].ravel()

    def slots(self, voxels: NDArray[Any]) -> NDArray[np.int64]:
        """Return 16 times the block plus the place in it, as (voxels, points of all images)."""
        place, k = self._locate(voxels)
        blocks = np.add.outer(self._of_image * np.arange(self.images), np.arange(self.points)).ravel()
        return (BLOCK * self.points * place + k)[:, None] + BLOCK * blocks


@dataclass
class Tangent:
    """``coefficients`` is (blocks, form or more, 16), or a table with an ``index`` to each voxel's row."""

    physics: Physics
    form: int
    coefficients: Reals
    blocks: Blocks
    index: NDArray[np.int32] = field(default_factory=lambda: np.zeros(0, np.int32))
    #: The mean over the cell, once it is known.
    known_mean: Array | None = None
    coupled_from: int = 0

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.coefficients.dtype

    @property
    def symmetric(self) -> bool:
        return self.form < self.physics.size**2

    @property
    def _triangle(self) -> int:
        return self.physics.size * (self.physics.size + 1) // 2

    def symmetric_part(self) -> "Tangent":
        return self if self.symmetric else replace(self, form=self._triangle, known_mean=None)

    def astype(self, dtype: DTypeLike) -> "Tangent":
        if self.dtype == dtype:
            return self
        coefficients = aligned(self.coefficients.shape, dtype)
        coefficients[:] = self.coefficients
        return replace(self, coefficients=coefficients)

    @property
    def uniform_bricks(self) -> bool:
        """Whether all the points of a voxel have one tangent."""
        return len(self.index) > 0 or self.blocks.points == 1

    def packed(self, prestress: bool = False, image: int = 0) -> Packed:
        """Return it from this image on. A table serves all images."""
        used = self.form + self.physics.size if prestress else self.form
        blocks, coefficients = self.blocks, self.coefficients
        first = 0 if len(self.index) else image * blocks.count // blocks.images
        counts = self.form, coefficients.shape[1], used
        return Packed(
            coefficients[first:].reshape(-1), self.index, *counts, blocks.places, blocks.points, self.coupled_from
        )

    def mean(self, grid: Grid) -> Array:
        """Return the mean over the cell as a matrix."""
        if self.known_mean is None:
            sums = grid.sum(sum(grid.threads.split(self._sum, self.blocks.count, self.coefficients.size)))
            self.known_mean = sums / (self.blocks.points * self.blocks.images * grid.total_voxels)
        return self.known_mean

    def _sum(self, lane: int, start: int, stop: int) -> Array:
        """Return the sum of the matrices in a range of blocks."""
        if self.form >= self._triangle and not self.coupled_from:  # they are linear in the coefficients
            rows = np.zeros((1, self.form))
            _sum_coefficients(self.packed(), start, stop, rows[0])
            return self.physics.unpack(rows)[0]
        units = np.eye(self.physics.size)
        sums = np.zeros_like(units)
        _sum_responses(self.physics, self.packed(), units, start, stop, sums)
        return sums

    def works(self, strains: Array) -> Reals:
        """Return for each voxel the sum of strain . tangent strain over some strains, as a mean over its points."""
        if len(self.index):
            parts = np.split(
                self.coefficients[:, : self.form], range(_ROWS_AT_ONCE, len(self.coefficients), _ROWS_AT_ONCE)
            )
            squares = np.einsum("si,sj->ij", strains, strains)
            of_rows = [np.einsum("rij,ij->r", self.physics.unpack(rows.astype(float)), squares) for rows in parts]
            return np.concatenate(of_rows).astype(self.dtype)[self.index]
        blocks = self.blocks
        works = aligned(
            (blocks.images, blocks.count // (blocks.images * blocks.points), blocks.points, BLOCK), self.dtype
        )
        _add_works(self.physics, self.packed(), strains, works.reshape(-1))
        return blocks.unpacked(works.mean(axis=(0, 2)))

    def traces(self) -> Reals:
        """Return the size of each voxel's trace."""
        return np.abs(self.works(np.eye(self.physics.size)))

    def contrast(self, grid: Grid) -> float:
        """Return the greatest trace in the cell over the least that is not zero. All ranks must call."""
        traces = self.traces()
        greatest, least = np.transpose(grid.gather([traces.max(), traces.min(where=traces > 0, initial=np.inf)]))
        return float(greatest.max()) / float(least.min())

    def matrices(self, voxels: slice) -> Array:
        """Return the matrices of a range of voxels, by voxel and then by point; a table gives one point a voxel."""
        if len(self.index):
            return self.physics.unpack(self.coefficients[self.index[voxels], : self.form].astype(float))[:, None]
        slots = self.blocks.slots(np.arange(voxels.start, voxels.stop))
        return self.at_slots(slots.ravel()).reshape(*slots.shape, self.physics.size, -1)

    def at_slots(self, slots: NDArray[np.int64]) -> Array:
        """Return the matrices of the points that ``Blocks.slots`` has located, as if each one's brick were uniform."""
        matrices, terms = self.parts_at_slots(slots)
        if terms is not None:
            pressure = terms.b_left + terms.c[:, None] * terms.h
            matrices += terms.b[:, :, None] * terms.h[:, None] + terms.h[:, :, None] * pressure[:, None]
        return matrices

    def parts_at_slots(self, slots: NDArray[np.int64]) -> tuple[Array, Coupling | None]:
        """Return the points' own matrices, and with F-bar their coupling."""
        block, place = np.divmod(slots, BLOCK)
        matrices = self.physics.unpack(self.coefficients[block, : self.form, place].astype(float))
        if not self.coupled_from:
            return matrices, None
        rows = self.coefficients[block, self.coupled_from :, place].astype(float)
        skew = 0.0 if self.symmetric else rows[:, B_SKEW:]
        return matrices, Coupling(rows[:, H:B], rows[:, B:C] + skew, rows[:, B:C] - skew, rows[:, C])


def dense_matrices(rows: Array, size: int) -> Array:
    """Return the matrices of rows that hold the upper triangle of the symmetric part, and perhaps of the skew part."""
    matrices = np.empty((len(rows), size, size))
    i, j = np.triu_indices(size)
    symmetric, skew = np.hsplit(rows, [len(i)])
    matrices[:, i, j] = matrices[:, j, i] = symmetric
    if skew.shape[1]:
        i, j = np.triu_indices(size, 1)
        matrices[:, i, j] += skew
        matrices[:, j, i] -= skew
    return matrices


def look_up_space(physics: Physics, dtype: DTypeLike) -> Reals:
    """Return the work space that ``fetch`` needs."""
    return aligned(physics.size * (physics.size + 1) * BLOCK, dtype)


@inline
def _block(row: int, k: int, length: int) -> int:
    return row * ((length + BLOCK - 1) // BLOCK) + k // BLOCK


@inline
def is_left_out(places: NDArray[np.int32], row: int, k: int, length: int) -> bool:
    """Whether the pack of voxels from k on in a row is void, and has no room."""
    return len(places) > 0 and places[np.uintp(_block(row, k, length))] == 0


@inline
def fetch(tangent: Packed, row: int, k: int, length: int, look_up: Reals) -> Located:
    """Locate the coefficients of the pack of voxels from k on in a row. Rows of a table are copied to ``look_up``."""
    if len(tangent.row_of_voxel) == 0:
        step = tangent.stored * BLOCK
        block = _block(row, k, length)
        if len(tangent.places):
            block = tangent.places[np.uintp(block)]
        return Located(
            tangent.coefficients, block * tangent.points * step + k % BLOCK, step if tangent.points > 1 else 0
        )
    _look_up(tangent, row * length + k, min(length - k, lanes(look_up)), look_up)
    return Located(look_up, 0, 0)


@inline
def _look_up(tangent: Packed, voxel: int, count: int, out: Reals) -> None:
    table = tangent.coefficients
    first = tangent.row_of_voxel[np.uintp(voxel)] * tangent.stored
    for c in range(tangent.used):
        store_whole(out, c * BLOCK, leading(splat(out, table[np.uintp(first + c)]), count))
    if not all_equal(tangent.row_of_voxel, voxel, count):
        for k in range(count):
            row = tangent.row_of_voxel[np.uintp(voxel + k)] * tangent.stored
            if tangent.used == 2:  # the usual case, unrolled
                out[np.uintp(k)], out[np.uintp(BLOCK + k)] = table[np.uintp(row)], table[np.uintp(row + 1)]
                continue
            for c in range(tangent.used):
                out[np.uintp(c * BLOCK + k)] = table[np.uintp(row + c)]


@inline
def respond(physics: Physics, tangent: Packed, data: Reals, at: int, strain: Packs) -> Packs:
    """Return the stress for a strain, from coefficients that ``fetch`` has located."""
    if len(tangent.row_of_voxel) == 0:
        for c in range(tangent.form):
            prefetch(data, at + (_PREFETCH * tangent.stored + c) * BLOCK)
    stress = physics.respond(tangent.form, data, at, strain)
    if tangent.used > tangent.form:
        stress = added(stress, load_whole_rows(physics.components, data, at + tangent.form * BLOCK, BLOCK))
    return stress


@inline
def coupling(physics: Physics, tangent: Packed, data: Reals, at: int) -> Coupling:
    at += tangent.coupled_from * BLOCK
    b = b_left = load_whole_rows(physics.components, data, at + B * BLOCK, BLOCK)
    if tangent.form == physics.size**2:
        skew = load_whole_rows(physics.components, data, at + B_SKEW * BLOCK, BLOCK)
        b, b_left = added(b, skew), add_scaled(b, skew, -1.0)
    h = load_whole_rows(physics.components, data, at + H * BLOCK, BLOCK)
    return Coupling(h, b, b_left, load_whole(data, at + C * BLOCK))


@inline
def _respond_uniformly(physics: Physics, tangent: Packed, at: int, strain: Packs) -> Packs:
    stress = respond(physics, tangent, tangent.coefficients, at, strain)
    if physics.finite and tangent.coupled_from:
        terms = coupling(physics, tangent, tangent.coefficients, at)
        volume: Pack = dot(terms.h, strain)
        stress = add_scaled(add_scaled(stress, terms.b, volume), terms.h, dot(terms.b_left, strain) + terms.c * volume)
    return stress


@kernel
def _sum_coefficients(tangent: Packed, start: int, stop: int, sums: Array) -> None:
    data = tangent.coefficients
    for first in range(start, stop, _SUMMED_BLOCKS):
        for c in range(tangent.form):
            part = splat(data, 0.0)
            for block in range(first, min(first + _SUMMED_BLOCKS, stop)):
                prefetch(data, ((block + _SUMMED_BLOCKS) * tangent.stored + c) * BLOCK)
                for k in range(0, BLOCK, lanes(data)):
                    part += load_whole(data, (block * tangent.stored + c) * BLOCK + k)
            sums[c] += total(part)


@kernel
def _sum_responses(physics: Physics, tangent: Packed, units: Array, start: int, stop: int, sums: Array) -> None:
    data = tangent.coefficients
    for first in range(start, stop, _SUMMED_BLOCKS):
        for j in range(physics.size):
            unit = uniform(physics.components, data, units[j])
            column = filled(physics.components, splat(data, 0.0))
            for block in range(first, min(first + _SUMMED_BLOCKS, stop)):
                for k in range(0, BLOCK, lanes(data)):
                    column = added(
                        column, _respond_uniformly(physics, tangent, block * tangent.stored * BLOCK + k, unit)
                    )
            for i in range(physics.size):
                sums[i, j] += total(column[i])


@kernel
def _add_works(physics: Physics, tangent: Packed, strains: Array, works: Reals) -> None:
    data = tangent.coefficients
    for at in range(0, len(works), lanes(data)):
        first = at // BLOCK * tangent.stored * BLOCK + at % BLOCK
        for values in strains:
            strain = uniform(physics.components, data, values)
            store_whole(
                works, at, load_whole(works, at) + dot(strain, _respond_uniformly(physics, tangent, first, strain))
            )
