"""`--subvolumes`: sub-cells of growing size under each kind of face."""

import json

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.analysis.subvolumes.placement import placements, sub_cell
from fe_spectral.analysis.subvolumes.study import subvolumes
from support import STIFF, TIGHT, assert_close, irregular, write_case

CONDUCTORS = [{"conductivity": 1.0}, {"conductivity": 5.0}]
POROUS = [{"model": "void"}, {"model": "elastic", **STIFF}]
LAW = """
import fe_spectral as fs

class Graded(fs.Material):
    def update(self, points):
        points.stress[:] = (points.stran + points.dstran) * (1.0 + (points.noel[:, None] - 1) // 8)
"""


def study(command, name, case, status=0):
    """Return the stored study, with its sizes by the word of their x faces, and what was printed."""
    out = case.parent / "out"
    found, said = command(name, case, "--subvolumes", "--out", out)
    assert found == status, said
    assert (out / f"{name}_subvolumes.png").read_bytes().startswith(b"\x89PNG")
    stored = json.loads((out / f"{name}_subvolumes.json").read_text())
    return stored | {faces["boundary"]["x"]: faces["sizes"] for faces in stored["faces"]}, " ".join(said.split())


def box_of(stored):
    return tuple(slice(*ends) for ends in stored["box"])


@pytest.mark.parametrize("shape", [(64, 64, 64), (37, 50, 9), (101, 43, 1), (8, 3, 2)])
def test_sub_cells_grow_to_the_whole_and_never_overlap(shape):
    volumes = []
    for boxes in placements(shape):
        covered = np.zeros(shape, int)
        for box in boxes:
            covered[box] += 1
        (own,) = {covered[box].shape for box in boxes}
        assert covered.max() == 1 and covered.sum() == len(boxes) * np.prod(own)
        assert (own[2] == 1) == (shape[2] == 1) and (len(boxes) > 1 or own == shape)
        volumes.append(np.prod(own))
    assert (np.diff(volumes) > 0).all() and len(volumes) > 1 and own == shape


def test_a_sub_cell_keeps_its_place_and_its_frames():
    angles = np.random.default_rng(0).uniform(0, 180, (6, 5, 4, 3))
    cell = fs.Cell(irregular((6, 5, 4)), [3, 5, 8], origin=[1, 1, 1], orientations=fs.Orientations.bunge(angles))
    box = slice(2, 5), slice(1, 3), slice(0, 4)
    part = sub_cell(cell, box)
    assert (part.spacing, part.origin) == (cell.spacing, (2.0, 2.0, 1.0))
    assert (part.phases == cell.phases[box]).all()
    assert (part.orientations.of_voxels(0, 3) == fs.Orientations.bunge(angles[box]).of_voxels(0, 3)).all()


def test_layers_give_their_own_means_in_every_sub_cell(tmp_path, command):
    phases = irregular((12, 1)).repeat(8, axis=1)
    case = write_case(tmp_path, phases, CONDUCTORS, solver={"tolerance": 1e-10})
    stored, said = study(command, "conductivity", case)
    assert stored["element"] == "linear" and 'the sub-cells have element "linear"' in said
    for faces in ("periodic", "mirror"):
        assert [size["shape"] for size in stored[faces]] == [[4, 4, 1], [6, 4, 1], [12, 8, 1]]
        for size in stored[faces]:
            layers = [1 + 4 * phases[box_of(cell)[0], 0] for cell in size["cells"]]
            expected = [np.diag([1 / np.mean(1 / k), k.mean(), k.mean()]) for k in layers]
            assert_close([cell["matrix"] for cell in size["cells"]], expected, 1e-8)
            assert_close(size["mean"], np.mean(expected, axis=0), 1e-8)
            if len(layers) > 1:
                assert size["deviation"] == pytest.approx(np.std(expected, axis=0, ddof=1), abs=1e-8)
    assert stored["mirror"][-1]["deviation"] is None
    assert "12 x 8 1 0 0 1.6667 3 3" in said and "periodic faces 0.0 0.0 0.0" in said


