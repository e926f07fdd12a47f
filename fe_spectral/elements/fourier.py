"""The Fourier-Galerkin element: trigonometric polynomials with one integration point a voxel.

The unknowns are the amplitudes a of the strain modes sym(k x a), so every iterate is compatible in any precision.
They are scaled so that their plain dot product is that of the fields. On an even grid a mode is dropped if it is at
the Nyquist frequency along one axis and varies along another, because the sign of its wave vector is undefined.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline, kernel
from fe_spectral.compute.memory import Reals, aligned, padded
from fe_spectral.compute.simd import Pack, lanes, load, load_if, store
from fe_spectral.elements.base import HEAD
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.grid.fft import frequencies, multiplicity
from fe_spectral.grid.serial import Grid, Part
from fe_spectral.linalg.preconditioners.green import Factors, Green, Symbol, times
from fe_spectral.model.cell import Cell
from fe_spectral.physics.tangent import (
    ANTIPLANE,
    BLOCK,
    LOOK_UP,
    TALLIES,
    Packed,
    Tangent,
    add_scaled,
    fetch,
    flush,
    no_tally,
    respond,
    tally,
    uniform,
)

#: The components in the order of the FFT's fields. Plane strain needs three, and antiplane shear two more.
ORDER = (0, 1, 3, 4, 5, 2)


class FourierElement(SpectralElement):
    def __init__(self, cell: Cell, grid: Grid) -> None:
        super().__init__(cell, grid)
        self.points = np.zeros((1, 3))
        self.fft_fields = 5 if cell.planar else 6
        self.rows = ORDER[: 3 if cell.planar else 6]
        self._modes = 2 * grid.shape[0] * grid.width
        self.size = HEAD + 3 * self._modes
        self._cycles = frequencies(grid)
        x, y, z = self._waves = [2 * np.pi * f / h for f, h in zip(self._cycles, self.spacing)]
        powers = np.arange(3)[:, None]
        self.symbol = Symbol(x**powers, [Factors(np.eye(3), y**powers, z**powers)], np.ones(grid.width), 1.0)
        self._buffers: dict[Any, Reals] = {}
        self._tables = {np.dtype(dtype): self._wave_table(dtype) for dtype in (np.float32, np.float64)}

    def _wave_table(self, dtype: DTypeLike) -> tuple[Reals, Reals]:
        """Return k along x, and for each column: k along y and z, then the weights of B and of its transpose.

        The weights come in three rows each, for x frequency zero, ordinary and Nyquist.
        """
        _, y, z = self._cycles
        nyquist, moving = (np.abs(y) == 0.5) | (np.abs(z) == 0.5), (y != 0).astype(int) + (z != 0)
        kept = np.array([~nyquist | (moving == 1), ~nyquist, moving == 0])
        count, voxels = multiplicity(self.grid), self.grid.total_voxels
        table = aligned((8, padded(self.grid.width)), dtype)
        table[:, : self.grid.width] = [
            *self._waves[1:],
            *kept / np.sqrt(count * voxels),
            *kept * np.sqrt(count / voxels),
        ]
        return self._waves[0].astype(dtype), table.reshape(-1)

    @property
    def active(self) -> int:
        return HEAD + self._modes * min(3, len(self.rows) - 1)

    def widen(self) -> None:
        """From now on, carry antiplane shear in a 2D cell."""
        self.rows = ORDER[: self.fft_fields]

    def _widen_for(self, antiplane: Reals) -> None:
        """Widen if any rank holds a value other than zero in this antiplane part of a vector or a field."""
        if len(self.rows) == 3 and self.grid.sum(int(antiplane.any())):
            self.widen()

    def _amplitudes(self, vector: Reals) -> Reals:
        return vector[HEAD : self.active].reshape(-1, 2, self.grid.shape[0], self.grid.width)

    def _to_field(self, unknowns: Reals, field: Reals) -> None:
        def fill(spectrum: Reals, start: int, stop: int) -> None:
            _gradient(unknowns[HEAD:], spectrum.reshape(-1), len(spectrum), *self._tables[field.dtype], start, stop)

        self.transform(field.dtype).inverse(fill, field, self.rows)

    def _to_forces(self, field: Reals, out: Reals) -> None:
        def contract(spectrum: Reals, start: int, stop: int) -> None:
            _divergence(spectrum.reshape(-1), out[HEAD:], len(spectrum), *self._tables[field.dtype], start, stop)

        self.transform(field.dtype).forward(field, self.rows, contract)

    def strain(self, unknowns: Array, out: Array) -> None:
        self._widen_for(unknowns[self.active :])
        self._to_field(unknowns, out)
        for c in range(6):
            if c in self.rows:
                out[c] += unknowns[c]
            else:
                out[c] = unknowns[c]

    def forces(self, stress: Array, out: Array) -> None:
        self._widen_for(stress[4:])
        out[:6] = self.grid.sum(stress.sum(axis=1))
        self._to_forces(stress, out)

    def apply(self, tangent: Tangent, unknowns: Reals, out: Reals, prestress: bool = False) -> Array:
        if out.dtype not in self._buffers:
            self._buffers[out.dtype] = aligned((6, padded(self.grid.voxels)), out.dtype)
        field, packed = self._buffers[out.dtype], tangent.packed(prestress)
        whole = len(out) == self.size  # a Krylov vector holds the active unknowns alone
        if whole:
            self._widen_for(unknowns[self.active :])
        self._to_field(unknowns, field)

        def task(lane: int, start: int, stop: int) -> Array:
            sums, work = np.zeros(TALLIES), aligned(LOOK_UP, out.dtype)
            voxels = BLOCK * start, min(BLOCK * stop, self.grid.voxels)
            _respond(field.reshape(-1), len(self.rows), unknowns, packed, *voxels, work, sums)
            return sums

        sums = self.grid.sum(sum(self.grid.threads.split(task, -(-self.grid.voxels // BLOCK), field.size)))
        if whole and len(self.rows) == 3 and sums[ANTIPLANE] > 0:
            self.widen()
            return self.apply(tangent, unknowns, out, prestress)
        out[:6] = sums[:6]
        self._to_forces(field, out)
        return sums

    def displace(self, green: Green, forces: Reals, out: Reals) -> float:
        source, target = self._amplitudes(forces), self._amplitudes(out)
        parts = self.grid.threads.split(lambda _, a, b: green(source, target, a, b), self.grid.width, source.size)
        return sum(parts)

    def _energy(self, forces: Array, dtype: DTypeLike) -> float:
        source, green = self._amplitudes(forces), self.identity(np.float64)
        return sum(self.grid.threads.split(lambda _, a, b: green(source, None, a, b), self.grid.width, source.size))

    def part(self, unknowns: Array) -> Part:
        return Part(unknowns[HEAD:].reshape(-1, self.grid.width), 1, self.grid.columns.start)

    def release(self) -> None:
        super().release()
        self._buffers.clear()

    def fluctuation(self, unknowns: Array, at_nodes: bool = True) -> Array:
        """At the nodes, the strains count as means over voxels, which makes the displacement of a laminate exact."""
        along_x, y, z = (np.exp(-1j * np.pi * f) / np.sinc(f) if at_nodes else f * 0 + 1 for f in self._cycles)
        factor = -1j * self.unit * y * z / np.sqrt(multiplicity(self.grid) * self.grid.total_voxels)
        amplitudes = unknowns[HEAD:].reshape(3, 2, self.grid.shape[0], self.grid.width)

        def fill(spectrum: Reals, start: int, stop: int) -> None:
            part = amplitudes[..., start:stop]
            modes = (part[:, 0] + 1j * part[:, 1]) * np.outer(along_x, factor[start:stop])
            spectrum[:, 0, :, start:stop], spectrum[:, 1, :, start:stop] = modes.real, modes.imag

        displacement = np.empty((3, self.grid.voxels))
        self.transform(np.float64).inverse(fill, displacement, range(3))
        return displacement


@inline
def _wave(along_x: Reals, table: Reals, row: int, i: int, column: int, count: int) -> tuple[Pack, Pack, Pack]:
    """Return the wave vector times the weight whose three rows start at ``row``."""
    stride, kind = len(table) // 8, 0 if i == 0 else 2 if 2 * i == len(along_x) else 1
    weight = load(table, (row + kind) * stride + column, count)
    return weight * along_x[i], weight * load(table, column, count), weight * load(table, stride + column, count)


@kernel
def _gradient(a: Reals, strain: Reals, fields: int, along_x: Reals, table: Reals, start: int, stop: int) -> None:
    n, step = len(along_x), len(strain) // fields
    for row in range(2 * n):
        for column in range(start, stop, lanes(a)):
            at, count = row * (step // (2 * n)) + column, stop - column
            x, y, z = _wave(along_x, table, 2, row % n, column, count)
            u, v, w = load(a, at, count), load(a, at + step, count), load_if(fields > 3, a, at + 2 * step, count)
            modes = x * u, y * v, x * v + y * u, x * w + z * u, y * w + z * v, z * w
            for c in range(6):
                if c < fields:
                    store(strain, at + c * step, count, modes[c])


@inline
def _load_fields(data: Reals, at: int, step: int, places: tuple[int, ...], fields: int, count: int) -> Any:
    """Load xx, yy, zz, xy, xz, yz from these places; the components that the FFT does not carry are zero."""
    return (
        load(data, at + places[0] * step, count),
        load(data, at + places[1] * step, count),
        load_if(fields > 5, data, at + places[2] * step, count),
        load(data, at + places[3] * step, count),
        load_if(fields > 3, data, at + places[4] * step, count),
        load_if(fields > 3, data, at + places[5] * step, count),
    )


@kernel
def _divergence(stress: Reals, out: Reals, fields: int, along_x: Reals, table: Reals, start: int, stop: int) -> None:
    n, step = len(along_x), len(stress) // fields
    for row in range(2 * n):
        for column in range(start, stop, lanes(out)):
            at, count = row * (step // (2 * n)) + column, stop - column
            x, y, z = _wave(along_x, table, 5, row % n, column, count)
            u, v, w = times(_load_fields(stress, at, step, (0, 1, 5, 2, 3, 4), fields, count), x, y, z)
            store(out, at, count, u)
            store(out, at + step, count, v)
            if fields > 3:
                store(out, at + 2 * step, count, w)


@kernel
def _respond(
    field: Reals, fields: int, unknowns: Reals, tangent: Packed, start: int, stop: int, work: Reals, totals: Array
) -> None:
    """Turn the strain fluctuation into stress, in place."""
    step, mean = len(field) // 6, uniform(field, unknowns)
    for first in range(start, stop, 256):
        sums, last = no_tally(field), min(first + 256, stop)
        for p in range(first, last, lanes(field)):
            count = last - p
            strain = add_scaled(mean, 1.0, _load_fields(field, p, step, (0, 1, 2, 3, 4, 5), fields, count))
            data, at, _ = fetch(tangent, 0, p, stop, 1, work)
            stress = respond(tangent, data, at, strain)
            sums = tally(sums, strain, stress)
            for c in range(6):
                if fields > (0, 0, 5, 0, 3, 3)[c]:
                    store(field, p + c * step, count, stress[c])
        flush(sums, totals)
