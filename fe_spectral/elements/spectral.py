"""What the spectral elements share: a Krylov solver preconditioned by a uniform medium."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.base import HEAD, Correction, Element, LinearTask
from fe_spectral.grid.fft import Transform
from fe_spectral.grid.serial import Grid
from fe_spectral.linalg.krylov import Krylov
from fe_spectral.linalg.preconditioners.green import IDENTITY, Green, Symbol
from fe_spectral.linalg.vectors import Vectors
from fe_spectral.model.cell import Cell
from fe_spectral.physics.tangent import GENERAL, WORK, Tangent
from fe_spectral.physics.voigt import MANDEL


class SpectralElement(Element):
    matrix_free = True
    symbol: Symbol
    #: The most fields that one FFT takes.
    fft_fields: int

    def __init__(self, cell: Cell, grid: Grid) -> None:
        super().__init__(cell, grid)
        #: Lengths are measured in the shortest voxel edge, so that no kernel sees the user's units.
        self.unit = min(h for h, n in zip(cell.spacing, cell.shape) if n > 1 or max(cell.shape) == 1)
        self.spacing = np.array(cell.spacing) / self.unit
        self.vectors = Vectors(grid)
        self._transforms: dict[Any, Transform] = {}
        self._identities: dict[Any, Green] = {}
        self._krylov: Krylov | None = None

    @property
    def active(self) -> int:
        """How many of the unknowns can be other than zero."""
        return self.size

    @abstractmethod
    def apply(self, tangent: Tangent, unknowns: Reals, out: Reals, prestress: bool = False) -> Array: ...

    @abstractmethod
    def displace(self, green: Green, forces: Reals, out: Reals) -> float:
        """Solve for the fluctuation in the reference medium; return this rank's part of forces . out."""

    @abstractmethod
    def _energy(self, forces: Array, dtype: DTypeLike) -> float:
        """Return what ``displace`` would for the identity medium, working in this precision."""

    def media(self, stiffness: Array) -> list[Array]:
        """Return the part of a uniform stiffness that each of the element's integration rules takes."""
        return [stiffness]

    def transform(self, dtype: DTypeLike) -> Transform:
        if (key := np.dtype(dtype)) not in self._transforms:
            self._transforms[key] = Transform(self.grid, self.fft_fields, dtype)
        return self._transforms[key]

    def identity(self, dtype: DTypeLike) -> Green:
        if (key := np.dtype(dtype)) not in self._identities:
            self._identities[key] = Green(self.symbol, self.media(IDENTITY), dtype)
        return self._identities[key]

    def krylov(self, dtype: DTypeLike) -> Krylov:
        if self._krylov is None or (self._krylov.size, self._krylov.dtype) != (self.active, dtype):
            self._krylov = Krylov(self.vectors, self.active, dtype)
        return self._krylov

    def release(self) -> None:
        self._krylov = None

    def imbalance(self, forces: Array, precise: bool) -> float:
        energy = self._energy(forces, np.float64 if precise else np.float32)
        return math.sqrt(abs(self.grid.sum(energy)) / self.grid.total_voxels)

    def solve(self, tangent: Tangent, residual: Array, task: LinearTask) -> Correction:
        medium, free = self._reference(tangent, task), np.flatnonzero(task.free)
        green = Green(self.symbol, self.media(medium), tangent.dtype)
        compliance = np.zeros((6, 6))
        compliance[np.ix_(free, free)] = np.linalg.inv(medium[np.ix_(free, free)]) / self.grid.total_voxels

        def apply(unknowns: Reals, out: Reals) -> float:
            work = self.apply(tangent, unknowns, out)[WORK]
            out[:6] *= task.free
            return work

        def precondition(forces: Reals, out: Reals) -> float:
            out[:6] = mean = compliance @ forces[:6]
            product = self.displace(green, forces, out)
            if tangent.jacobi is not None:
                for y, x in zip(out[HEAD:].reshape(3, -1), forces[HEAD:].reshape(3, -1)):
                    product += self.vectors.add_weighted(y, tangent.jacobi, x)
            return self.grid.sum(product) + float(mean @ forces[:6])

        krylov, residual = self.krylov(tangent.dtype), residual[: self.active]
        # Scaled so that r . z is near 1 whatever the units, which float32 needs.
        size = math.sqrt(self.vectors.dot(residual, residual) / np.abs(medium).max())
        if size == 0:
            return Correction(np.zeros(HEAD, tangent.dtype), 0.0, 0, True)
        if task.method == "basic":
            method = krylov.richardson
        elif tangent.form == GENERAL:
            method = krylov.bicgstab
        else:
            method = krylov.minres if task.least_residual else krylov.cg
        return method(apply, precondition, residual, size, task)

    def _reference(self, tangent: Tangent, task: LinearTask) -> Array:
        if task.method == "basic":
            return IDENTITY * (task.reference_modulus or sum(self._extremes(tangent)) / 2)
        mean = tangent.mean(self.grid) * np.outer(MANDEL, MANDEL)
        values, modes = np.linalg.eigh((mean + mean.T) / 2)
        largest = np.abs(values).max() or 1.0
        if task.method == "paper":  # CG is the same for every multiple of the identity
            return IDENTITY * largest
        # The mean tangent, kept positive definite and within what the precision can invert.
        values = np.maximum(np.abs(values), largest * (1e-3 if tangent.dtype == np.float32 else 1e-6))
        medium = (modes * values) @ modes.T / np.outer(MANDEL, MANDEL)
        return medium * (np.abs(medium) > 1e-12 * largest)  # round-off must not couple plane and antiplane strain

    def _extremes(self, tangent: Tangent) -> tuple[float, float]:
        """Return the least and the greatest eigenvalue of any point's tangent."""
        ranges = (slice(start, min(start + 8192, self.grid.voxels)) for start in range(0, self.grid.voxels, 8192))
        spectra = (np.linalg.eigvalsh(tangent.matrices(voxels) * np.outer(MANDEL, MANDEL)) for voxels in ranges)
        ends = np.concatenate(self.grid.gather([(values.min(), values.max()) for values in spectra]))
        return float(ends.min()), float(ends.max())
