"""What the solver needs from a discretisation, spectral or not."""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.nodes import Nodes
from fe_spectral.grid.serial import Grid, Part
from fe_spectral.model.cell import FULL_BRICKS, Cell
from fe_spectral.model.reflections import Reflections

if TYPE_CHECKING:
    from fe_spectral.physics.base import Physics
    from fe_spectral.physics.tangent import Blocks, Tangent

#: A vector of unknowns starts with the mean engineering strain; the fluctuation follows at this offset.
HEAD = 16


class Element(ABC):
    """Owns the unknowns, the integration points, and B and its transpose.

    Fields at integration points are (components, points), ordered by image of a mirrored cell, by point within the
    voxel and then by voxel. Forces are sums over voxels of unit volume, so their first entries are the number of voxels
    times the mean stress.
    """

    #: Positions of the integration points within a voxel, from -1 to 1 along each axis; all weigh the same.
    points: Array
    #: The length of a vector of unknowns on this rank.
    size: int
    #: Whether ``apply`` takes a tabulated tangent, and one in float32.
    matrix_free = False

    def __init__(self, cell: Cell, grid: Grid, physics: "Physics", reflections: Reflections | None = None) -> None:
        self.cell = cell
        #: Where there is one class, another may take its place.
        self.reflections = reflections or Reflections(cell.boundary)
        self.images = self.reflections.count
        self.nodes = Nodes(grid, cell.boundary)
        self.grid = grid
        self.physics = physics
        self.name = cell.element
        #: The laws get F scaled to the mean J of its brick, so the tangent has a ``Coupling``.
        self.fbar = physics.finite and cell.element == "linear-bbar"

    @property
    def row_length(self) -> int:
        """How many voxels the element's kernels take as one row."""
        return self.grid.voxels

    @property
    def total_points(self) -> int:
        """How many integration points all ranks and images have."""
        return self.images * len(self.points) * self.grid.total_voxels

    @functools.cached_property
    def blocks(self) -> "Blocks":
        """How the element's kernels want tangents stored."""
        from fe_spectral.physics.tangent import Blocks

        return Blocks(self.grid.voxels // self.row_length, self.row_length, len(self.points), self.images)

    def leave_out(self, void: NDArray[np.bool_]) -> None:  # noqa: B027
        """Take note of the voxels that never have stress, before any tangent is stored."""

    def mean(self, vector: Reals) -> Reals:
        """Return the part of a vector of unknowns, or of forces, that belongs to the mean strain."""
        return vector[: self.physics.size]

    def by_class(self, vector: Reals) -> Reals:
        """Return a view of the fluctuation in a vector, as (parity classes, unknowns of a node, the rest)."""
        return vector[HEAD:].reshape(self.images, len(self.physics.unknowns), -1)

    def blank_field(self) -> Array:
        """Return room for a strain or a stress at all integration points."""
        return np.empty((self.physics.size, self.images * len(self.points) * self.grid.voxels))

    def in_image(self, field: Array, image: int) -> Array:
        """Return a view of one image's part of such a field."""
        return field.reshape(len(field), self.images, -1)[:, image]

    @abstractmethod
    def strain(self, unknowns: Array, out: Array) -> None:
        """B: write the engineering strain at the integration points."""

    def solid_strain(self, unknowns: Array, out: Array) -> None:
        """The same, if need be only where ``blocks`` has room."""
        self.strain(unknowns, out)

    @abstractmethod
    def forces(self, stress: Array, out: Array) -> None:
        """The transpose of B, with the integration weights."""

    @abstractmethod
    def apply(self, tangent: "Tangent", unknowns: Reals, out: Reals, prestress: bool = False) -> Array | None:
        """Write K unknowns. A matrix-free element returns the totals of ``elements.sums`` over the cell."""

    @abstractmethod
    def fluctuation(self, unknowns: Array) -> Array:
        """Return the nodal field of the first image without the mean gradient, as ``nodes`` holds one."""

    def voxel_strains(self, unknowns: Array, image: int = 0) -> Iterator[tuple[slice, Array]]:
        """Yield ranges of voxels with their mean engineering strain, (components, voxels in the range)."""
        strain = self.blank_field()
        self.strain(unknowns, strain)
        yield slice(0, self.grid.voxels), voxel_mean(self.in_image(strain, image), len(self.points))

    def part(self, unknowns: Array) -> Part:
        """Return the fluctuation of ``unknowns`` as this rank's part of an array that all ranks share."""
        return Part(unknowns[HEAD:], 0, 0)

    def release(self) -> None:  # noqa: B027
        """Drop work space; it is taken again when it is needed."""


def gauss_points(cell: Cell) -> Array:
    """Return the points of full integration, x varying fastest; a 2D cell has four."""
    pair = (-(3**-0.5), 3**-0.5)
    return np.array(list(itertools.product((0.0,) if cell.planar else pair, pair, pair)))[:, ::-1]


def points_per_voxel(cell: Cell) -> int:
    return len(gauss_points(cell)) if cell.element in FULL_BRICKS else 1


def voxel_mean(field: Array, points: int) -> Array:
    """Average a field at integration points over each voxel."""
    return field if points == 1 else field.reshape(len(field), points, -1).mean(axis=1)
