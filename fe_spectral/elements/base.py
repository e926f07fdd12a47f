"""What Newton and the increment loop need from a discretisation, spectral or not."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.grid.serial import Grid, Part
from fe_spectral.model.cell import Cell

if TYPE_CHECKING:
    from fe_spectral.physics.tangent import Tangent

#: A vector of unknowns starts with the mean engineering strain; the fluctuation follows at this offset.
HEAD = 16


@dataclass(frozen=True)
class LinearTask:
    """How one linearised system is to be solved."""

    free: NDArray[np.bool_]  # the mean strain components that are unknown
    tolerance: float  # relative drop of the residual
    max_iterations: int
    method: Literal["newton-cg", "paper", "basic"] = "newton-cg"
    reference_modulus: float | None = None
    #: The matrix is the last one, and the residual is what its correction left: the iteration may go on.
    resume: bool = False
    #: Minimise the residual and not the energy, which spares a nearly singular tangent its long excursions.
    least_residual: bool = False
    #: The iteration gives up after this many steps without progress, and twice as many as it had taken until then.
    patience: int = 300


@dataclass(frozen=True)
class Correction:
    """``scale * vector`` is to be added to the unknowns. The vector may be shorter than they are."""

    vector: Reals
    scale: float
    iterations: int
    converged: bool


class Element(ABC):
    """Owns the unknowns, the integration points, B and its transpose, and the linear solver.

    Fields at integration points are (6, points), ordered by point within the voxel and then by voxel. Forces are
    sums over voxels of unit volume, so their first six entries are the number of voxels times the mean stress.
    """

    #: Positions of the integration points within a voxel, from -1 to 1 along each axis; all weigh the same.
    points: Array
    #: The length of a vector of unknowns on this rank.
    size: int
    #: Whether the linear solver can work in float32, and whether ``apply`` takes a tabulated tangent.
    matrix_free = False

    def __init__(self, cell: Cell, grid: Grid) -> None:
        self.cell, self.grid, self.name = cell, grid, cell.element

    @property
    def row_length(self) -> int:
        """How many voxels the element's kernels take as one row."""
        return self.grid.voxels

    @abstractmethod
    def strain(self, unknowns: Array, out: Array) -> None:
        """B: write the engineering strain at the integration points."""

    @abstractmethod
    def forces(self, stress: Array, out: Array) -> None:
        """The transpose of B, with the integration weights."""

    @abstractmethod
    def imbalance(self, forces: Array, precise: bool) -> float:
        """Return the root mean square of G stress, given the forces of that stress. The mean is left out."""

    @abstractmethod
    def solve(self, tangent: "Tangent", residual: Array, task: LinearTask) -> Correction:
        """Solve K correction = -residual."""

    @abstractmethod
    def apply(self, tangent: "Tangent", unknowns: Reals, out: Reals, prestress: bool = False) -> Array | None:
        """Write K unknowns. A matrix-free element returns the sums of ``tangent.tally`` over the cell."""

    @abstractmethod
    def fluctuation(self, unknowns: Array) -> Array:
        """Return the periodic displacement, as (3, voxels), at the lowest corner of each voxel."""

    def voxel_strains(self, unknowns: Array) -> Iterator[tuple[slice, Array]]:
        """Yield ranges of voxels with their mean engineering strain, (6, voxels in the range)."""
        strain = np.empty((6, len(self.points) * self.grid.voxels))
        self.strain(unknowns, strain)
        yield slice(0, self.grid.voxels), voxel_mean(strain, len(self.points))

    def jacobi(self, moduli: Array) -> Array | None:
        """Return one over the diagonal of K at each node, roughly, from the trace of each voxel's stiffness.

        None means that the element has no use for it.
        """
        return None

    def part(self, unknowns: Array) -> Part:
        """Return the fluctuation of ``unknowns`` as this rank's part of an array that all ranks share."""
        return Part(unknowns[HEAD:], 0, 0)

    def release(self) -> None:  # noqa: B027
        """Drop the linear solver's buffers; it takes them again when it needs them."""


def gauss_points(cell: Cell) -> Array:
    """Return the points of full integration, x varying fastest; a 2D cell has four."""
    pair = (-(3**-0.5), 3**-0.5)
    return np.array(list(itertools.product((0.0,) if cell.planar else pair, pair, pair)))[:, ::-1]


def points_per_voxel(cell: Cell) -> int:
    return len(gauss_points(cell)) if cell.element in ("linear", "linear-bbar") else 1


def voxel_mean(field: Array, points: int) -> Array:
    """Average a field at integration points over each voxel."""
    return field if points == 1 else field.reshape(len(field), points, -1).mean(axis=1)
