"""Three ways to equilibrium: inexact Newton, iterative refinement for a linear cell, and the paper's Algorithm 1.

Each returns once the state has converged, and raises Cutback if it will not.
"""

import math

import numpy as np

from fe_spectral.base.errors import Cutback
from fe_spectral.linalg.base import Correction
from fe_spectral.solver.acceleration import Acceleration
from fe_spectral.solver.collapse import CollapseWatch
from fe_spectral.solver.equilibrium import Equilibrium
from fe_spectral.solver.line_search import line_search
from fe_spectral.solver.pace import Forcing, Stall

#: Iterations without headway before a state that is within the tolerance stands, and before any other is given up.
_SETTLED = 4
_PATIENCE = 12
#: Without pores a linear cell is no mechanism, so a CG run that gives up is tried this often again, each time longer.
_RETRIES = 2


def newton(state: Equilibrium) -> None:
    try:
        _iterate(state)
    finally:
        blended = state.body.be_cautious(False)
    if not state.acceptable:
        raise Cutback(f"Newton did not converge (residual {state.relative_error:.1e})")
    if blended:  # the converged state is to have its own tangent
        state.evaluate()


def _iterate(state: Equilibrium) -> None:
    forcing, stall, acceleration, collapse = Forcing(), Stall(), Acceleration(state), CollapseWatch(state)
    for _ in range(state.settings.max_iterations):
        if _done(state):
            return
        before = state.error
        stalled = stall.update(before)
        if stalled > _PATIENCE or (stalled >= _SETTLED and state.acceptable and not state.to_double_precision()):
            return
        tolerance = forcing.tolerance(before, state.target())
        correction = acceleration.correction(tolerance)
        if not math.isfinite(slope := state.slope(correction)):
            if state.to_double_precision():
                continue
            return
        length = line_search(state, correction, slope)

        drop = state.error / before
        forcing.update(drop, length)
        state.body.be_cautious(forcing.cut_short)
        if state.error <= state.tolerated():
            continue
        sound = correction.converged and slope < 0
        collapse.check(correction, sound, drop)
        if not correction.converged or stalled == _PATIENCE // 2:
            state.to_double_precision()
        if acceleration.review(drop, tolerance, sound, stalled):
            stall = Stall()
    _done(state)


def refine(state: Equilibrium) -> None:
    """Solve a linear cell: one CG run, whose residual is renewed in double precision whenever it needs to be."""
    resume, mechanism = False, False
    retries = 0 if state.body.porous else _RETRIES
    for _ in range(state.settings.max_iterations):
        if _done(state):
            return
        before, was_acceptable = state.error, state.acceptable
        # The stress that the tolerance refers to still falls while the residual is a large part of it.
        correction = state.correction(0.7 * state.target() / before, resume=resume)
        finite = math.isfinite(state.slope(correction))
        if not (finite and correction.converged) and state.to_double_precision():
            continue  # single precision has met its limit; what it found may be far off
        if not finite:
            break
        state.move(correction, 1.0)
        if was_acceptable and not state.acceptable:
            state.move(correction, -1.0)
        resume = correction.converged and state.error < 0.1 * before
        if state.error <= 0.9 * before or state.converged or state.to_double_precision():
            continue
        mechanism = state.body.porous and not correction.converged and state.attempt.end.carries_stress
        if correction.converged or not retries or correction.iterations >= state.settings.max_linear_iterations:
            break
        retries -= 1
    if _done(state) or state.acceptable:
        return
    if mechanism:
        raise Cutback("the solid cannot carry the prescribed stress: no load path is stiff against it")
    hint = "round-off or max_linear_iterations limits it; loosen the tolerance, or model a very soft phase as void"
    raise Cutback(f"the residual stays at {state.relative_error:.1e}: {hint}")


def algorithm_1(state: Equilibrium) -> None:
    """Full Newton steps until |strain update| / |mean strain| is small, and the residual within the tolerance."""
    settings = state.settings
    stall = Stall()
    update = math.inf
    for _ in range(settings.max_iterations):
        if _done(state) and (update <= settings.newton_tolerance or state.error <= 1e-14 * state.stress):
            return
        stalled = stall.update(state.error)
        if state.acceptable and (stalled >= _SETTLED or not state.mean_strain.any()):
            return
        correction = state.correction(settings.linear_tolerance)
        if stalled > _PATIENCE or not math.isfinite(state.slope(correction)):
            break
        state.move(correction, 1.0)
        mean = state.physics.gradient_norm(state.mean_strain)
        update = _strain_norm(state, correction) / mean if mean else 0.0
        state.effort.updates += (update,)
    raise Cutback(f'method "{settings.method}" did not converge (residual {state.relative_error:.1e})')


def _done(state: Equilibrium) -> bool:
    state.effort.residuals += (state.relative_error,)
    state.accuracy.observe()
    return state.converged


def _strain_norm(state: Equilibrium, correction: Correction) -> float:
    element, change = state.element, np.zeros_like(state.unknowns)
    state.vectors.add(change, correction.scale, correction.vector)
    strain = element.blank_field()
    element.strain(change, strain)
    square = element.grid.sum(float(np.square(strain / state.physics.mandel[:, None]).sum()))
    return math.sqrt(square / (len(element.points) * element.grid.total_voxels))
