"""A mesh of equal bricks or quadrilaterals, and its element matrices as scikit-fem integrates them."""

import math
from typing import Any

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import linalg

from fe_spectral import Cell
from fe_spectral.extend import Array, Physics
from fe_spectral_skfem.forms import measure_of, stiffness_form

_UNIT = np.eye(3)
#: dP / dF of Hooke's law with both of Lame's constants 1.
_FILLING = np.sum([np.einsum(f"{ij}->ijkl", _UNIT, _UNIT) for ij in ("ij,kl", "ik,jl", "il,jk")], axis=0).reshape(9, 9)


def tensor_mesh(cell: Cell, unit: float = 1.0) -> tuple[Any, Any]:
    """Return the cell's mesh, with lengths in ``unit``, and the voxel indices of each of its nodes."""
    dimension = 2 if cell.planar else 3
    spacing = np.array(cell.spacing[:dimension]) / unit
    lines = [np.arange(n + 1) * h for n, h in zip(cell.shape, spacing)]
    mesh = (skfem.MeshQuad if cell.planar else skfem.MeshHex).init_tensor(*lines)
    return mesh, np.rint(mesh.p / spacing[:, None]).astype(int)


def node_counts(cell: Cell) -> tuple[int, ...]:
    """Return how many nodes there are along each axis. Opposite faces share theirs if they are periodic."""
    return tuple(count + bounded for count, bounded in zip(cell.shape, cell.boundary.bounded))


class BrickMesh:
    """Elements are in the order of the voxels, z varying fastest, and so are the nodes.

    All elements are congruent, so one is integrated: ``unit_matrices`` holds its matrix for each unit entry of
    the tangent at each point, and the matrix of any element is a combination of those. Weights sum to one.
    """

    def __init__(self, cell: Cell, points: Array, unit: float, physics: Physics) -> None:
        mesh, indices = tensor_mesh(cell, unit)
        shape = cell.shape[: len(indices)]
        corners = indices[:, mesh.t]
        lowest = corners.min(axis=1)
        assert ((corners - lowest[:, None]) == (corners - lowest[:, None])[..., :1]).all(), "elements are not alike"
        self.nodes = np.ravel_multi_index(tuple(corners), node_counts(cell)[: len(shape)], mode="wrap").T[
            np.argsort(np.ravel_multi_index(tuple(lowest), shape))
        ]
        self.dofs = (3 * self.nodes[:, :, None] + np.arange(3)).reshape(len(self.nodes), -1)

        element = skfem.ElementVector(skfem.ElementQuad1() if cell.planar else skfem.ElementHex1(), 3)
        count = len(points)
        size = physics.size
        entries = size * size * count
        basis = skfem.CellBasis(mesh, element, intorder=3, elements=np.zeros(entries, int))
        measure = measure_of(physics.finite, basis.dx if cell.element == "linear-bbar" else None)
        # scikit-fem's quadrature points, put in the solver's order.
        places = np.asarray(basis.global_coordinates())[:, 0].T
        signs = np.sign(places - places.mean(axis=0))
        order = [int((signs == np.sign(point[: len(shape)])).all(axis=1).argmax()) for point in points]
        #: Engineering strain, or F, per nodal displacement: (components, points, degrees of freedom).
        self.b = np.stack([measure(function[0])[:, 0, order] for function in basis.basis], axis=-1)
        units = np.zeros((size, size, count, size, size, count))
        for g, i, j in np.ndindex(count, size, size):
            units[i, j, g, i, j, order[g]] = 1 / basis.dx[0].sum()
        local = stiffness_form(measure).coo_data(basis, tangent=units.reshape(size, size, -1, count)).tolocal()
        corners_each = self.nodes.shape[1]
        # scikit-fem puts the trial function first; here it is (test node, trial node, test axis, trial axis).
        self.unit_matrices = (
            local.reshape(-1, corners_each, 3, corners_each, 3).transpose(0, 3, 1, 4, 2).reshape(entries, -1)
        )

        self._filling: Any = None
        self.node_count = total = math.prod(node_counts(cell))
        pairs, self._slots = np.unique(self.nodes[:, :, None] * total + self.nodes[:, None, :], return_inverse=True)
        self._slots = self._slots.reshape(len(self.nodes), -1)
        self._pattern = (
            (pairs % total).astype(np.int32),
            np.searchsorted(pairs, np.arange(total + 1) * total).astype(np.int32),
        )

    def integrate(self, tangents: Array) -> Array:
        """Return the 3x3 blocks of some elements by pair of nodes, from their tangents by voxel and point."""
        return (tangents.reshape(len(tangents), -1) @ self.unit_matrices).reshape(len(tangents), -1, 3, 3)

    def add_elements(self, blocks: Array, voxels: slice, matrices: Array) -> None:
        """Add what ``integrate`` returns to the ``blocks`` of the whole matrix."""
        for pair, slots in enumerate(self._slots[voxels].T):  # no two elements have the same pair in the same role
            blocks[slots] += matrices[:, pair]

    def blank(self) -> Array:
        return np.zeros((len(self._pattern[0]), 3, 3))

    def matrix(self, blocks: Array) -> Any:
        return sparse.bsr_matrix((blocks, *self._pattern), shape=(3 * self.node_count,) * 2)

    def fill_voids(self, displacement: Array, loose: NDArray[np.bool_]) -> None:
        """Move the ``loose`` degrees of freedom as in an elastic filling, so that pores keep their shape."""
        if self._filling is None:
            blocks = self.blank()
            self.add_elements(blocks, slice(None), self.integrate(np.tile(_FILLING, (1, self.b.shape[1], 1, 1))))
            self._filling = self.matrix(blocks).tocsr()
        rows = self._filling[loose]
        displacement[loose] = linalg.cg(rows[:, loose], -(rows @ (displacement * ~loose)), rtol=1e-3)[0]

    def scatter(self, forces: Array) -> Array:
        """Sum forces by element and local degree of freedom into the nodes."""
        return np.bincount(self.dofs.ravel(), forces.ravel(), 3 * self.node_count)
