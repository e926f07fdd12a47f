"""`fe-spectral refine`."""

import json

import numpy as np
import pytest

import fe_spectral as fs
from cli.test_mpi import launch, mpi
from fe_spectral.io.case.redrawing import redrawing
from support import STIFF, assert_close, irregular, response, write_case

ELASTIC = [{"model": "elastic", "young": 70.0, "poisson": 0.33}, {"model": "elastic", **STIFF}]
DISC = {"generate": "spheres", "shape": [8, 8], "fraction": 0.3}
PULL = [{"strain": {"xx": 0.004}, "stress": {"yy": 0}, "increments": 2}]
FRAGILE = """
import fe_spectral as fs

class Law(fs.Elastic):
    def update(self, points):
        if points.celent < 0.3 and points.kinc == 2:
            raise fs.MaterialError("too fine")
        super().update(points)
"""


def stored(folder):
    return json.loads((folder / "refine.json").read_text())


def test_a_plastic_study_is_printed_stored_and_drawn(tmp_path, command):
    case, out = write_case(tmp_path, DISC, steps=PULL, cell={"element": "linear-bbar"}), tmp_path / "out"
    status, said = command("refine", case, "--out", out, "--factors", 2, 4)
    data = stored(out)
    assert (status, data["format_version"], data["status"], data["staircase"]) == (0, 1, "solved", "redrawn")
    assert f"Mean stress: regular, with observed order {data['stress']['order']:.1f}" in said
    assert "estimated discretisation error" in said and (out / "refine.png").read_bytes()[:4] == b"\x89PNG"
    command("run", case, "--out", tmp_path / "run")
    own, limit = response(tmp_path / "run"), np.array(data["stress"]["extrapolated"])
    assert_close(data["levels"][0]["stress"], own, 1e-12)
    largest = np.max(data["levels"][-1]["stress"])
    assert data["stress"]["element_error"] == pytest.approx(np.abs(own - limit).max() / largest)
    assert command("refine", case, "--out", out)[0] == 2 and stored(out) == data


def test_an_irregular_sequence_gets_no_extrapolation(tmp_path, command):
    case = write_case(tmp_path, DISC, ELASTIC, PULL, cell={"element": "linear"})
    status, said = command("refine", case, "--factors", 2, "--no-staircase")
    assert status == 0 and "two grids give no order" in said and "extrapolated" not in said
    locking = [{"model": "elastic", "young": 1.0, "poisson": 0.49999}, ELASTIC[1] | {"young": 10.0}]
    case = write_case(tmp_path, DISC, locking, PULL, cell={"element": "linear"})
    status, said = command("refine", case, "--factors", 2, 4, "--no-staircase", "--out", tmp_path)
    assert status == 0 and "Mean stress: not yet regular" in said and stored(tmp_path)["stress"]["extrapolated"] is None


def test_a_grid_that_fails_leaves_what_the_others_show(tmp_path, command):
    (tmp_path / "laws.py").write_text(FRAGILE)
    case = write_case(tmp_path, irregular((3, 3)), [ELASTIC[0] | {"model": "laws.py:Law"}, ELASTIC[1]], PULL)
    status, said = command("refine", case, "--factors", 2, 4, "--out", tmp_path)
    assert status == 3 and "too fine" in said and "first 1 of 2 increments" in said
    assert stored(tmp_path)["status"] == "failed" and stored(tmp_path)["stress"]["increments"] == 1


@pytest.mark.parametrize("factors, words", [([1], "above 1"), ([0, 2], "factors"), ([2, 4000], "of memory")])
def test_bad_factors_are_refused_before_any_solve(factors, words, tmp_path, command):
    status, said = command("refine", write_case(tmp_path), "--factors", *factors)
    assert status == 2 and words in said and "solving" not in said


@pytest.mark.parametrize("size", [{}, {"size": [3.0, 2.0, 5.0]}])
def test_a_generator_draws_the_same_shapes_on_finer_voxels(size, tmp_path):
    """With an odd factor, the centre of each voxel is that of one of its parts."""
    phases = {"generate": "spheres", "shape": [9, 8, 7], "fraction": 0.2, "count": 3}
    case = write_case(tmp_path, phases, cell={"crop": [[1, 7], [2, 8]], **size})
    cell = fs.load_case(case).cell
    finer = fs.Cell(redrawing(case, cell)(3)).phases
    assert np.array_equal(finer[1::3, 1::3, 1::3], cell.phases) and (finer != cell.subdivided(3).phases).any()


@mpi
def test_two_ranks_give_the_same_study(tmp_path, command):
    case = write_case(tmp_path, irregular((4, 4, 3)), ELASTIC, PULL, solver={"tolerance": 1e-10})
    command("refine", case, "--factors", 2, 3, "--out", tmp_path / "one")
    status, said = launch(2, "refine", case, "--factors", 2, 3, "--out", tmp_path / "two")
    assert status == 0 and said.count("Mesh study") == 1
    for key in ("element_error", "staircase_error"):
        assert stored(tmp_path / "two")["stress"][key] == pytest.approx(stored(tmp_path / "one")["stress"][key])
