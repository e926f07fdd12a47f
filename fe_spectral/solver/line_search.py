"""How far to go along a Newton correction."""

import math

from fe_spectral.base.errors import NotFinite
from fe_spectral.linalg.base import Correction
from fe_spectral.solver.equilibrium import Equilibrium

_TRIALS = 25


def line_search(state: Equilibrium, correction: Correction, slope: float) -> float:
    """Move to near where the directional derivative, ``slope`` at the start, changes sign; return the length.

    The full step is tried first. If the correction is no descent direction, the residual has to fall instead.
    """
    before, reached, length = state.error, 0.0, 1.0
    low, low_slope, high, high_slope = 0.0, slope, math.inf, math.inf
    for trial in range(_TRIALS):
        try:
            move, reached = length - reached, length
            state.move(correction, move)
            now = state.slope(correction)
        except NotFinite:
            if trial == _TRIALS - 1 or length < 1e-9:
                raise
            now = math.inf
        if now < math.inf:
            if slope >= 0:
                if state.error < before or trial >= 3:
                    break
            elif 0.7 * slope <= now <= -0.1 * slope or state.error < 0.7 * before or state.error <= state.tolerated():
                break
        if slope >= 0:
            length /= 3
            continue
        if now < 0:
            low, low_slope = length, now
        else:
            high, high_slope = length, now
        if high < math.inf:
            if high - low < 1e-3 * high and now < math.inf:  # the slope jumps here
                break
            length = low + (high - low) * min(max(low_slope / (low_slope - high_slope), 0.1), 0.9)
        elif length < 100:
            length *= min(slope / (slope - now), 5.0) if now > slope else 5.0
        else:
            break
    return reached
