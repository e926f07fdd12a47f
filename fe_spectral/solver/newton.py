"""Three ways to equilibrium: inexact Newton, iterative refinement for a linear cell, and the paper's Algorithm 1.

Each returns once the state has converged, and raises Cutback if it will not.
"""

import math

import numpy as np

from fe_spectral.elements.base import Correction
from fe_spectral.errors import Collapse, Cutback
from fe_spectral.solver.bfgs import Bfgs
from fe_spectral.solver.equilibrium import Equilibrium
from fe_spectral.solver.line_search import line_search
from fe_spectral.voigt import MANDEL

_LOOSEST = 0.1
#: Iterations without a clearly smaller residual before an attempt is given up.
_PATIENCE = 12
#: Accelerated iterations before a poor tangent is replaced by finite differences.
_BFGS_TRIAL = 15


def newton(state: Equilibrium) -> None:
    forcing, least, idle, slow, accelerated = _LOOSEST, math.inf, 0, 0, 0
    bfgs: Bfgs | None = None
    stiffest, mechanisms = 0.0, 0
    for _ in range(state.settings.max_iterations):
        if _done(state):
            return
        least, idle = (state.error, 0) if state.error < 0.9 * least else (least, idle + 1)
        if idle >= 2 and state.acceptable and not state.sharpen():
            return
        if idle > _PATIENCE:
            break
        before, stiffest = state.error, max(stiffest, state.modulus)
        tolerance = min(max(forcing, 0.5 * state.target() / before), 0.5)
        correction = bfgs.correction(tolerance) if bfgs else state.correction(tolerance)
        if not math.isfinite(slope := state.slope(correction)):
            if state.sharpen():
                continue
            if state.acceptable:
                return
            raise Cutback("the linear solver broke down")
        line_search(state, correction, slope)

        drop, sound = state.error / before, correction.converged and slope < 0
        forcing = min(_LOOSEST, 0.9 * drop**2)
        slow, accelerated = slow + (drop > max(0.2, 2 * tolerance)), accelerated + bool(bfgs)
        if state.error <= state.tolerated():
            continue
        if drop > 0.3 and _running_away(state, stiffest):
            raise Collapse("the strain grows without bound")
        if state.attempt.end.carries_stress and drop > 0.5 and correction.iterations > 100 and not sound:
            mechanisms += 1
            if mechanisms == 3:
                raise Collapse("the tangent stiffness is singular")
        if not correction.converged or idle == _PATIENCE // 2:
            state.sharpen()
        if not bfgs and (slow >= 2 or not sound):
            slow, bfgs = -3, Bfgs(state) if state.tangents_are_off() else None
        if bfgs and (accelerated >= _BFGS_TRIAL or idle > 4 or not sound) and state.body.use_differences():
            bfgs, least = None, math.inf
            state.evaluate()
    if not (_done(state) or state.acceptable):
        raise Cutback(f"Newton did not converge (residual {state.relative_error:.1e})")


def refine(state: Equilibrium) -> None:
    """Solve a linear cell: one CG run, whose residual is renewed in double precision whenever it needs to be."""
    resume = False
    for _ in range(state.settings.max_iterations):
        if _done(state):
            return
        before, was_acceptable = state.error, state.acceptable
        # The stress that the tolerance refers to still falls while the residual is a large part of it.
        correction = state.correction(0.7 * state.target() / before, resume=resume)
        if not math.isfinite(state.slope(correction)):
            if not state.sharpen():
                break
            continue
        if not correction.converged and state.body.dtype != np.float64:
            state.sharpen()  # single precision has met its limit; what it found may be far off
            continue
        state.move(correction, 1.0)
        if was_acceptable and not state.acceptable:
            state.move(correction, -1.0)
        resume = correction.converged and state.error < 0.1 * before
        if state.error > 0.9 * before and not state.converged and not state.sharpen():
            if state.acceptable:
                break
            if not correction.converged and state.attempt.end.carries_stress:
                raise Cutback("the solid cannot carry the prescribed stress: no load path is stiff against it")
            break
    if not (_done(state) or state.acceptable):
        hint = "round-off or max_linear_iterations limits it; loosen the tolerance, or model a very soft phase as void"
        raise Cutback(f"the residual stays at {state.relative_error:.1e}: {hint}")


def algorithm_1(state: Equilibrium) -> None:
    """Full Newton steps until |strain update| / |mean strain| is small, and the residual within the tolerance."""
    settings, update, least, idle = state.settings, math.inf, math.inf, 0
    for _ in range(settings.max_iterations):
        if _done(state) and (update <= settings.newton_tolerance or state.error <= 1e-14 * state.stress):
            return
        least, idle = (state.error, 0) if state.error < 0.9 * least else (least, idle + 1)
        if state.acceptable and (idle >= 2 or not state.unknowns[:6].any()):
            return
        correction = state.correction(settings.linear_tolerance)
        if idle > _PATIENCE or not math.isfinite(state.slope(correction)):
            break
        state.move(correction, 1.0)
        mean = float(np.linalg.norm(state.unknowns[:6] / MANDEL))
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
    strain = np.empty((6, len(element.points) * element.grid.voxels))
    element.strain(change, strain)
    square = element.grid.sum(float(np.square(strain / MANDEL[:, None]).sum()))
    return math.sqrt(square / (len(element.points) * element.grid.total_voxels))


def _running_away(state: Equilibrium, modulus: float) -> bool:
    """Past a limit load the strain grows while the stress stays put. A true solution is reached by cutbacks."""
    strain = np.abs((state.unknowns[:6] - state.scales.start) * state.attempt.end.free).max()
    return bool(strain > 1 and strain * modulus > 100 * state.stress)
