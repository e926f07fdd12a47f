"""The solve of a linear cell under a mean strain, for its energy alone.

Each step of CG lowers the energy by a known *gain*, and the energy's error is the sum of the gains still to come. They
fall by fits and starts, so they are not extrapolated: the estimate is a multiple of what the last steps have gained.
"""

import math

import numpy as np

from fe_spectral.base.errors import Cutback
from fe_spectral.solver.equilibrium import FALLEN_APART, Equilibrium
from fe_spectral.solver.pace import HEADWAY

#: The last steps are this part of all so far, and at least so many.
_WINDOW = 1 / 4
_SHORTEST_WINDOW = 3
#: The least multiple, and that of the root of the contrast: a stiff grain in a soft phase can hide from CG for long.
_LEAST_SAFETY = 2.0
_SAFETY_OF_CONTRAST = 0.2
#: In a small cell one loose joint is a large part of the whole, and iterations cost little.
_SMALL_CELL = 100_000
_SAFETY_OF_SMALL_CELL = 5.0
#: Coarse bricks lock in bending, so the modes that single precision leaves out may hold this many times as much.
_LOCKING = 1e4
#: A run of CG ends at this drop of its residual, which is then renewed in double precision.
_DROP_OF_A_RUN = 1e-4
#: The round-off in an energy, as a part of that under a uniform strain.
_ROUND_OFF = 1e-15


class _Gains:
    """Follows the runs of CG."""

    def __init__(self, state: Equilibrium, accuracy: float, uniform_energy: float) -> None:
        body = self._body = state.body
        self._solver = state.linear_solver
        self._accuracy = accuracy
        self._contrast = body.contrast if body.linear else body.tangent.contrast(body.grid)
        self._gains: list[float] = []
        self._first = 0
        self._uniform_energy = self._left = uniform_energy

    def start_run(self, energy: float) -> None:
        self._first = len(self._gains)
        self._left = energy

    def forget_run(self) -> None:
        del self._gains[self._first :]

    def are_enough(self, gain: float) -> bool:
        self._gains.append(gain / self._body.grid.total_voxels)
        self._left -= self._gains[-1]
        return (
            len(self._gains) >= self._first + _SHORTEST_WINDOW
            and self.to_come(self._left) <= self._accuracy * self._left
        )

    def to_come(self, energy: float) -> float:
        """Estimate the error of the present ``energy``."""
        return self._safety(energy) * sum(self._gains[-max(_SHORTEST_WINDOW, round(_WINDOW * len(self._gains))) :])

    def _safety(self, energy: float) -> float:
        grid = self._body.grid
        # To Green's operator, the square of a strut's slenderness is as bad as a contrast.
        slenderness = max(grid.shape) if self._body.porous and not self._solver.sees_pores else 1
        # A cell that is far softer than its phases has a contrast of its own.
        softness = self._uniform_energy / max(energy, _ROUND_OFF * self._uniform_energy)
        contrast = max(self._contrast * slenderness**2, softness)
        safety = max(_LEAST_SAFETY, _SAFETY_OF_CONTRAST * math.sqrt(contrast))
        return safety * (_SAFETY_OF_SMALL_CELL if grid.total_voxels < _SMALL_CELL else 1)


def minimise(state: Equilibrium, accuracy: float) -> float:
    """Lower strain . stress until its error is within ``accuracy`` of it, or round-off stops that; return the error."""
    body = state.body
    energy = _energy(state)
    gains = _Gains(state, accuracy, energy)
    noise = _ROUND_OFF * energy
    for _ in range(state.settings.max_iterations):
        if state.stress <= FALLEN_APART * body.porous_modulus:  # no solid crosses the cell
            return abs(energy)
        gains.start_run(energy)
        correction = state.correction(_DROP_OF_A_RUN, resume=True, enough=gains.are_enough)
        if not correction.scale:
            return noise
        if not (correction.converged and math.isfinite(state.slope(correction))) and state.to_double_precision():
            gains.forget_run()
            continue
        before, stress_before = energy, state.stress
        state.move(correction, 1.0)
        energy = _energy(state)
        drift = float(np.finfo(body.dtype).eps) * abs(before - energy)
        error = gains.to_come(energy) + drift + noise
        unseen = _LOCKING * correction.unseen / body.grid.total_voxels
        if unseen > accuracy * energy and state.to_double_precision():
            continue
        if correction.converged and error <= accuracy * energy:
            return error
        if correction.iterations >= state.settings.max_linear_iterations or not math.isfinite(energy):
            break
        headway = before - energy > noise or state.stress < HEADWAY * stress_before
        if not (headway or state.to_double_precision()):  # a whole run has gained nothing
            return noise + abs(before - energy)
    hint = "round-off or max_linear_iterations limits it; ask for less, or model a very soft phase as void"
    raise Cutback(f"the accuracy of {accuracy:g} is not reached: {hint}")


def _energy(state: Equilibrium) -> float:
    work_of_residual = state.vectors.dot(state.residual, state.unknowns) / state.body.grid.total_voxels
    return float(state.mean_stress @ state.mean_strain) + work_of_residual
