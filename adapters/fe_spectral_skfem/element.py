"""The FE reference: bilinear or trilinear elements with an assembled matrix. No operator here is spectral."""

import logging
import math
import zlib

import numpy as np

from fe_spectral import Cell
from fe_spectral.extend import (
    ENGINEERING,
    HEAD,
    Array,
    Correction,
    Discretisation,
    Element,
    Grid,
    LinearSolver,
    LinearTask,
    Physics,
    Tangent,
    gauss_points,
)
from fe_spectral_skfem.linear_solver import Bordered, SparseSolver
from fe_spectral_skfem.periodic import PeriodicMesh

log = logging.getLogger("fe_spectral")


def make_element(cell: Cell, grid: Grid, physics: Physics) -> Discretisation:
    if cell.element not in ("linear", "linear-bbar"):
        log.info('the FE reference has no element "%s"; solving with B-bar ("linear-bbar")', cell.element)
        cell = cell.replace(element="linear-bbar")
    element = AssembledElement(cell, grid, physics)
    return Discretisation(element, linear_solver=element)


class AssembledElement(Element, LinearSolver):
    """Small strain only. It solves with the matrix that it assembles."""

    def __init__(self, cell: Cell, grid: Grid, physics: Physics) -> None:
        super().__init__(cell, grid, physics)
        self.points = gauss_points(cell)
        self.size = HEAD + 3 * grid.voxels
        self._unit = min(cell.spacing[: 2 if cell.planar else 3])
        self._mesh = PeriodicMesh(cell, self.points, self._unit, bbar=cell.element == "linear-bbar")
        self._b = self._mesh.b.reshape(6 * len(self.points), -1)
        self._solver = SparseSolver(self._mesh.positions, cell.planar)
        self._assembled: tuple[object, Bordered] | None = None
        self._metric = self._inverse_metric()

    def strain(self, unknowns: Array, out: Array) -> None:
        out[:] = (self._b @ unknowns[HEAD:][self._mesh.dofs].T).reshape(6, -1) + unknowns[:6, None]

    def forces(self, stress: Array, out: Array) -> None:
        out[:6] = stress.sum(axis=1) / len(self.points)
        out[HEAD:] = self._mesh.scatter(stress.reshape(len(self._b), -1).T @ self._b) / len(self.points)

    def _inverse_metric(self) -> Array:
        """|G stress| needs the inverse of B^T B. That matrix is circulant, so three of its columns describe it."""
        local = self._b.T @ (self._b / np.repeat(ENGINEERING, len(self.points))[:, None]) / len(self.points)
        columns = [self._mesh.scatter((self._mesh.dofs == axis) @ local) for axis in range(3)]
        symbol = np.fft.fftn(np.stack(columns, axis=-1).reshape(*self.cell.shape, 3, 3), axes=(0, 1, 2)).real
        symbol[0, 0, 0] = np.eye(3)
        inverse = np.linalg.inv(symbol)
        inverse[0, 0, 0] = 0.0
        return inverse

    def imbalance(self, forces: Array, precise: bool) -> float:
        modes = np.fft.fftn(forces[HEAD:].reshape(*self.cell.shape, 3), axes=(0, 1, 2))
        return math.sqrt(abs(np.einsum("xyzi,xyzij,xyzj", modes.conj(), self._metric, modes))) / self.grid.voxels

    def _system(self, tangent: Tangent) -> Bordered:
        key = tangent.form, zlib.crc32(tangent.coefficients.data), zlib.adler32(tangent.coefficients.data)
        if self._assembled is None or self._assembled[0] != key:
            mesh = self._mesh
            voxels = self.grid.voxels
            count = len(self.points)
            blocks = mesh.blank()
            corner = np.zeros((6, 6))
            right, left = np.empty((2, 6, *mesh.dofs.shape))
            for start in range(0, voxels, 4096):
                part = slice(start, min(start + 4096, voxels))
                tangents = tangent.matrices(part)
                mesh.add_elements(blocks, part, tangents)
                right[:, part] = np.einsum("vgij,igd->jvd", tangents, mesh.b, optimize=True) / count
                left[:, part] = np.einsum("vgij,jgd->ivd", tangents, mesh.b, optimize=True) / count
                corner += tangents.sum(axis=(0, 1)) / count
            borders = (np.array([mesh.scatter(forces) for forces in side]) for side in (right, left))
            self._assembled = (
                key,
                Bordered(mesh.matrix(blocks), next(borders).T, next(borders), corner, tangent.symmetric),
            )
        return self._assembled[1]

    def apply(self, tangent: Tangent, unknowns: Array, out: Array, prestress: bool = False) -> None:
        system = self._system(tangent)
        out[:6] = system.left @ unknowns[HEAD:] + system.corner @ unknowns[:6]
        out[HEAD:] = system.nodal @ unknowns[HEAD:] + system.right @ unknowns[:6]

    def solve(self, tangent: Tangent, residual: Array, task: LinearTask) -> Correction:
        # An assembly costs many iterations, so each is put to more use than a matrix-free solver would.
        tolerance = 0.01 * task.tolerance
        solution = np.zeros(self.size)
        given = self._system(tangent), np.flatnonzero(task.free), residual[HEAD:], residual[:6]
        solution[HEAD:], solution[:6], iterations, converged = self._solver.solve(
            *given, tolerance, task.max_iterations
        )
        return Correction(solution, -1.0, iterations, converged)

    def fluctuation(self, unknowns: Array) -> Array:
        return unknowns[HEAD:].reshape(-1, 3).T * self._unit
