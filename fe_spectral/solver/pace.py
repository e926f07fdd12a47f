"""How hard each Newton step solves its linear system, and when Newton has stopped getting anywhere."""

import math

from fe_spectral.solver.equilibrium import Equilibrium
from fe_spectral.solver.line_search import NewtonStep

#: The loosest tolerance of a linear solve, while full steps are taken and after one has had to be cut short.
_LOOSEST = 0.1
_LOOSEST_WHEN_CUT = 0.3
#: Eisenstat and Walker's factor: the tolerance follows the square of the last drop of the residual.
_FORCING = 0.9
#: The last solve aims at this part of the target, so that it is not missed narrowly.
_MARGIN = 0.5
#: A residual has made headway if it is below this part of the least one before it.
HEADWAY = 0.9
#: Iterations without headway before a state that is within the tolerance stands, before single precision is
#: blamed, and before the attempt is given up. Plastic cells often go a few without, while points yield and unload.
_SETTLED = 4
_BLAME_PRECISION = 6
_PATIENCE = 12


class Forcing:
    """The tolerance of the linear solves: tight only where the tangent is a good guide."""

    def __init__(self) -> None:
        self._tolerance = _LOOSEST
        self._cut_short = False

    def tolerance(self, error: float, target: float) -> float:
        return min(max(self._tolerance, _MARGIN * target / error), _MARGIN)

    def review(self, step: NewtonStep) -> None:
        self._cut_short |= step.cut_short
        self._tolerance = _LOOSEST_WHEN_CUT if self._cut_short else min(_LOOSEST, _FORCING * step.drop**2)


class Stall:
    """Counts the iterations since the residual was last clearly smaller than ever."""

    def __init__(self, state: Equilibrium) -> None:
        self._state = state
        self._left = state.settings.max_iterations
        self._least = math.inf
        self.iterations = 0

    def gives_up(self) -> bool:
        """Take note of an iterate that has not converged, and return whether it is to be the last."""
        state = self._state
        if state.error < HEADWAY * self._least:
            self._least = state.error
            self.iterations = 0
        else:
            self.iterations += 1
        self._left -= 1
        if self._left < 0 or self.iterations > _PATIENCE:
            return True
        return self.iterations >= _SETTLED and state.acceptable and not state.to_double_precision()

    def review(self, step: NewtonStep) -> None:
        """Go on in double precision if single precision may be what holds Newton up."""
        if not step.solved or self.iterations == _BLAME_PRECISION:
            self._state.to_double_precision()

    def forget(self) -> None:
        """The residuals so far are no measure for those to come."""
        self._least = math.inf
