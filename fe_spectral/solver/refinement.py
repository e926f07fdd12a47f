"""The solve of a linear cell: one CG run, whose residual is renewed in double precision whenever it needs to be."""

import math

from fe_spectral.base.errors import Cutback
from fe_spectral.linalg.base import Correction
from fe_spectral.solver.equilibrium import Equilibrium
from fe_spectral.solver.pace import HEADWAY

#: CG aims at this part of the target, which still falls while the residual is a large part of the stress.
_MARGIN = 0.7
#: CG keeps its search direction if the renewed residual is below this part of the last.
_ON_COURSE = 0.1
#: Without pores a linear cell is no mechanism, so a CG run that gives up is tried this often again, each time longer.
_RETRIES = 2


def refine(state: Equilibrium) -> None:
    """Return once the state has converged; raise Cutback if it will not."""
    retries = 0 if state.body.porous else _RETRIES
    resume = False
    for _ in range(state.settings.max_iterations):
        if state.record_iterate():
            return
        before = state.error
        correction = state.correction(_MARGIN * state.target() / before, resume=resume)
        finite = math.isfinite(state.slope(correction))
        if not (finite and correction.converged) and state.to_double_precision():
            continue  # single precision has met its limit; what it found may be far off
        if not finite:
            break
        _move_unless_worse(state, correction)
        resume = correction.converged and state.error < _ON_COURSE * before
        if state.error <= HEADWAY * before or state.converged or state.to_double_precision():
            continue
        if correction.converged or not retries or correction.iterations >= state.settings.max_linear_iterations:
            break
        retries -= 1
    if state.record_iterate() or state.acceptable:
        return
    if state.body.porous and state.attempt.end.carries_stress and not correction.converged:
        raise Cutback("the solid cannot carry the prescribed stress: no load path is stiff against it")
    hint = "round-off or max_linear_iterations limits it; loosen the tolerance, or model a very soft phase as void"
    raise Cutback(f"the residual stays at {state.relative_error:.1e}: {hint}")


def _move_unless_worse(state: Equilibrium, correction: Correction) -> None:
    """A state that may stand is not given up for one that may not."""
    was_acceptable = state.acceptable
    state.move(correction, 1.0)
    if was_acceptable and not state.acceptable:
        state.move(correction, -1.0)