def test_empty_and_broken_sub_cells_count_and_are_told(tmp_path, command):
    phases = np.zeros((8, 8, 8), int)
    phases[:, :4, :4] = 1
    phases[1:3, 5:7, 1:3] = 1  # floats inside its sub-cell
    phases[4:6, 5:7, 1:3] = 1  # touches one face of its sub-cell
    case = write_case(tmp_path, phases, POROUS, cell={"element": "linear"}, solver={"tolerance": 1e-9})
    stored, said = study(command, "stiffness", case)
    solid = fs.Elastic(**STIFF).linear_stiffness()
    for faces in ("periodic", "mirror"):
        assert_close(stored[faces][0]["mean"], solid / 4, 1e-8)
    for cell in stored["displacement"][0]["cells"]:
        part = fs.Cell(phases[box_of(cell)], element="linear", boundary="displacement")
        if part.phases.any():
            direct = fs.effective_properties(part, {0: fs.Void(), 1: fs.Elastic(**STIFF)}, TIGHT).stiffness
            assert cell["matrix"] == pytest.approx(direct, abs=1e-5)
    assert said.count("4 x 4 x 4 8 4 2 ") == 3
    assert stored["periodic"][-1]["mean"] == json.loads((tmp_path / "out/stiffness.json").read_text())["stiffness"]
    assert stored["periodic"][-1]["mean"][0][0] == pytest.approx(STIFF["young"] / 4)


def test_held_faces_bound_the_whole_from_above_and_own_faces_are_added(tmp_path, command):
    """The four quarters, each held on its faces, make a field that the whole cell admits."""
    cell = {"element": "auto", "boundary": {"x": "free"}}
    stored, said = study(command, "conductivity", write_case(tmp_path, irregular((8, 8)), CONDUCTORS, cell=cell))
    quarters, held = (np.array(size["mean"])[:2, :2] for size in stored["displacement"])
    periodic = np.array(stored["periodic"][-1]["mean"])[:2, :2]
    assert np.linalg.eigvalsh([quarters - held, held - periodic]).min() > 0
    assert stored["free"][0]["mean"][0][0] == 0 < stored["free"][0]["mean"][1][1]
    assert "Faces: free along x; periodic along y" in said


def test_a_users_law_gets_the_noel_of_the_whole_cell(tmp_path, command):
    (tmp_path / "law.py").write_text(LAW)
    case = write_case(tmp_path, np.zeros((8, 8), int), [{"model": "law.py:Graded"}], cell={"element": "linear"})
    for cell in study(command, "stiffness", case)[0]["periodic"][0]["cells"]:
        assert cell["matrix"][0][0] == pytest.approx(np.arange(1, 9)[box_of(cell)[1]].mean(), rel=1e-5)


def test_a_failed_sub_cell_leaves_its_size_without_a_mean():
    def solve(cell):
        if cell.origin[0]:
            raise fs.IncrementError(1, "stalled")
        return np.eye(3)

    found = subvolumes(fs.Cell(np.zeros((8, 4), int)), np.ones((8, 4, 1), bool), "xyz", solve)
    for halves, whole in found.sizes.values():
        assert [sample.failure for sample in halves.samples] == [None, "stalled"]
        assert np.isnan(halves.mean).all() and (whole.mean == np.eye(3)).all()


def test_a_failure_is_printed_and_stored_and_sets_the_status(tmp_path, command, monkeypatch):
    def stall(*_, **__):
        raise fs.IncrementError(1, "stalled")

    monkeypatch.setattr("fe_spectral.analysis.conduction.effective.effective_conductivity", stall)
    stored, said = study(command, "conductivity", write_case(tmp_path, irregular((8, 4)), CONDUCTORS), status=3)
    assert stored["status"] == "failed" and stored["mirror"][0]["mean"] is None
    assert "failed in voxels [[4, 8], [0, 4], [0, 1]]: stalled" in said


@pytest.mark.parametrize("name", ["stiffness", "conductivity"])
def test_refusals_come_before_any_solve(name, tmp_path, command):
    materials = [table | {"model": "elastic", **STIFF} for table in CONDUCTORS]
    status, said = command(name, write_case(tmp_path, irregular((7, 5)), materials), "--subvolumes")
    assert status == 2 and "case.toml: --subvolumes: a cell of 7 x 5 x 1 voxels is too small" in said
    earlier = tmp_path / f"{name}_subvolumes.json"
    earlier.write_text("earlier")
    status, said = command(name, write_case(tmp_path, irregular((8, 5)), materials), "--subvolumes", "--out", tmp_path)
    assert status == 2 and "--overwrite" in said and "iterations" not in said and earlier.read_text() == "earlier"
