"""Back ends by name. One is a function of a cell, a grid and a physics that returns a ``Discretisation``.

One that knows other faces than periodic ones also has the parameter ``reflections``, which it is given for those.
"""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from fe_spectral.base import plugins
from fe_spectral.base.errors import InputError
from fe_spectral.base.validation import choice
from fe_spectral.elements.base import Element
from fe_spectral.grid.serial import Grid
from fe_spectral.linalg.base import LinearSolver
from fe_spectral.model.cell import FULL_BRICKS, Cell
from fe_spectral.model.reflections import Reflections
from fe_spectral.model.settings import MULTIGRID, Settings

if TYPE_CHECKING:
    from fe_spectral.elements.spectral import SpectralElement
    from fe_spectral.physics.base import Physics


class Discretisation(NamedTuple):
    element: Element
    linear_solver: LinearSolver


Backend = Callable[..., Discretisation]


def spectral_element(
    cell: Cell, grid: Grid, physics: "Physics", reflections: Reflections | None = None
) -> "SpectralElement":
    if cell.element == "fourier":
        from fe_spectral.elements.fourier import FourierElement

        return FourierElement(cell, grid, physics)
    if not cell.boundary.periodic:
        from fe_spectral.elements.bounded import BoundedElement

        return BoundedElement(cell, grid, physics, reflections or Reflections(cell.boundary))
    from fe_spectral.elements.linear import LinearElement

    return LinearElement(cell, grid, physics)


def _spectral(cell: Cell, grid: Grid, physics: "Physics", reflections: Reflections | None = None) -> Discretisation:
    from fe_spectral.linalg.matrix_free import MatrixFreeSolver

    element = spectral_element(cell, grid, physics, reflections)
    return Discretisation(element, MatrixFreeSolver(element))


def find_backend(name: str) -> Backend:
    if name != "spectral":
        name = choice("backend", name, ["spectral", *plugins.names("backends")])
    return _spectral if name == "spectral" else plugins.load("backends", name)


def check_preconditioner(cell: Cell, settings: Settings, name: str) -> None:
    """Refuse multigrid where it cannot work. Other back ends have solvers of their own."""
    if name != "spectral" or settings.preconditioner != MULTIGRID:
        return
    if cell.element not in FULL_BRICKS:
        raise InputError(
            f'[solver] preconditioner = "multigrid" cannot take element "{cell.element}"; '
            'set element = "linear" or "linear-bbar" in [cell]'
        )
    if settings.method != "newton-cg":
        raise InputError('[solver] preconditioner = "multigrid" needs method = "newton-cg"')


def check_faces(cell: Cell, name: str) -> None:
    """Refuse faces that this back end, or the cell's element in it, would take for periodic."""
    if cell.boundary.periodic:
        return
    if name == "spectral" and cell.element == "fourier":
        raise InputError(
            f'element "fourier" is periodic, and cannot take boundary = {cell.boundary}; '
            'set element = "linear" (or "linear-bbar" for plasticity) in [cell]'
        )
    if "reflections" not in inspect.signature(find_backend(name)).parameters:
        raise InputError(f"backend '{name}' is periodic, and cannot take boundary = {cell.boundary}; \"spectral\" can")
