"""A periodic mesh of equal bricks or quadrilaterals, and its element matrices as scikit-fem integrates them."""

from typing import Any

import numpy as np
import skfem
from scipy import sparse

from fe_spectral import Cell
from fe_spectral.extend import Array
from fe_spectral_skfem.forms import stiffness_form, strain


def tensor_mesh(cell: Cell, unit: float = 1.0) -> tuple[Any, Any]:
    """Return the cell's mesh, with lengths in ``unit``, and the voxel indices of each of its nodes."""
    dimension = 2 if cell.planar else 3
    spacing = np.array(cell.spacing[:dimension]) / unit
    lines = [np.arange(n + 1) * h for n, h in zip(cell.shape, spacing)]
    mesh = (skfem.MeshQuad if cell.planar else skfem.MeshHex).init_tensor(*lines)
    return mesh, np.rint(mesh.p / spacing[:, None]).astype(int)


class PeriodicMesh:
    """Opposite faces share their nodes. Elements are in the order of the voxels, and so are the nodes.

    All elements are congruent, so one is integrated: ``unit_matrices`` holds its matrix for each unit entry of
    the tangent at each point, and the matrix of any element is a combination of those. Weights sum to one.
    """

    def __init__(self, cell: Cell, points: Array, unit: float, bbar: bool) -> None:
        mesh, indices = tensor_mesh(cell, unit)
        shape = cell.shape[: len(indices)]
        corners = indices[:, mesh.t]
        lowest = corners.min(axis=1)
        assert ((corners - lowest[:, None]) == (corners - lowest[:, None])[..., :1]).all(), "elements are not alike"
        self.nodes = np.ravel_multi_index(tuple(corners), shape, mode="wrap").T[
            np.argsort(np.ravel_multi_index(tuple(lowest), shape))
        ]
        self.dofs = (3 * self.nodes[:, :, None] + np.arange(3)).reshape(len(self.nodes), -1)
        self.positions = np.indices(cell.shape).reshape(3, -1).T * np.array(cell.spacing) / unit

        element = skfem.ElementVector(skfem.ElementQuad1() if cell.planar else skfem.ElementHex1(), 3)
        count = len(points)
        basis = skfem.CellBasis(mesh, element, intorder=3, elements=np.zeros(36 * count, int))
        dx = basis.dx if bbar else None
        # scikit-fem's quadrature points, put in the solver's order.
        places = np.asarray(basis.global_coordinates())[:, 0].T
        signs = np.sign(places - places.mean(axis=0))
        order = [int((signs == np.sign(point[: len(shape)])).all(axis=1).argmax()) for point in points]
        #: Engineering strain per nodal displacement, (6, points, degrees of freedom).
        self.b = np.stack([strain(function[0], dx)[:, 0, order] for function in basis.basis], axis=-1)
        units = np.zeros((6, 6, count, 6, 6, count))
        for g, i, j in np.ndindex(count, 6, 6):
            units[i, j, g, i, j, order[g]] = 1 / basis.dx[0].sum()
        local = stiffness_form(dx).coo_data(basis, tangent=units.reshape(6, 6, -1, count)).tolocal()
        corners_each = self.nodes.shape[1]
        # scikit-fem puts the trial function first; here it is (test node, trial node, test axis, trial axis).
        self.unit_matrices = (
            local.reshape(-1, corners_each, 3, corners_each, 3).transpose(0, 3, 1, 4, 2).reshape(36 * count, -1)
        )

        total = len(self.nodes)
        pairs, self._slots = np.unique(self.nodes[:, :, None] * total + self.nodes[:, None, :], return_inverse=True)
        self._slots = self._slots.reshape(total, -1)
        self._pattern = (
            (pairs % total).astype(np.int32),
            np.searchsorted(pairs, np.arange(total + 1) * total).astype(np.int32),
        )

    def add_elements(self, blocks: Array, voxels: slice, tangents: Array) -> None:
        """Add the matrices of some elements, from their tangents (voxels, points, 6, 6), to the 3x3 ``blocks``."""
        matrices = (tangents.reshape(len(tangents), -1) @ self.unit_matrices).reshape(len(tangents), -1, 3, 3)
        for pair, slots in enumerate(self._slots[voxels].T):  # no two elements have the same pair in the same role
            blocks[slots] += matrices[:, pair]

    def blank(self) -> Array:
        return np.zeros((len(self._pattern[0]), 3, 3))

    def matrix(self, blocks: Array) -> Any:
        return sparse.bsr_matrix((blocks, *self._pattern), shape=(3 * len(self.nodes),) * 2)

    def scatter(self, forces: Array) -> Array:
        """Sum forces by element and local degree of freedom into the nodes."""
        return np.bincount(self.dofs.ravel(), forces.ravel(), 3 * len(self.nodes))
