"""Whether a state at finite strain is stable, and where it is not.

Newton follows a cell that buckles if some imperfection shows it the way. A perfect cell stays in an equilibrium that no
real one would keep. Its stiffness is then no longer positive, which a short search finds.
"""

from typing import NamedTuple

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import Cutback
from fe_spectral.compute.matrices import IDENTITY
from fe_spectral.compute.memory import aligned
from fe_spectral.linalg.base import LinearTask
from fe_spectral.model.boundary import FREE
from fe_spectral.model.cell import Cell
from fe_spectral.model.element_choice.auto import SAFE
from fe_spectral.solver.body import void_voxels
from fe_spectral.solver.equilibrium import Equilibrium
from fe_spectral.solver.finite_body import FiniteBody
from fe_spectral.solver.nodal import nodal_field

#: The search takes at least this many iterations, and otherwise this part of what the increment took.
_LEAST_SEARCH = 40
_SEARCH_SHARE = 0.25
#: Between free faces it takes this many for each time that the cell is as long as it is thick, to reach its bending.
_SEARCH_OF_SLENDER = 3
#: The parts of the least modulus that are tried in ``_surely_stable``.
_SHIFTS = (0.5, 0.0, 0.25, 0.8)
#: A strut one voxel thick and n long buckles at a strain of about 1 / n^2; this part of it is safe.
_SAFE_STRAIN = 0.1
#: The squares of a wave's second differences over those of its first, if it is four voxels long.
_ROUGH = 2.0


class _Mode(NamedTuple):
    """A direction of negative stiffness."""

    #: Where it is greatest.
    place: str
    #: It is as fine as the grid, on an element with one point a voxel. Those have such modes under large stress.
    spurious: bool


def check_converged(state: Equilibrium, ends_step: bool) -> None:
    """Look at what finite deformation may have done to a state that is in equilibrium."""
    assert isinstance(state.body, FiniteBody)
    _check_stable(state, state.body, ends_step)
    state.body.warn_of_long_turns()
    with state.with_gradient():
        state.body.warn_of_closed_pores(state.unknowns)


def _check_stable(state: Equilibrium, body: FiniteBody, ends_step: bool) -> None:
    """Raise Cutback if an elastic cell is unstable.

    With plasticity the tangent shows only that another path may branch off, and a cell of one material in one frame is
    a test of its law. Those get a warning, at the end of a step. So does a mode that may be the element's own.
    """
    decisive = body.hyperelastic and not _is_uniform(body)
    if not (decisive or ends_step) or body.known_unstable or body.grid.total_voxels == 1:
        return
    if _surely_stable(state, body) or not (mode := _unstable_mode(state)):
        return
    if decisive and not mode.spurious:
        raise Cutback(_cause(state, mode))
    body.known_unstable = True
    meaning = "a real one may have buckled or formed a band before, and the result may depend on the grid"
    notes.warn(
        f"{'in' if decisive else 'at the end of'} step {state.attempt.clock.kstep} the cell is unstable, most of all "
        f"at {mode.place}: {_advice(state) if mode.spurious else meaning}"
    )


def diagnosis(state: Equilibrium, symptom: str) -> str:
    """Return what has kept Newton from converging, or else the ``symptom``."""
    assert isinstance(state.body, FiniteBody)
    if not _is_uniform(state.body) and (mode := _unstable_mode(state)):
        return _cause(state, mode)
    cause = state.inverted or symptom
    one_point = len(state.element.points) == 1 and not _is_uniform(state.body)
    return f'{cause} (element "{SAFE}" bears more distortion)' if one_point else cause


def _is_uniform(body: FiniteBody) -> bool:
    return len(body.groups) == 1 and body.groups[0].frames is None


def _cause(state: Equilibrium, mode: _Mode) -> str:
    cause = f"the cell is unstable: its stiffness is no longer positive, and it buckles or localises at {mode.place}"
    return f"{cause} ({_advice(state)})" if mode.spurious else cause


def _advice(state: Equilibrium) -> str:
    return (
        f'the mode changes from voxel to voxel, and may be one that only element "{state.element.name}" has; '
        f'set element = "{SAFE}" in [cell]'
    )


