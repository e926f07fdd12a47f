"""The FE reference: bilinear or trilinear elements with an assembled matrix. No operator here is spectral."""

import logging
import math
import zlib

import numpy as np

from fe_spectral import Cell
from fe_spectral.extend import (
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
from fe_spectral_skfem.assembly import Bordered, assemble
from fe_spectral_skfem.linear_solver import SparseSolver
from fe_spectral_skfem.periodic import PeriodicMesh
from fe_spectral_skfem.stability import STIFFENING, negative_mode

log = logging.getLogger("fe_spectral")


def make_element(cell: Cell, grid: Grid, physics: Physics) -> Discretisation:
    if cell.element not in ("linear", "linear-bbar"):
        log.info('the FE reference has no element "%s"; solving with B-bar ("linear-bbar")', cell.element)
        cell = cell.replace(element="linear-bbar")
    element = AssembledElement(cell, grid, physics)
    return Discretisation(element, linear_solver=element)


class AssembledElement(Element, LinearSolver):
    """Small or finite strain. It solves with the matrix that it assembles."""

    def __init__(self, cell: Cell, grid: Grid, physics: Physics) -> None:
        super().__init__(cell, grid, physics)
        self.points = gauss_points(cell)
        self.size = HEAD + 3 * grid.voxels
        self._unit = min(cell.spacing[: 2 if cell.planar else 3])
        self._mesh = PeriodicMesh(cell, self.points, self._unit, physics)
        self._b = self._mesh.b.reshape(physics.size * len(self.points), -1)
        self._solver = SparseSolver(grid.voxels, cell.planar)
        self._assembled: tuple[object, Bordered] | None = None
        self._metric = self._inverse_metric()

    def strain(self, unknowns: Array, out: Array) -> None:
        out[:] = (self._b @ unknowns[HEAD:][self._mesh.dofs].T).reshape(len(out), -1) + self.mean(unknowns)[:, None]

    def forces(self, stress: Array, out: Array) -> None:
        self.mean(out)[:] = stress.sum(axis=1) / len(self.points)
        out[HEAD:] = self._mesh.scatter(stress.reshape(len(self._b), -1).T @ self._b) / len(self.points)

    def _inverse_metric(self) -> Array:
        """|G stress| needs the inverse of B^T B. That matrix is circulant, so three of its columns describe it."""
        weights = np.repeat(self.physics.engineering, len(self.points))
        local = self._b.T @ (self._b / weights[:, None]) / len(self.points)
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
            self._assembled = key, assemble(self._mesh, tangent)
        return self._assembled[1]

    def apply(self, tangent: Tangent, unknowns: Array, out: Array, prestress: bool = False) -> None:
        system = self._system(tangent)
        self.mean(out)[:] = system.left @ unknowns[HEAD:] + system.corner @ self.mean(unknowns)
        out[HEAD:] = system.nodal @ unknowns[HEAD:] + system.right @ self.mean(unknowns)

    def solve(self, tangent: Tangent, residual: Array, task: LinearTask) -> Correction:
        # An assembly costs many iterations, so each is put to more use than a matrix-free solver would.
        tolerance = 0.01 * task.tolerance
        solution = np.zeros(self.size)
        system = self._system(tangent).mapped(task.mean_map, self.grid.voxels)
        given = system, np.flatnonzero(task.free), residual[HEAD:], self.mean(residual)
        solution[HEAD:], self.mean(solution)[:], iterations, converged = self._solver.solve(
            *given, tolerance, task.max_iterations
        )
        if self.physics.finite and not (solid := system.solid_nodes()).all():
            self._mesh.fill_voids(solution[HEAD:], solid)
        return Correction(solution, -1.0, iterations, converged)

    def unstable_mode(self, tangent: Tangent, forces: Array, task: LinearTask) -> Array | None:
        system = assemble(self._mesh, tangent, STIFFENING).mapped(task.mean_map, self.grid.voxels)
        found = negative_mode(system, np.flatnonzero(task.free), forces[HEAD:], self._solver.direct)
        if found is None:
            return None
        mode = np.zeros(self.size)
        mode[HEAD:], self.mean(mode)[:] = found
        return mode

    def by_class(self, vector: Array) -> Array:
        return vector[HEAD:].reshape(self.images, -1, 3).swapaxes(1, 2)

    def fluctuation(self, unknowns: Array) -> Array:
        return self.by_class(unknowns)[0] * self._unit
