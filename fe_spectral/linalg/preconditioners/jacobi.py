"""A local term beside another preconditioner. Soft strands that dangle in pores are all but invisible to Green's."""

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.base import HEAD
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.grid.serial import Grid
from fe_spectral.linalg.base import LinearTask
from fe_spectral.linalg.preconditioners.base import Preconditioner
from fe_spectral.linalg.vectors import Vectors
from fe_spectral.physics.tangent import Tangent

#: Beside pores, Jacobi's term pays from this ratio between the solids on.
_CONTRAST = 5.0


def with_jacobi_if_it_pays(other: Preconditioner, element: SpectralElement, tangent: Tangent) -> Preconditioner:
    if not len(tangent.index) or tangent.coefficients[:, : tangent.form].any(axis=1).all():
        return other
    diagonal = element.diagonal(tangent.traces().astype(float)) if tangent.contrast(element.grid) > _CONTRAST else None
    return other if diagonal is None else PlusJacobi(other, diagonal, element.grid)


class PlusJacobi(Preconditioner):
    def __init__(self, other: Preconditioner, diagonal: Array, grid: Grid) -> None:
        """``diagonal`` has a value for each node, and is overwritten."""
        self._other = other
        self._grid = grid
        self._exact = self._weights = np.divide(1.0, diagonal, out=diagonal, where=diagonal > 0)

    def set_up(self, tangent: Tangent, task: LinearTask) -> None:
        self._other.set_up(tangent, task)
        self.modulus = self._other.modulus
        if self._weights.dtype != tangent.dtype:
            self._weights = self._exact.astype(tangent.dtype, copy=False)

    def apply(self, forces: Reals, out: Reals) -> float:
        product = self._other.apply(forces, out)
        vectors, nodes = Vectors(self._grid), len(self._weights)
        pairs = zip(out[HEAD:].reshape(-1, nodes), forces[HEAD:].reshape(-1, nodes))
        return product + self._grid.sum(sum(vectors.add_weighted(y, self._weights, x) for y, x in pairs))
