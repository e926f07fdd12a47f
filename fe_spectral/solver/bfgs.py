"""Limited-memory BFGS on top of an inexact tangent: what the steps so far reveal about the true one."""

from collections import deque

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.linalg.base import Correction
from fe_spectral.solver.equilibrium import Equilibrium

_MEMORY = 12


class Bfgs:
    def __init__(self, state: Equilibrium) -> None:
        self._state = state
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        self._last: tuple[Array, Array] | None = None

    def _remember(self) -> None:
        state = self._state
        if self._last is not None:
            step, change = state.unknowns - self._last[0], state.residual - self._last[1]
            if (curvature := state.vectors.dot(step, change)) > 0:
                self._pairs.append((step, change, curvature))
        self._last = state.unknowns.copy(), state.residual.copy()

    def correction(self, tolerance: float) -> Correction:
        """The two-loop recursion, with a linear solve on the law's tangent in its middle."""
        self._remember()
        vectors = self._state.vectors
        residual = self._state.residual.copy()
        weights = []
        for step, change, curvature in reversed(self._pairs):
            weights.append(vectors.dot(step, residual) / curvature)
            vectors.add(residual, -weights[-1], change)
        plain = self._state.correction(tolerance, residual)
        direction = np.zeros_like(residual)
        vectors.add(direction, plain.scale, plain.vector)
        for (step, change, curvature), weight in zip(self._pairs, reversed(weights)):
            vectors.add(direction, -weight - vectors.dot(change, direction) / curvature, step)
        return Correction(direction, 1.0, plain.iterations, plain.converged)
