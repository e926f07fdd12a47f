"""What the matrix-free elements share: a symbol, and the way to Fourier space."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.base import Element
from fe_spectral.elements.symbol import Symbol
from fe_spectral.grid.fft import Transform
from fe_spectral.grid.serial import Grid
from fe_spectral.model.cell import Cell
from fe_spectral.model.reflections import Reflections
from fe_spectral.physics.base import Physics
from fe_spectral.physics.tangent import Tangent

#: Takes a spectrum, one to write or None, and a range of columns; what it returns is summed.
Filter = Callable[[Reals, Reals | None, int, int], float]


class SpectralElement(Element):
    matrix_free = True
    symbol: Symbol
    #: The most fields that one FFT takes.
    fft_fields: int
    #: The unknowns are values at the nodes, and not Fourier amplitudes.
    nodal: bool

    def __init__(self, cell: Cell, grid: Grid, physics: Physics, reflections: Reflections | None = None) -> None:
        super().__init__(cell, grid, physics, reflections)
        #: Lengths are measured in the shortest voxel edge, so that no kernel sees the user's units.
        self.unit = min(h for h, n in zip(cell.spacing, cell.shape) if n > 1 or max(cell.shape) == 1)
        self.spacing = np.array(cell.spacing) / self.unit
        self._transforms: dict[Any, Transform] = {}

    @property
    def active(self) -> int:
        """How many of the unknowns can be other than zero."""
        return self.size

    @abstractmethod
    def apply(self, tangent: Tangent, unknowns: Reals, out: Reals, prestress: bool = False) -> Array: ...

    @abstractmethod
    def filtered(self, forces: Reals, operation: Filter, out: Reals | None) -> float:
        """Let ``operation`` turn the spectrum of the fluctuation in ``forces`` into that of ``out``, if one is given.

        Return this rank's sum of what it returns.
        """

    def media(self, stiffness: Array) -> list[Array]:
        """Return the part of a uniform stiffness that each of the element's integration rules takes."""
        return [stiffness]

    def diagonal(self, moduli: Array) -> Array | None:
        """Return the diagonal of K at each node, roughly, from the trace of each voxel's stiffness.

        None means that it is no guide to this element.
        """
        return None

    def transform(self, dtype: DTypeLike) -> Transform:
        if (key := np.dtype(dtype)) not in self._transforms:
            self._transforms[key] = Transform(self.grid, self.fft_fields, dtype)
        return self._transforms[key]
