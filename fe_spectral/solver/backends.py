"""Back ends by name. One is a function of a cell and a grid that returns an element."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from fe_spectral.base import plugins
from fe_spectral.base.validation import choice
from fe_spectral.elements.base import Element
from fe_spectral.grid.serial import Grid
from fe_spectral.model.cell import Cell

if TYPE_CHECKING:
    from fe_spectral.elements.spectral import SpectralElement


def spectral_element(cell: Cell, grid: Grid) -> "SpectralElement":
    if cell.element == "fourier":
        from fe_spectral.elements.fourier import FourierElement

        return FourierElement(cell, grid)
    from fe_spectral.elements.linear import LinearElement

    return LinearElement(cell, grid)


def find_backend(name: str) -> Callable[[Cell, Grid], Element]:
    if name != "spectral":
        name = choice("backend", name, ["spectral", *plugins.names("backends")])
    return spectral_element if name == "spectral" else plugins.load("backends", name)
