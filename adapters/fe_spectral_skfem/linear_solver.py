"""Sparse solvers for the FE reference: LU for small cells, smoothed-aggregation multigrid for large ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from fe_spectral.extend import Array

#: The most voxels that are factorised, in 2D and in 3D. Beyond that the fill-in costs more than multigrid.
DIRECT_LIMITS = {True: 200_000, False: 2_000}


@dataclass
class Bordered:
    """The matrix [[nodal, right], [left, corner]], whose last six unknowns are the mean strain."""

    nodal: Any
    right: Array
    left: Array
    corner: Array
    symmetric: bool


class SparseSolver:
    """Krylov iterations, preconditioned by the LU or the multigrid of a recent matrix; renewed when it slows."""

    def __init__(self, positions: Array, planar: bool) -> None:
        self.direct = len(positions) <= DIRECT_LIMITS[planar]
        self._positions = positions
        self._inverse: Callable[[Array], Array] | None = None
        self._built_from: Bordered | None = None
        self._fresh_rate = self._rate = 0.0  # iterations for each decade of the residual

    def _build(self, system: Bordered) -> None:
        # A tiny shift holds the rigid motions of the cell, and of islands in a void; the Krylov method undoes it.
        diagonal = np.abs(system.nodal.diagonal())
        shift = 1e-10 * np.where(diagonal > 0, diagonal, diagonal.max() or 1.0)
        if self.direct:
            matrix = (system.nodal + sparse.diags(shift)).tocsc()
            matrix.eliminate_zeros()
            self._inverse = linalg.splu(
                matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
            ).solve
        else:
            import pyamg

            nodal = system.nodal if system.symmetric else (system.nodal + system.nodal.T) / 2
            matrix = (nodal + sparse.diags(shift).tobsr((3, 3))).tobsr((3, 3))
            translations = np.tile(np.eye(3), (len(self._positions), 1))
            smoothing = "jacobi", {"weighting": "local"}  # needs no random start vector, so runs repeat exactly
            hierarchy = pyamg.smoothed_aggregation_solver(
                matrix, translations, smooth=smoothing, improve_candidates=None, max_coarse=100
            )
            self._inverse = hierarchy.aspreconditioner().matvec
        self._built_from = system
        self._fresh_rate = 0.0

    def solve(
        self, system: Bordered, free: Any, nodal: Array, mean: Array, tolerance: float, limit: int
    ) -> tuple[Array, Array, int, bool]:
        """Return the nodal and mean parts of the solution, the iterations, and whether they converged."""
        stale = self._built_from is not system and self._rate > 2 * self._fresh_rate + 3
        if self._inverse is None or stale:
            self._build(system)
        fresh = self._built_from is system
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
        n = len(nodal)
        inverse = self._inverse
        count = 0
        assert inverse is not None
        scale = n**-0.5  # gives the mean stress the same weight in the residual as the nodal forces
        right = scale * system.right[:, free]
        left = scale * system.left[free]
        corner = scale**2 * system.corner[np.ix_(free, free)]
        compliance = np.linalg.inv(
            corner + 1e-9 * scale**2 * (np.abs(system.corner).max() or 1.0) * np.eye(len(corner))
        )

        def multiply(x: Array) -> Array:
            return np.concatenate([system.nodal @ x[:n] + right @ x[n:], left @ x[:n] + corner @ x[n:]])

        def precondition(r: Array) -> Array:
            nonlocal count
            count += 1
            return np.concatenate([_centred(inverse(_centred(r[:n]))), compliance @ r[n:]])

        load = np.concatenate([nodal, scale * mean[free]])
        size = np.linalg.norm(load) or 1.0
        shape = (len(load),) * 2
        matrix, helper = (linalg.LinearOperator(shape, function, dtype=float) for function in (multiply, precondition))
        with np.errstate(all="ignore"):
            if system.symmetric:
                x, status = linalg.cg(matrix, load / size, rtol=max(tolerance, 1e-12), maxiter=limit, M=helper)
            else:
                x, status = linalg.gmres(
                    matrix, load / size, rtol=max(tolerance, 1e-12), restart=60, maxiter=1 + limit // 60, M=helper
                )
        strain = np.zeros(6)
        strain[free] = size * scale * x[n:]
        return size * x[:n], strain, count, status == 0


def _centred(vector: Array) -> Array:
    """Remove the rigid translation."""
    return (vector.reshape(-1, 3) - vector.reshape(-1, 3).mean(axis=0)).ravel()
