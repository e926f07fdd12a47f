"""Secants in place of tangents, for laws that Newton overshoots near zero strain."""

from typing import Any, Self

from fe_spectral.solver.equilibrium import Equilibrium
from fe_spectral.solver.line_search import NewtonStep


class OvershootGuard:
    """From the first step that is cut short to the end of its block, the body's points move towards their secants."""

    def __init__(self, state: Equilibrium) -> None:
        self._state = state

    def __enter__(self) -> Self:
        return self

    def review(self, step: NewtonStep) -> None:
        if step.cut_short:
            self._state.body.blend_secants(True)

    def __exit__(self, failure: Any, *details: Any) -> None:
        if self._state.body.blend_secants(False) and not failure:
            self._state.evaluate()  # the converged state is to have its own tangent
