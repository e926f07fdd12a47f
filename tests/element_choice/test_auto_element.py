"""element = "auto"."""

import json

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral.model.element_choice import choose_element
from fe_spectral.solver import capacity
from fe_spectral.solver.model import Model
from support import J2, POWER, STIFF, assert_close, irregular, needs_module, write_case

CELL = fs.Cell(fs.generators.spheres([9, 9], fraction=0.3), element="auto")
SOLID, METAL = fs.Elastic(**STIFF), fs.J2(**J2)
SHEAR = fs.Step(strain={"xy": 0.01})


class Disguised(fs.J2):
    def update(self, points):
        super().update(points)


@pytest.mark.parametrize(
    ("first", "second", "element", "reason"),
    [
        (SOLID, fs.Elastic(young=10, poisson=0.3), "fourier", "moderate"),
        (SOLID, fs.Void(), "linear-bbar", "void"),
        (SOLID, fs.Elastic(young=1e-3, poisson=0.2), "linear-bbar", "4e+05"),
        (SOLID, fs.Elastic(young=10, poisson=0.499), "linear-bbar", "incompressible"),
        (METAL, SOLID, "linear-reduced", "yield"),
        (METAL, fs.Void(), "linear-bbar", "void"),
        (fs.PowerElastic(**POWER), SOLID, "linear-bbar", "only in the run"),
        (Disguised(**J2), SOLID, "linear-bbar", "only in the run"),
    ],
)
def test_it_chooses_says_why_and_solves_as_that_element(first, second, element, reason, caplog):
    materials = {0: first, 1: second}
    result = fs.solve(CELL, materials, SHEAR)
    (note,) = caplog.messages
    assert f'chose "{element}"' in note and reason in note
    assert result.element == element and CELL.element == "auto"
    assert_close(result.stress, fs.solve(CELL.replace(element=element), materials, SHEAR).stress, 1e-12)


def test_a_named_element_stays_and_the_default_is_fourier():
    assert choose_element(fs.Cell(CELL.phases), METAL) == ("fourier", None)


def test_it_never_chooses_an_element_that_is_warned_of():
    random = np.random.default_rng(0)
    for seed in range(100):
        shears = 10 ** random.uniform(0, random.uniform(0, 8), 3)
        laws = [fs.Elastic(bulk=shear * 10 ** random.uniform(0, 1.2), shear=shear) for shear in shears]
        laws[0] = random.choice([laws[0], laws[0], METAL, fs.Void()])
        cell = fs.Cell(irregular((5, 4, 3), seed, 3), element="auto")
        with notes.collected() as warnings:
            Model(cell, dict(enumerate(laws)), fs.Settings())
        assert not warnings


def test_the_commands_take_it(tmp_path, command):
    case, out = write_case(tmp_path, cell={"element": "Auto"}), tmp_path / "out"
    for words in (["run", case, "--out", out], ["run", case, "--out", out, "--resume"], ["stiffness", case]):
        status, text = command(*words)
        assert status == 0 and text.count('chose "linear-reduced"') == 1
    summary = json.loads((out / "summary.json").read_text())
    assert summary["element"] == "linear-reduced" and "yield" in summary["element_reason"]
    assert command("info", case)[0] == command("export", case, "--out", tmp_path / "deck.inp")[0] == 0


def test_memory_is_that_of_the_element_chosen():
    laws = [METAL, fs.Void()]
    assert capacity.bytes_per_voxel(CELL, laws) == capacity.bytes_per_voxel(CELL.replace(element="linear-bbar"), laws)


@needs_module("skfem")
def test_the_fe_reference_takes_b_bar():
    assert fs.solve(CELL, {0: METAL, 1: SOLID}, SHEAR, backend="skfem").element == "linear-bbar"


def test_a_cell_as_a_material():
    materials = {0: SOLID, 1: fs.Void()}
    with fs.PointSet(fs.CellMaterial(CELL, materials), 1) as point:
        stress, _ = point.update([0, 0, 0, 0.02, 0, 0])
    assert_close(stress, fs.solve(CELL.replace(element="linear-bbar"), materials, SHEAR).stress, 1e-5)


def test_without_materials_it_is_refused_by_name():
    with pytest.raises(fs.InputError, match=r"Projection.*auto"):
        fs.Projection(CELL)
    with pytest.raises(fs.InputError, match="auto"):
        choose_element(CELL, {})