def _surely_stable(state: Equilibrium, body: FiniteBody) -> bool:
    """Whether, at the sampled points, the tangent plus one null Lagrangian is positive.

    (tr L)^2 - tr L^2 sums to zero over a solid that has no free surface. It lends rotations some of the stiffness
    against shear.
    """
    samples = body.grid.gather([body.spatial_sample(group)[0] for group in body.solids])
    if not body.solids:
        return True
    tangents = np.concatenate(sum(samples, []))
    tangents = (tangents + tangents.swapaxes(1, 2)) / 2
    deformation = (state.control.gradient(state.mean_strain) + IDENTITY).reshape(3, 3)
    g = np.linalg.inv(deformation).T
    null = (np.einsum("ij,kl->ijkl", g, g) - np.einsum("il,kj->ijkl", g, g)).reshape(9, 9)
    least = max(float(np.linalg.eigvalsh(tangents)[:, 3].min()), 0.0)  # the three below it belong to rotations
    safe = _SAFE_STRAIN * least / max(body.grid.shape) ** 2
    has_surface = body.porous or FREE in state.element.cell.boundary
    shifts = [0.0] if has_surface else [shift * least / np.linalg.norm(g, 2) ** 2 for shift in _SHIFTS]
    return any(np.linalg.eigvalsh(tangents + shift * null).min() >= -safe for shift in shifts)


def _unstable_mode(state: Equilibrium) -> _Mode | None:
    tangent = state.body.tangent.symmetric_part()
    free = state.control.free & state.control.direct
    iterations = max(_LEAST_SEARCH, int(_SEARCH_SHARE * state.effort.linear_iterations))
    iterations = max(iterations, int(_SEARCH_OF_SLENDER * _slenderness(state.element.cell)))
    mode = state.linear_solver.unstable_mode(tangent, _random_forces(state), LinearTask(free, 0.0, iterations))
    state.resumable = False
    if mode is None:
        return None
    unknowns = aligned(state.element.size)
    unknowns[: len(mode)] = mode
    return _Mode(_peak(state, unknowns), len(state.element.points) == 1 and _roughness(state, unknowns) > _ROUGH)


def _slenderness(cell: Cell) -> float:
    length = max(cell.size[: 2 if cell.planar else 3])
    return max((length / edge for edge, faces in zip(cell.size, cell.boundary) if faces == FREE), default=0.0)


def _roughness(state: Equilibrium, unknowns: Array) -> float:
    nodal = nodal_field(state.element, unknowns)
    axes = [axis for axis in range(3) if state.element.cell.shape[axis] > 1]
    squares = [sum(np.square(np.diff(nodal, order, axis)).sum() for axis in axes) for order in (1, 2)]
    first, second = state.element.grid.sum(np.array(squares))
    return float(second / first)


def _random_forces(state: Equilibrium) -> Array:
    """Return forces that leave pores alone, and in a 2D cell the third displacement."""
    element, tangent = state.element, state.body.tangent
    stress = element.blank_field()
    np.random.default_rng(element.grid.rank).random(out=stress)
    if element.cell.planar:
        stress[element.physics.index[2]] = 0.0
    forces = aligned(element.size)
    element.forces(stress, forces)
    element.mean(forces).fill(0.0)
    if state.body.porous:
        answer = aligned(element.size, tangent.dtype)
        element.apply(tangent, forces.astype(tangent.dtype), answer)
        forces[:] = answer
        element.mean(forces).fill(0.0)
    return forces


def _peak(state: Equilibrium, unknowns: Array) -> str:
    element, assignment = state.element, state.body.assignment
    solid = ~void_voxels(assignment)
    sizes = np.concatenate([np.square(gradient).sum(axis=0) for _, gradient in element.voxel_strains(unknowns)]) * solid
    voxel = np.array(sizes.argmax())
    owner = assignment.material_of_label[assignment.place[voxel]]
    place = f"voxel {tuple(element.grid.voxel_numbers(voxel).tolist())} of {assignment.name(owner)}"
    return max(element.grid.gather((float(sizes[voxel]), place)))[1]
