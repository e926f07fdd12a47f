"""The projection G, which plays the part of B in an FE code, as a SciPy operator."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.compute.memory import aligned
from fe_spectral.elements.fourier import FourierElement
from fe_spectral.grid.serial import Grid
from fe_spectral.linalg.uniform_medium import UniformMedium
from fe_spectral.model.cell import AUTO, Cell
from fe_spectral.physics.small_strain import SMALL_STRAIN
from fe_spectral.physics.voigt import MANDEL
from fe_spectral.solver.backends import spectral_element


class Projection(LinearOperator):
    """The orthogonal projection of a cell's element onto compatible strain fluctuations.

    It acts on flattened fields of ``field_shape``: (6, integration points a voxel, nx, ny, nz), in Mandel
    components xx, yy, zz, sqrt(2) xy, sqrt(2) xz, sqrt(2) yz. A strain fluctuation is compatible if G leaves it
    alone, and a stress is in equilibrium if G takes it to zero.

    >>> G = Projection(Cell(np.zeros((4, 5), int)))
    >>> strain = G @ np.random.default_rng(0).normal(size=G.shape[0])
    >>> np.allclose(G @ strain, strain)
    True
    """

    def __init__(self, cell: Cell) -> None:
        if cell.element == AUTO:
            raise InputError('Projection has no materials for element = "auto" to choose from; name the element')
        if cell.finite:
            raise InputError('Projection acts on symmetric strains; give it a cell with kinematics = "small"')
        if not cell.boundary.periodic:
            raise InputError('Projection acts on periodic fields; give it a cell with boundary = "periodic"')
        self._element = spectral_element(cell, Grid(cell.shape), SMALL_STRAIN)
        self._medium = UniformMedium(self._element, SMALL_STRAIN.identity, np.float64)
        self.field_shape = (SMALL_STRAIN.size, len(self._element.points), *cell.shape)
        super().__init__(np.float64, (int(np.prod(self.field_shape)),) * 2)

    def _unknowns(self, field: ArrayLike) -> Array:
        """Return the unknowns whose strain is nearest to ``field``."""
        element = self._element
        if np.size(field) != self.shape[0]:
            raise InputError(f"expected a field of shape {self.field_shape}, found {np.shape(field)}")
        forces, unknowns = aligned(element.size), aligned(element.size)
        element.forces(np.ascontiguousarray(np.reshape(field, (SMALL_STRAIN.size, -1)) / MANDEL[:, None]), forces)
        self._medium.solve(forces, unknowns)
        return unknowns

    def _matvec(self, field: Array) -> Array:
        strain = self._element.blank_field()
        self._element.strain(self._unknowns(field), strain)
        return (strain / MANDEL[:, None]).ravel()

    def _adjoint(self) -> "Projection":
        return self

    def displacement(self, strain: ArrayLike) -> Array:
        """Return the periodic displacement, (3, nx, ny, nz), behind the compatible part of a strain field.

        It is given where the element has its nodes: at voxel centres for ``fourier``, else at lowest corners.
        """
        element = self._element
        unknowns = self._unknowns(strain)
        if isinstance(element, FourierElement):
            nodal = element.fluctuation_at_centres(unknowns)
        else:
            nodal = element.fluctuation(unknowns)
        return nodal.reshape(3, *element.cell.shape)
