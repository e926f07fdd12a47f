"""Trilinear bricks with full, B-bar or reduced integration, preconditioned by FFT.

The unknowns are the periodic nodal displacements. Reduced integration is Willot's rotated scheme: its hourglass
modes carry no strain and no force, and the preconditioner leaves them at zero.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals, aligned, padded
from fe_spectral.elements import stencil
from fe_spectral.elements.base import HEAD, gauss_points
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.grid.fft import frequencies, multiplicity
from fe_spectral.grid.serial import Grid, Part
from fe_spectral.linalg.preconditioners.green import Factors, Green, Symbol
from fe_spectral.model.cell import Cell
from fe_spectral.physics.tangent import LOOK_UP, TALLIES, Packed, Tangent
from fe_spectral.physics.voigt import UNIT


class LinearElement(SpectralElement):
    fft_fields = 3

    def __init__(self, cell: Cell, grid: Grid) -> None:
        super().__init__(cell, grid)
        reduced, self._bbar = cell.element == "linear-reduced", cell.element == "linear-bbar"
        self.points = np.zeros((1, 3)) if reduced else gauss_points(cell)
        self.size = HEAD + 3 * grid.voxels
        self._layout = grid.planes, grid.rows, grid.length, cell.planar, self._bbar
        self._weights = self._gradient_weights(self.points)
        self._scratch: dict[Any, list[tuple[Reals, Reals]]] = {}

        x, y, z = (_factors(f, h) for f, h in zip(frequencies(grid), self.spacing))
        # The mass factor of full integration is that of the centre plus h^2 / 12 times the curvature.
        gauss = [np.array([[1, 0, h * h / 12], [0, 1, 0], [0, 0, 1]]) for h in self.spacing]
        centre = Factors(np.eye(3), y, z)
        full = Factors(gauss[0], np.einsum("ab,bc", gauss[1], y), np.einsum("ab,bc", gauss[2], z))
        rules = [centre] if reduced else [full, centre] if self._bbar else [full]
        self.symbol = Symbol(x, rules, multiplicity(grid) / grid.total_voxels, 1 / grid.total_voxels)

    def _gradient_weights(self, points: Array) -> Array:
        axes = [0, 2, 1] if self.cell.planar else [0, 1, 2]
        a, b, c = np.vstack([points, np.zeros(3)])[:, axes].T
        terms = [(np.ones_like(p), p, q, p * q) for p, q in ((b, c), (a, c), (a, b))]
        return np.ascontiguousarray((terms / (4 * self.spacing[axes, None, None])).reshape(12, -1).T)

    @property
    def row_length(self) -> int:
        return self.grid.length

    def media(self, stiffness: Array) -> list[Array]:
        if not self._bbar:
            return [stiffness]
        deviator = np.eye(6) - np.outer(UNIT, UNIT) / 3
        shear = deviator @ stiffness @ deviator
        return [shear, stiffness - shear]

    def _nodal(self, vector: Reals) -> Reals:
        return vector[HEAD:].reshape(3, -1)

    def _halo(self, unknowns: Reals) -> Reals:
        return self.grid.from_next(self._nodal(unknowns)[:, : self.grid.plane].flatten())

    def strain(self, unknowns: Array, out: Array) -> None:
        given = unknowns[HEAD:], self._halo(unknowns), unknowns, self._layout, self._weights
        flat = out.reshape(-1)
        self.grid.threads.split(lambda _, a, b: stencil.strains(*given, a, b, flat, 0), self.grid.planes, out.size)

    def voxel_strains(self, unknowns: Array) -> Iterator[tuple[slice, Array]]:
        """The mean over a brick is the value at its centre. A few planes at a time need no field of memory."""
        grid, centre = self.grid, self._gradient_weights(np.zeros((1, 3)))
        given = unknowns[HEAD:], self._halo(unknowns), unknowns, self._layout, centre
        group = 1 + 30_000 // grid.plane
        for start in range(0, grid.planes, group):
            stop = min(start + group, grid.planes)
            out = np.empty((6, (stop - start) * grid.plane))
            stencil.strains(*given, start, stop, out.reshape(-1), start)
            yield slice(start * grid.plane, stop * grid.plane), out

    def forces(self, stress: Array, out: Array) -> None:
        field = stress.reshape(-1), np.zeros(0, np.int32), 0, stress.shape[1], False
        self._assemble(out[:0], out[:0], np.zeros(6), field, out)

    def apply(self, tangent: Tangent, unknowns: Reals, out: Reals, prestress: bool = False) -> Array:
        return self._assemble(unknowns[HEAD:], self._halo(unknowns), unknowns, tangent.packed(prestress), out)

    def _assemble(self, u: Reals, halo: Reals, mean: Reals, tangent: Packed, out: Reals) -> Array:
        grid, dtype = self.grid, out.dtype
        if dtype not in self._scratch:
            sizes = 3 * grid.plane, 24 * padded(grid.length + 32) + LOOK_UP
            self._scratch[dtype] = [
                (aligned(sizes[0], dtype), aligned(sizes[1], dtype)) for _ in range(grid.threads.count)
            ]
        given, scratch = (u, halo, mean, tangent, self._layout, self._weights.astype(dtype)), self._scratch[dtype]

        def task(lane: int, start: int, stop: int) -> tuple[int, Array]:
            sums = np.zeros(TALLIES)
            stencil.forces(*given, start, stop, out[HEAD:], *scratch[lane], sums)
            return stop, sums

        parts = grid.threads.split(task, grid.planes, out.size * (2 + len(self.points)))
        nodal = self._nodal(out).reshape(3, grid.planes, -1)
        for (stop, _), (spill, _) in zip(parts, scratch):
            nodal[:, stop % grid.planes] += (spill if stop < grid.planes else grid.from_previous(spill)).reshape(3, -1)
        sums = grid.sum(sum(part for _, part in parts)) / len(self.points)
        out[:6] = sums[:6]
        return sums

    def jacobi(self, moduli: Array) -> Array | None:
        if len(self.points) == 1:  # a local term would stir up the hourglass modes
            return None
        around = moduli.reshape(self.grid.planes, *self.grid.shape[1:])
        around = around + np.concatenate([self.grid.from_previous(around[-1:].copy()), around[:-1]])
        for axis in (1, 2):
            around += np.roll(around, 1, axis)
        around *= np.mean(self.spacing**-2.0) / 27
        return np.divide(1.0, around, out=around, where=around > 0).reshape(-1)

    def displace(self, green: Green, forces: Reals, out: Reals) -> float:
        transform = self.transform(out.dtype)
        return transform.convolve(self._nodal(forces), lambda s, a, b: green(s, s, a, b), self._nodal(out))

    def _energy(self, forces: Array, dtype: DTypeLike) -> float:
        green, size = self.identity(dtype), 1.0
        if dtype != np.float64:
            size = self.vectors.dot(forces, forces) ** 0.5 or 1.0
            rounded = self.krylov(dtype).spare()
            self.vectors.assign(rounded, 1 / size, forces)
            forces = rounded
        return size**2 * self.transform(dtype).forward(
            self._nodal(forces), range(3), lambda s, a, b: green(s, None, a, b)
        )

    def part(self, unknowns: Array) -> Part:
        return Part(self._nodal(unknowns), 1, self.grid.start * self.grid.plane)

    def fluctuation(self, unknowns: Array) -> Array:
        return self._nodal(unknowns) * self.unit


def _factors(cycles: Array, spacing: float) -> Array:
    """Return the mass, slope and curvature factors of one-point integration along an axis."""
    cos = np.where(np.abs(cycles) == 0.5, 0.0, np.cos(np.pi * cycles))
    sin = 2 * np.sin(np.pi * cycles) / spacing
    return np.array([cos * cos, sin * cos, sin * sin])
