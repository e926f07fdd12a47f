"""Which element suits a cell of conductors. docs/conductivity.md has the measurements behind the limits."""

from collections.abc import Iterable

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.materials.conductor import Conductor, principal_values
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.cell import AUTO, Cell
from fe_spectral.model.conductors import tensors_of
from fe_spectral.model.element_choice.auto import Choice

#: Nothing locks in conduction, so the plain brick is the element that suits every cell.
SAFE = "linear"
RINGING_CONTRAST = 900.0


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
    if contrast > RINGING_CONTRAST:
        return Choice(SAFE, f'the conductivities differ by a factor of {contrast:.3g}, at which "fourier" rings')
    return Choice("fourier", "the conductivities are of moderate contrast")


def conduction_concern(assignment: Assignment) -> str | None:
    """Refuse an element that gives the wrong answer, and return the warning for one that may. All ranks must call."""
    element = assignment.cell.element
    least, greatest = _extremes(assignment.cell, tensors_of(assignment))
    if element == "fourier" and not greatest.all():
        raise InputError(
            f'element "fourier" does not converge to the right answer with a phase that insulates; '
            f'set element = "{SAFE}" in [cell]'
        )
    return None


def _extremes(cell: Cell, tensors: Iterable[Array]) -> tuple[Array, Array]:
    """Return the least and the greatest principal value of each tensor, of those that the element has to resolve."""
    axes = 2 if cell.planar and cell.orientations is None else 3
    values = np.array([principal_values(tensor[:axes, :axes]) for tensor in tensors]).reshape(-1, axes)
    return values[:, 0], values[:, -1]
