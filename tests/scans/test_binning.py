"""`bin`: a coarser image with the same phase fractions."""

import json

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.model import binning
from support import STIFF, assert_close, irregular, write_case

ELASTIC = [{"model": "elastic", "young": 70.0, "poisson": 0.3}, {"model": "elastic", **STIFF}]


def blocks_of(phases, factor):
    """Return the fine labels of each coarse voxel in a last axis."""
    edges = [factor if count > 1 else 1 for count in phases.shape]
    windows = np.lib.stride_tricks.sliding_window_view(phases, edges)[:: edges[0], :: edges[1], :: edges[2]]
    return windows.reshape(*windows.shape[:3], -1)


def random_image(random, factor):
    """Noise or grains, of 2 to 40 labels that are neither equally plentiful nor consecutive."""
    shape = factor * random.integers(2, 6, random.integers(2, 4))
    count = random.choice([2, 3, 5, 40])
    if random.random() < 0.5:
        return 7 * random.choice(count, shape, p=random.dirichlet(np.full(count, 0.5))) - 20
    return fs.generators.voronoi(shape, grains=int(count), seed=int(random.integers(1000)))


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_each_label_keeps_its_volume_and_stays_where_it_was(factor):
    random = np.random.default_rng(factor)
    for _ in range(60):
        fine = fs.Cell(random_image(random, factor))
        coarse = fine.binned(factor)
        blocks = blocks_of(fine.phases, factor)
        assert (blocks == coarse.phases[..., None]).any(axis=-1).all()
        for label in np.unique(fine.phases):
            assert abs((coarse.phases == label).sum() - (blocks == label).sum() / blocks.shape[-1]) < 1
        assert coarse.size == fine.size and coarse.planar == fine.planar


@pytest.mark.parametrize(
    "fine", [[[6, 6, 6, 6, 4, 5], [7, 7, 8, 8, 4, 5]], [[1, 2, 6, 6, 3, 2, 6, 4], [1, 1, 8, 8, 3, 2, 5, 6]]]
)
def test_volumes_are_kept_where_the_nearest_whole_numbers_cannot_be_had(fine):
    coarse = fs.Cell(fine).binned(2).phases
    assert all(abs((coarse == label).sum() - np.equal(fine, label).sum() / 4) < 1 for label in np.unique(fine))


def test_two_phases_change_as_few_voxels_as_their_fractions_allow():
    fine = fs.Cell(fs.generators.spheres([24, 24, 24], fraction=0.1, count=30))
    shares = blocks_of(fine.phases, 4).mean(axis=-1)
    coarse = fine.binned(4).phases
    assert (shares > 0.5).mean() < 0.7 * coarse.mean()  # which a majority vote would have left
    assert shares[coarse == 1].min() >= shares[coarse == 0].max()


def test_ties_favour_no_part_of_the_cell():
    stripes = np.indices((64, 64))[0] % 2
    coarse = fs.Cell(stripes).binned(2).phases
    assert coarse.mean() == 0.5
    assert np.abs(coarse.reshape(2, 16, 2, 16).mean(axis=(1, 3)) - 0.5).max() < 0.15


def test_a_tie_goes_to_the_label_that_surrounds_it():
    fine = np.repeat([0, 1], 20)[:, None].repeat(40, axis=1)
    expected = fine[::2, ::2].copy()
    fine[6, 4:36:8] = fine[7, 4:36:8] = 1
    fine[30, 4:36:8] = fine[31, 4:36:8] = 0
    assert (fs.Cell(fine).binned(2).phases[:, :, 0] == expected).all()


@pytest.mark.parametrize("shape", [(3, 4, 2), (5, 3)])
def test_it_undoes_a_subdivision(shape):
    frames = fs.Orientations.bunge(np.random.default_rng(0).uniform(0, 180, (*shape, 3)))
    cell = fs.Cell(irregular(shape, labels=4), orientations=frames)
    again = cell.subdivided(3).binned(3)
    assert (again.phases == cell.phases).all() and again.spacing == cell.spacing
    assert (again.orientations.of_voxels(1, 3) == frames.of_voxels(1, 3)).all()


