"""Which element suits a cell of conductors. comparisons/conduction_limits.py measures the limits."""

from collections.abc import Iterable

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.materials.conductor import Conductor, principal_values
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.cell import AUTO, Cell
from fe_spectral.model.conductors import tensors_of
from fe_spectral.model.element_choice.auto import NOT_PERIODIC, Choice
from fe_spectral.model.element_choice.geometry import is_layered, is_negligible, thin_share
from fe_spectral.model.element_choice.limits import HIGH_CONTRAST, THIN_SHARE

#: Nothing locks in conduction, so the plain brick is the element that suits every cell.
SAFE = "linear"
#: Up to this ratio of conductivities "fourier" is as good on every cell that was tried. Beyond it a poor conductor
#: one voxel thick may leak on an even grid: by 14 % at 30, and by 41 % at 100.
LOW_CONTRAST = 10.0
_ADVICE = f'set element = "{SAFE}" in [cell]'


def choose_for_conduction(cell: Cell, conductors: Iterable[Conductor | None]) -> Choice:
    """Return the cell's element, or the one that "auto" stands for. No voxel is read."""
    if cell.element != AUTO:
        return Choice(cell.element, None)
    least, greatest = _extremes(cell, [conductor.tensor for conductor in conductors if conductor])
    if not len(least):
        raise InputError('element = "auto" chooses from the conductivities, and there are none')
    if not least.all():
        return Choice(SAFE, 'a phase insulates, which "fourier" cannot take')
    contrast = greatest.max() / least.min()
    if contrast > LOW_CONTRAST:
        return Choice(SAFE, f"the conductivities differ by a factor of {contrast:.3g}, which suits it better")
    if not cell.boundary.periodic:
        return Choice(SAFE, NOT_PERIODIC)
    return Choice("fourier", "the conductivities differ little")


def conduction_concern(assignment: Assignment) -> str | None:
    """Refuse an element that gives the wrong answer, and return the warning for one that may. All ranks must call."""
    element = assignment.cell.element
    least, greatest = _extremes(assignment.cell, tensors_of(assignment))
    if element == "fourier" and not greatest.all():
        raise InputError(f'element "fourier" does not converge to the right answer with an insulator; {_ADVICE}')
    concern = None
    if element == "fourier":
        concern = _ringing(assignment, least, greatest) or _leaking(assignment, greatest)
    elif element == "linear-reduced":
        concern = _hourglassing(assignment, greatest)
    return concern if concern and not is_layered(assignment) else None


def _ringing(assignment: Assignment, least: Array, greatest: Array) -> str | None:
    poor = HIGH_CONTRAST * least < greatest.max()
    good = greatest > HIGH_CONTRAST * least.min()
    if is_negligible(assignment, poor) or is_negligible(assignment, good):
        return None
    contrast = f"{greatest.max() / least.min():.3g}" if least.all() else "infinite"
    return (
        'element "fourier" rings and converges slowly at high contrast, so the result may be far off: '
        f"the ratio of the conductivities is {contrast}; {_ADVICE}"
    )


def _leaking(assignment: Assignment, greatest: Array) -> str | None:
    """An even grid drops its shortest waves, which such a barrier needs. On an odd one the error is a few per cent."""
    if all(count % 2 for count in assignment.cell.shape):
        return None
    poor = LOW_CONTRAST * greatest < greatest.max()
    if is_negligible(assignment, poor) or (share := thin_share(assignment, poor)) <= THIN_SHARE:
        return None
    return (
        f'element "fourier" leaks through thin barriers on an even grid, so the result may be far too high: '
        f"{100 * share:.0f} % of what conducts poorly is one voxel thick; {_ADVICE}"
    )


def _hourglassing(assignment: Assignment, greatest: Array) -> str | None:
    poor = HIGH_CONTRAST * greatest < greatest.max()
    if is_negligible(assignment, poor) or (share := thin_share(assignment, ~poor)) <= THIN_SHARE:
        return None
    return (
        f'element "linear-reduced" has hourglass modes, so the result may be far too low: {100 * share:.0f} % of what '
        f'conducts is one voxel thick; compare with element = "{SAFE}", which errs on the high side, and use a finer '
        "image if there is one"
    )


def _extremes(cell: Cell, tensors: Iterable[Array]) -> tuple[Array, Array]:
    """Return the least and the greatest principal value of each tensor, of those that the element has to resolve."""
    axes = 2 if cell.planar and cell.orientations is None else 3
    values = np.array([principal_values(tensor[:axes, :axes]) for tensor in tensors]).reshape(-1, axes)
    return values[:, 0], values[:, -1]
