"""Sparse solvers for the FE reference: LU for small cells, smoothed-aggregation multigrid for large ones."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from fe_spectral.extend import Array
from fe_spectral_skfem.assembly import Bordered

#: The most voxels that are factorised, in 2D and in 3D. Beyond that the fill-in costs more than multigrid.
DIRECT_LIMITS = {True: 200_000, False: 2_000}


def held(nodal: Any) -> Any:
    """A tiny shift holds the rigid motions of the cell, and of islands in a void; the Krylov method undoes it."""
    diagonal = np.abs(nodal.diagonal())
    shift = 1e-10 * np.where(diagonal > 0, diagonal, diagonal.max() or 1.0)
    return (nodal + sparse.diags(shift).tobsr((3, 3))).tobsr((3, 3))


def factorised(matrix: Any, least_pivot: float = 0.01) -> Any:
    matrix = matrix.tocsc()
    matrix.eliminate_zeros()
    return linalg.splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=least_pivot, options={"SymmetricMode": True})


def multigrid(matrix: Any, coarse_solver: Any = "pinv") -> Callable[[Array], Array]:
    import pyamg

    translations = np.tile(np.eye(3), (matrix.shape[0] // 3, 1))
    smoothing = "jacobi", {"weighting": "local"}  # needs no random start vector, so runs repeat exactly
    hierarchy = pyamg.smoothed_aggregation_solver(
        matrix, translations, smooth=smoothing, improve_candidates=None, max_coarse=100, coarse_solver=coarse_solver
    )
    return hierarchy.aspreconditioner().matvec


class FreeSystem:
    """A bordered matrix over the nodal unknowns and the free components of the mean strain, as one vector."""

    def __init__(self, system: Bordered, free: Any) -> None:
        self._nodal, self._free = system.nodal, free
        self._nodes, self._means = system.right.shape
        solid = system.solid_nodes()
        self._movable = solid.repeat(3) & ~system.supports.held.ravel()
        self._rigid = system.supports.rigid_motions(solid)
        self._scale = scale = self._nodes**-0.5  # gives the mean stress the same weight as the nodal forces
        self._right = scale * system.right[:, free]
        self._left = scale * system.left[free]
        self._corner = scale**2 * system.corner[np.ix_(free, free)]
        #: The corner, made regular.
        self.stiffness = self._corner + 1e-9 * scale**2 * (np.abs(system.corner).max() or 1.0) * np.eye(len(free))

    def forces(self, nodal: Array, mean: Array) -> Array:
        return np.concatenate([self._centred(nodal), self._scale * mean[self._free]])

    def unknowns(self, x: Array) -> tuple[Array, Array]:
        mean = np.zeros(self._means)
        mean[self._free] = self._scale * x[self._nodes :]
        return x[: self._nodes], mean

    def multiply(self, x: Array) -> Array:
        nodal, mean = x[: self._nodes], x[self._nodes :]
        forces = self._centred(self._nodal @ nodal + self._right @ mean)
        return np.concatenate([forces, self._left @ nodal + self._corner @ mean])

    def precondition(self, r: Array, inverse: Callable[[Array], Array], compliance: Array) -> Array:
        return np.concatenate([self._centred(inverse(self._centred(r[: self._nodes]))), compliance @ r[self._nodes :]])

    def _centred(self, vector: Array) -> Array:
        """Remove the rigid motion of the solid, and leave nothing where it is held or inside a void."""
        return (vector - self._rigid @ (vector @ self._rigid)) * self._movable


class SparseSolver:
    """Krylov iterations, preconditioned by the LU or the multigrid of a recent matrix; renewed when it slows."""

    def __init__(self, voxels: int, planar: bool) -> None:
        self.direct = voxels <= DIRECT_LIMITS[planar]
        self._inverse: Callable[[Array], Array] | None = None
        self._built_from: Any = None
        self._fresh_rate = self._rate = 0.0  # iterations for each decade of the residual

    def _build(self, system: Bordered) -> None:
        nodal = system.nodal
        if self.direct:
            self._inverse = factorised(held(nodal)).solve
        else:
            self._inverse = multigrid(held(nodal if system.symmetric else (nodal + nodal.T) / 2))
        self._built_from = nodal
        self._fresh_rate = 0.0

    def solve(
        self, system: Bordered, free: Any, nodal: Array, mean: Array, tolerance: float, limit: int
    ) -> tuple[Array, Array, int, bool]:
        """Return the nodal and mean parts of the solution, the iterations, and whether they converged."""
        stale = self._built_from is not system.nodal and self._rate > 2 * self._fresh_rate + 3
        if self._inverse is None or stale:
            self._build(system)
        fresh = self._built_from is system.nodal
        outcome = self._iterate(system, free, nodal, mean, tolerance, min(limit, 1000 if fresh else 60))
        self._rate = outcome[2] / max(1.0, -math.log10(tolerance))
        self._fresh_rate = self._fresh_rate or self._rate
        if outcome[3] or fresh:
            return outcome
        self._build(system)
        return self.solve(system, free, nodal, mean, tolerance, limit)

    def _iterate(
        self, system: Bordered, free: Any, nodal: Array, mean: Array, tolerance: float, limit: int
    ) -> tuple[Array, Array, int, bool]:
        inverse = self._inverse
        count = 0
        assert inverse is not None
        whole = FreeSystem(system, free)
        compliance = np.linalg.inv(whole.stiffness)

        def precondition(r: Array) -> Array:
            nonlocal count
            count += 1
            return whole.precondition(r, inverse, compliance)

        load = whole.forces(nodal, mean)
        size = np.linalg.norm(load) or 1.0
        shape = (len(load),) * 2
        matrix, helper = (linalg.LinearOperator(shape, each, dtype=float) for each in (whole.multiply, precondition))
        with np.errstate(all="ignore"):
            if system.symmetric:
                x, status = linalg.cg(matrix, load / size, rtol=max(tolerance, 1e-12), maxiter=limit, M=helper)
            else:
                x, status = linalg.gmres(
                    matrix, load / size, rtol=max(tolerance, 1e-12), restart=60, maxiter=1 + limit // 60, M=helper
                )
        return *whole.unknowns(size * x), count, status == 0
