"""Back ends by name. One is a function of a cell, a grid and a physics that returns a ``Discretisation``."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from fe_spectral.base import plugins
from fe_spectral.base.validation import choice
from fe_spectral.elements.base import Element
from fe_spectral.grid.serial import Grid
from fe_spectral.linalg.base import LinearSolver
from fe_spectral.model.cell import Cell

if TYPE_CHECKING:
    from fe_spectral.elements.spectral import SpectralElement
    from fe_spectral.physics.base import Physics


class Discretisation(NamedTuple):
    element: Element
    linear_solver: LinearSolver


def spectral_element(cell: Cell, grid: Grid, physics: "Physics") -> "SpectralElement":
    if cell.element == "fourier":
        from fe_spectral.elements.fourier import FourierElement

        return FourierElement(cell, grid, physics)
    from fe_spectral.elements.linear import LinearElement

    return LinearElement(cell, grid, physics)


def _spectral(cell: Cell, grid: Grid, physics: "Physics") -> Discretisation:
    from fe_spectral.linalg.matrix_free import MatrixFreeSolver

    element = spectral_element(cell, grid, physics)
    return Discretisation(element, MatrixFreeSolver(element))


def find_backend(name: str) -> Callable[[Cell, Grid, "Physics"], Discretisation]:
    if name != "spectral":
        name = choice("backend", name, ["spectral", *plugins.names("backends")])
    return _spectral if name == "spectral" else plugins.load("backends", name)
