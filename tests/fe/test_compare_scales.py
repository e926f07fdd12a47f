"""`compare` divides no noise by noise, and still sees a real difference."""

import dataclasses
import json

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.io.results.stored import StoredRun
from fe_spectral.solver.model import Model
from fe_spectral_skfem.comparison import differences
from fe_spectral_skfem.comparison_scales import yardstick
from routes import Everything
from support import COMPONENTS, SIX, cli, irregular, write_case

FREE = dict.fromkeys(COMPONENTS, 0.0)
METAL = {"young": 70e3, "poisson": 0.3, "expansion": 2e-5}
CERAMIC = {"young": 400e3, "poisson": 0.2, "expansion": 5e-6}
TWO = {0: fs.Elastic(**METAL), 1: fs.Elastic(**CERAMIC)}
MIXED = irregular((6, 5))
LAYERS = np.indices((4, 3))[0] // 2
HEAT = fs.Step(stress=FREE, temperature=100)
NOISY = {
    "free expansion": (MIXED, TWO, [HEAT]),
    "no stress anywhere": (MIXED, TWO | {1: fs.Elastic(**CERAMIC | {"expansion": 2e-5})}, [HEAT]),
    "no stress in a user's law": (np.zeros((3, 1), int), {0: Everything(young=7e4, length=1e30)}, [HEAT]),
    "heated and cooled": (MIXED, TWO, [HEAT, fs.Step(temperature=0)]),
    "unloaded": (MIXED, TWO, [fs.Step(strain=SIX), fs.Step(stress=FREE)]),
    "no strain": (np.zeros((3, 5), int), {0: TWO[0]}, [fs.Step(temperature=100)]),
    "a slight stress": (MIXED, TWO, [fs.Step(stress=FREE | {"xx": 1e-2}, temperature=100)]),
    "in pieces": (LAYERS, {0: TWO[0], 1: fs.Void()}, [fs.Step(strain={"xx": 0.01})]),
}


def compared(folder, phases, materials, steps, others=None):
    cell, settings = fs.Cell(phases, element="linear"), fs.Settings()
    fs.solve(cell, others or materials, steps, settings, out=folder / "spectral")
    fs.solve(cell, materials, steps, settings, out=folder / "fe", backend="skfem")
    voids = [label for label, law in materials.items() if isinstance(law, fs.Void)]
    runs = StoredRun(folder / "spectral"), StoredRun(folder / "fe")
    return differences(*runs, voids, yardstick(Model(cell, materials, settings), steps))


@pytest.mark.parametrize("name", NOISY)
def test_noise_is_no_difference(name, tmp_path):
    found = compared(tmp_path, *NOISY[name])
    fields = [value for region in found["fields"].values() for value in region.values()]
    assert max(found["mean_stress"], found["mean_strain"], *fields) < 1e-5


def test_a_difference_in_free_expansion_is_seen(tmp_path):
    warmer = {label: dataclasses.replace(law, expansion=1.001 * law.expansion) for label, law in TWO.items()}
    found = compared(tmp_path, MIXED, TWO, [HEAT], warmer)
    assert [found["mean_strain"], *found["fields"]["all"].values()] == pytest.approx([1e-3] * 3, rel=0.01)


def test_a_difference_in_a_small_mean_stress_is_not_hidden_by_a_stiff_phase(tmp_path):
    materials = {0: fs.Elastic(young=1, poisson=0), 1: fs.Elastic(young=1e7, poisson=0)}
    stiffer = materials | {0: fs.Elastic(young=1.01, poisson=0)}
    found = compared(tmp_path, LAYERS, materials, [fs.Step(strain={"xx": 0.01})], stiffer)
    assert found["mean_stress"] == pytest.approx(0.01, rel=0.01)


def test_the_command_passes_free_expansion(tmp_path):
    materials = [{"model": "elastic", **METAL}, {"model": "elastic", **CERAMIC}]
    case = write_case(tmp_path, MIXED, materials, [{"stress": FREE, "temperature": 100}], cell={"element": "linear"})
    assert cli("compare", case, "--out", tmp_path / "out", "--tolerance", 1e-5).returncode == 0
    assert json.loads((tmp_path / "out/compare.json").read_text())["levels"][0]["mean_stress"] < 1e-5
