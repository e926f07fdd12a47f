"""The choice of element, and the measures behind its warnings, in cells that are not periodic."""

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.grid.serial import Grid
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.element_choice import choose_element
from fe_spectral.model.element_choice.geometry import is_layered, thin_share
from support import irregular, laws, with_inclusion

POROUS = {0: fs.Void(), 1: laws()["elastic"]}


def assigned(phases, boundary="periodic"):
    cell = fs.Cell(phases, boundary=boundary)
    return Assignment(cell, POROUS, Grid(cell.shape, 1))


def thin(phases, boundary="periodic"):
    return thin_share(assigned(phases, boundary), np.array([False, True]))


@pytest.mark.parametrize("boundary", ["mirror", {"y": "displacement"}, {"x": "free"}])
def test_auto_takes_an_element_that_takes_the_faces(boundary):
    periodic = fs.Cell(irregular((3, 4, 2)), element="auto")
    cell = periodic.replace(boundary=boundary)
    materials, conductivities = with_inclusion(laws()["elastic"]), {0: 1.0, 1: 2.0}
    assert choose_element(periodic, materials).element == "fourier"
    assert fs.solve(cell, materials, fs.Step(strain={"zz": 0.01})).element == "linear-bbar"
    assert fs.effective_conductivity(cell, conductivities).element == "linear"


def test_auto_keeps_hourglass_modes_off_free_faces():
    cells = [fs.Cell(irregular((3, 4, 2)), element="auto", boundary={"y": word}) for word in ("mirror", "free")]
    elements = [choose_element(cell, with_inclusion(laws()["j2"])).element for cell in cells]
    assert elements == ["linear-reduced", "linear-bbar"]


@pytest.mark.parametrize("axis", range(3))
def test_thin_walls_are_those_of_the_reflected_or_the_surrounded_cell(axis):
    phases = irregular((5, 6, 4))
    widths = np.zeros((3, 2), int)
    widths[axis, 1] = phases.shape[axis]
    name = "xyz"[axis]
    assert thin(phases, {name: "mirror"}) == thin(np.pad(phases, widths, "symmetric")) < thin(phases)
    assert thin(phases, {name: "free"}) == thin(np.pad(phases, widths)) > thin(phases)


@pytest.mark.parametrize(
    ("boundary", "exact"),
    [("mirror", True), ({"y": "displacement"}, True), ({"x": "free"}, False), ("displacement", False)],
)
def test_layers_that_end_on_a_face_are_no_laminate(boundary, exact):
    assert is_layered(assigned(fs.generators.laminate([3, 4, 2], normal="y"), boundary)) == exact
    assert is_layered(assigned(np.ones((3, 4, 2), int), boundary))
