"""Each component counts as it should, in an exported deck and in `compare`."""

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.io.results.stored import StoredRun
from fe_spectral_abaqus import export_deck
from fe_spectral_skfem.comparison import differences
from routes import calculix
from support import COMPONENTS, assert_close, needs_program

CELL = fs.Cell(np.zeros((2, 2, 2), int), element="linear")


@needs_program("ccx")
@pytest.mark.parametrize("axis", range(3))
def test_an_expansion_that_differs_along_one_axis_reaches_calculix(axis, tmp_path):
    expansion = np.roll([-1e-6, 2e-5, 2e-5], axis)
    law = fs.Elastic(young=70e3, poisson=0.3, expansion=expansion.tolist())
    export_deck(tmp_path / "job.inp", CELL, law, [fs.Step(stress=dict.fromkeys(COMPONENTS, 0.0), temperature=100)])
    strain, _ = calculix(tmp_path, CELL.phases.size)
    assert_close(strain[-1], [*100 * expansion, 0, 0, 0], 1e-5)


@pytest.mark.parametrize("change", [{"xy": 1e-4}, {"xx": 0.01 + 1e-4, "yy": -1e-4}])
def test_a_difference_of_fields_is_the_same_in_any_frame(change, tmp_path):
    """Both changes are one shear, seen from axes 45 degrees apart."""
    law = fs.Elastic(young=100, poisson=0)
    fs.solve(CELL, law, fs.Step(strain={"xx": 0.01} | change), out=tmp_path / "sheared")
    fs.solve(CELL, law, fs.Step(strain={"xx": 0.01}), out=tmp_path / "plain")
    found = differences(StoredRun(tmp_path / "sheared"), StoredRun(tmp_path / "plain"), [])["fields"]["all"]
    assert [found["strain"], found["stress"]] == pytest.approx([0.01 * np.sqrt(2)] * 2)