@pytest.mark.parametrize("shape", [(8, 6, 10), (12, 8)])
def test_frames_by_voxel_follow_their_labels_however_the_image_is_read(shape, monkeypatch):
    phases = irregular(shape, labels=5)
    angles = np.random.default_rng(0).uniform(0, 180, (5, 3))
    cell = fs.Cell(phases, orientations=fs.Orientations.bunge(angles[phases]))
    at_once = cell.binned(2).phases
    monkeypatch.setattr(binning, "_AT_ONCE", 1)
    coarse = cell.binned(2)
    assert (coarse.phases == at_once).all()
    by_label = fs.Orientations.bunge(dict(enumerate(angles))).of_labels(at_once[1:].ravel())
    assert_close(coarse.orientations.of_voxels(1, len(at_once)), by_label, 1e-14)


@pytest.mark.parametrize("physics", ["mechanics", "conduction"])
def test_a_case_is_cropped_and_thresholded_and_oriented_first(physics, tmp_path):
    random = np.random.default_rng(0)
    grey, angles = random.random((9, 8, 6)), random.uniform(0, 180, (9, 8, 6, 3))
    np.save(tmp_path / "euler.npy", angles)
    keys = {"crop": [[1, 9], [2, 8]], "threshold": 0.7, "size": [4.0, 6.0, 9.0], "bin": 2}
    materials = [table | {"conductivity": 1.0} for table in ELASTIC]
    path = write_case(tmp_path, grey, materials, cell=keys, orientations={"file": "euler.npy", "angles": "degrees"})
    cell = fs.load_case(path, physics=physics).cell
    expected = fs.Cell(grey[1:, 2:] > 0.7, orientations=fs.Orientations.bunge(angles[1:, 2:])).binned(2)
    assert (cell.shape, cell.spacing, cell.origin) == ((4, 3, 3), (1.0, 2.0, 3.0), (0.5, 2.0, 0.0))
    assert (cell.phases == expected.phases).all()
    assert_close(cell.orientations.of_voxels(0, 4), expected.orientations.of_voxels(0, 4), 1e-14)


def test_info_describes_the_coarse_cell(tmp_path, command):
    status, said = command("info", write_case(tmp_path, irregular((8, 12, 4)), cell={"bin": 2}))
    assert status == 0 and "shape    4 x 6 x 2" in said and "spacing  2 x 2 x 2" in said
    assert said.count("50.000 %             24 voxels") == 2


def test_a_run_resumes_only_with_the_same_factor(tmp_path, command):
    def run(factor, *words):
        case = write_case(tmp_path, irregular((8, 8)), ELASTIC, cell={"bin": factor})
        return command("run", case, "--out", tmp_path / "out", *words)

    assert run(2)[0] == 0 and run(2, "--resume")[0] == 0
    status, said = run(4, "--resume")
    assert status == 2 and "the cell has changed in its shape" in said


def test_refine_subdivides_the_coarse_cell_of_a_generator(tmp_path, command):
    case = write_case(tmp_path, {"generate": "spheres", "shape": [12, 12], "fraction": 0.3}, ELASTIC, cell={"bin": 2})
    status, said = command("refine", case, "--factors", 2, "--out", tmp_path)
    assert status == 0 and "cannot be estimated" not in said
    levels = json.loads((tmp_path / "refine.json").read_text())["levels"]
    assert [level["shape"] for level in levels] == [[6, 6, 1], [12, 12, 1]]


@pytest.mark.parametrize(
    ("shape", "factor", "message"),
    [
        ((8, 7, 10), 3, "[cell]: bin: 3 does not divide 8 x 7 x 10 voxels; crop them to 6 x 6 x 9"),
        ((8, 8), 16, "bin: 16 is too large"),
        ((8, 8, 2), 2, "bin: 2 is too large"),
        ((8, 8), 0, "bin = 0: expected int >= 1"),
        ((8, 8), 1.5, "bin = 1.5: expected int"),
    ],
)
def test_a_factor_that_does_not_fit_is_refused(shape, factor, message, tmp_path, command):
    status, said = command("info", write_case(tmp_path, irregular(shape), cell={"bin": factor}))
    assert status == 2 and "case.toml" in said and message in said


def test_a_deck_is_refused(tmp_path, command):
    assert command("export", write_case(tmp_path, irregular((4, 4, 4)), ELASTIC), "--out", tmp_path / "a.inp")[0] == 0
    status, said = command("info", write_case(tmp_path, "a.inp", [ELASTIC[0] | {"phases": "rest"}], cell={"bin": 2}))
    assert status == 2 and "bin: the cell is a mesh or a deck" in said
