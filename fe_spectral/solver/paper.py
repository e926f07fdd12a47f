"""Algorithm 1 of Zeman et al. as it is printed: full Newton steps, each solved to a fixed tolerance."""

import math

import numpy as np

from fe_spectral.base.errors import Cutback
from fe_spectral.linalg.base import Correction
from fe_spectral.solver.equilibrium import Equilibrium
from fe_spectral.solver.pace import Stall

#: A residual below this part of the stress needs no further step to show that the strain has stopped changing.
_EXACT = 1e-14


def algorithm_1(state: Equilibrium) -> None:
    """Return once |strain update| / |mean strain| is small, and the residual too; raise Cutback if they will not be."""
    settings = state.settings
    stall = Stall(state)
    update = math.inf
    while True:
        if state.record_iterate() and (update <= settings.newton_tolerance or state.error <= _EXACT * state.stress):
            return
        if state.acceptable and not state.mean_strain.any():
            return
        if stall.gives_up():
            if state.acceptable and stall.iterations:
                return
            break
        correction = state.correction(settings.linear_tolerance)
        if not math.isfinite(state.slope(correction)):
            break
        state.move(correction, 1.0)
        mean = state.physics.gradient_norm(state.mean_strain)
        update = _strain_norm(state, correction) / mean if mean else 0.0
        state.effort.updates += (update,)
    raise Cutback(f'method "{settings.method}" did not converge (residual {state.relative_error:.1e})')


def _strain_norm(state: Equilibrium, correction: Correction) -> float:
    element = state.element
    change = np.zeros_like(state.unknowns)
    state.vectors.add(change, correction.scale, correction.vector)
    strain = element.blank_field()
    element.strain(change, strain)
    square = element.grid.sum(float(np.square(strain / state.physics.mandel[:, None]).sum()))
    return math.sqrt(square / element.total_points)
