"""How hard each Newton step solves its linear system, and when Newton has stopped getting anywhere."""

import math

#: The loosest tolerance of a linear solve, while full steps are taken and after one has had to be cut short.
_LOOSEST = 0.1
_LOOSEST_WHEN_CUT = 0.3
_CUT_SHORT = 0.5
#: Eisenstat and Walker's factor: the tolerance follows the square of the last drop of the residual.
_FORCING = 0.9
#: The last solve aims at this part of the target, so that it is not missed narrowly.
_MARGIN = 0.5
#: A residual has made headway if it is below this part of the least one before it.
_HEADWAY = 0.9


class Forcing:
    """The tolerance of the linear solves: tight only where the tangent is a good guide."""

    def __init__(self) -> None:
        self._tolerance = _LOOSEST
        #: The line search has had to cut a step short.
        self.cut_short = False

    def tolerance(self, error: float, target: float) -> float:
        return min(max(self._tolerance, _MARGIN * target / error), _MARGIN)

    def update(self, drop: float, length: float) -> None:
        """Take note of a step of this length that has left ``drop`` of the residual."""
        self.cut_short |= length < _CUT_SHORT
        self._tolerance = _LOOSEST_WHEN_CUT if self.cut_short else min(_LOOSEST, _FORCING * drop**2)


class Stall:
    """Counts the iterations since the residual was last clearly smaller than ever."""

    def __init__(self) -> None:
        self.iterations = 0
        self._least = math.inf

    def update(self, error: float) -> int:
        if error < _HEADWAY * self._least:
            self._least = error
            self.iterations = 0
        else:
            self.iterations += 1
        return self.iterations
