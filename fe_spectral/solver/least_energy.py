"""The solve of a linear cell under a mean strain, for its energy alone.

Each step of CG lowers the energy by a known *gain*, and the energy's error is the sum of the gains still to come.
That sum is estimated from how fast the gains have been falling.
"""

import math
from collections.abc import Sequence

import numpy as np

from fe_spectral.base.errors import Cutback
from fe_spectral.solver.equilibrium import FALLEN_APART, Equilibrium

#: Gains are compared between the last two windows, each of this part of the steps so far, and of at least so many.
_WINDOW = 0.25
_SHORTEST_WINDOW = 2
#: CG slows down as it goes, so this many times the sum of a geometric series is allowed for ...
_SAFETY = 4.0
#: ... or this many windows' gain, if the gains have stopped falling.
_MOST_WINDOWS = 20.0
#: A run of CG ends at this drop of its residual, which is then renewed in double precision.
_DROP_OF_A_RUN = 1e-4
#: What round-off may leave of the energy that a run has gained, in units of the precision.
_DRIFT = 1.0
#: A run is futile if the energy, worked out anew, has not fallen by this part of itself.
_FUTILE = 1e-14


def gain_to_come(gains: Sequence[float]) -> float:
    """Estimate the sum of all later gains.

    >>> round(gain_to_come([1000.0, 100.0, 10.0, 1.0]), 3)
    0.444
    """
    window = max(_SHORTEST_WINDOW, round(_WINDOW * len(gains)))
    if len(gains) < 2 * window:
        return math.inf
    last, before = sum(gains[-window:]), sum(gains[-2 * window : -window])
    return last * (min(_SAFETY * last / (before - last), _MOST_WINDOWS) if last < before else _MOST_WINDOWS)


def minimise(state: Equilibrium, accuracy: float) -> float:
    """Lower strain . stress until its error is within ``accuracy`` of it, and return the estimate of that error."""
    voxels = state.body.grid.total_voxels
    gains: list[float] = []
    energy, error = _energy(state), math.inf
    for run in range(state.settings.max_iterations):
        if state.stress <= FALLEN_APART * state.body.porous_modulus:
            return abs(energy)  # no solid crosses the cell, and the true energy is zero
        first = len(gains)

        def enough(step: int, gain: float, first: int = first, energy: float = energy) -> bool:
            gains[first + step - 1 :] = [gain / voxels]  # a run may start again with another preconditioner
            return step >= _SHORTEST_WINDOW and gain_to_come(gains) <= accuracy * (energy - sum(gains[first:]))

        correction = state.correction(_DROP_OF_A_RUN, resume=run > 0, enough=enough)
        if not correction.scale:
            return 0.0
        drift = _DRIFT * float(np.finfo(state.body.dtype).eps)
        if not (correction.converged and math.isfinite(state.slope(correction))) and state.to_double_precision():
            del gains[first:]
            continue
        state.move(correction, 1.0)
        before, energy = energy, _energy(state)
        error = gain_to_come(gains) + drift * abs(before - energy)
        if correction.converged and error <= accuracy * energy:
            return error
        if not before - energy > _FUTILE * before and not state.to_double_precision():
            return min(error, _FUTILE * before) if correction.converged else _given_up(error, energy)
    return _given_up(error, energy)


def _energy(state: Equilibrium) -> float:
    work_of_residual = state.vectors.dot(state.residual, state.unknowns) / state.body.grid.total_voxels
    return float(state.mean_stress @ state.mean_strain) + work_of_residual


def _given_up(error: float, energy: float) -> float:
    raise Cutback(
        f"the energy's error stays at about {error / abs(energy):.1e}: round-off or max_linear_iterations limits it; "
        "ask for less accuracy, or model a very soft phase as void"
    )
