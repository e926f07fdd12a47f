"""How far to go along a Newton correction."""

import math
from typing import NamedTuple

from fe_spectral.base.errors import NotFinite
from fe_spectral.linalg.base import Correction
from fe_spectral.solver.equilibrium import Equilibrium

_TRIALS = 25
#: A length is taken if it leaves a slope within these parts of the first one, or less than this of the residual.
_SLOPE_LEFT = 0.7
_SLOPE_OVERSHOT = -0.1
_RESIDUAL_LEFT = 0.7
#: A new length stays this part of the bracket away from its ends. Within a bracket this narrow the slope jumps.
_BRACKET_MARGIN = 0.1
_NARROWEST = 1e-3
#: Without a bracket the length grows by at most this factor a trial, up to the longest; NaN cuts it to the shortest.
_GROWTH = 5.0
_LONGEST = 100.0
_SHORTEST = 1e-9
#: A correction that is no descent direction is divided by this, at most this often.
_UPHILL_CUT = 3.0
_UPHILL_TRIALS = 3
_CUT_SHORT = 0.5


class NewtonStep(NamedTuple):
    """What came of a correction."""

    linear_iterations: int
    #: The linear solve reached its tolerance.
    solved: bool
    descends: bool
    length: float
    #: The residual after the step, over that before it.
    drop: float

    @property
    def sound(self) -> bool:
        return self.solved and self.descends

    @property
    def cut_short(self) -> bool:
        return self.length < _CUT_SHORT


def line_search(state: Equilibrium, correction: Correction) -> NewtonStep:
    """Move along a correction, trying its full length first. If the linear solver has broken down, stay."""
    slope = state.slope(correction)
    before = state.error
    if not math.isfinite(slope):
        return NewtonStep(correction.iterations, solved=False, descends=False, length=0.0, drop=1.0)
    line = _Line(state, correction)
    if slope < 0:
        _to_least_energy(line, slope)
    else:
        _to_smaller_residual(line)
    return NewtonStep(correction.iterations, correction.converged, slope < 0, line.length, state.error / before)


class _Line:
    def __init__(self, state: Equilibrium, correction: Correction) -> None:
        self.state = state
        self.first_error = state.error
        self.length = 0.0
        self._correction = correction
        self._trials = 0

    def slope_at(self, length: float) -> float:
        """Move there. The slope counts as infinite where a law gives NaN, while a shorter trial can follow."""
        move = length - self.length
        self.length = length
        self._trials += 1
        try:
            self.state.move(self._correction, move)
        except NotFinite:
            if self._trials == _TRIALS or length < _SHORTEST:
                raise
            return math.inf
        return self.state.slope(self._correction)


def _to_least_energy(line: _Line, first_slope: float) -> None:
    """Bracket the length at which the slope changes sign, and close in on it by the secant rule."""
    state, length = line.state, 1.0
    low, low_slope = 0.0, first_slope
    high, high_slope = math.inf, math.inf
    for _ in range(_TRIALS):
        slope = line.slope_at(length)
        if slope < math.inf:
            level = _SLOPE_OVERSHOT <= slope / first_slope <= _SLOPE_LEFT
            if level or state.error < _RESIDUAL_LEFT * line.first_error or state.error <= state.tolerated():
                return
        if slope < 0:
            low, low_slope = length, slope
        else:
            high, high_slope = length, slope
        if high < math.inf:
            if high - low < _NARROWEST * high and slope < math.inf:
                return
            root = low_slope / (low_slope - high_slope)
            length = low + (high - low) * min(max(root, _BRACKET_MARGIN), 1 - _BRACKET_MARGIN)
        elif length < _LONGEST:
            length *= min(first_slope / (first_slope - slope), _GROWTH) if slope > first_slope else _GROWTH
        else:
            return


def _to_smaller_residual(line: _Line) -> None:
    for trial in range(_TRIALS):
        finite = line.slope_at(_UPHILL_CUT**-trial) < math.inf
        if finite and (line.state.error < line.first_error or trial >= _UPHILL_TRIALS):
            return
