"""How the solid hangs together, and what `info` says of it."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from fe_spectral.analysis.connectivity import BY_CORNERS, BY_FACES, pieces
from fe_spectral.cli import info_connectivity
from fe_spectral.grid.serial import Grid
from fe_spectral.model.boundary import ALL_PERIODIC, Boundary
from support import STIFF, write_case

POROUS = [{"model": "void"}, {"model": "elastic", **STIFF}]


def sample():
    """A rod along x of 10 voxels, 2 on its edge, an island of 3 across the y faces, and an island of 5."""
    phases = np.zeros((10, 8, 6), int)
    phases[:, 2, 2] = 1
    phases[4:6, 3, 3] = 1
    phases[1, [-2, -1, 0], 5] = 1
    phases[3:8, 6, 1] = 1
    return phases


def info(command, path, *words):
    status, said = command("info", path, *words)
    assert status == 0, said
    return " ".join(said.split())


def by_axis(found):
    return found.voxels @ found.spans


@pytest.mark.parametrize("reach", [BY_FACES, BY_CORNERS])
@pytest.mark.parametrize("shape", [(5, 4, 6), (7, 6, 1), (1, 3, 8)])
def test_a_piece_spans_between_mirrors_if_it_does_in_the_reflected_cell(shape, reach):
    random = np.random.default_rng(0)
    for fraction, mirrors in itertools.product((0.1, 0.3, 0.5), itertools.product((0, 1), repeat=3)):
        inside = random.random(shape) < fraction
        boundary = Boundary(*(("periodic", "mirror")[mirror] for mirror in mirrors))
        reflected = np.pad(inside, [(0, count * mirror) for count, mirror in zip(shape, mirrors)], "symmetric")
        found = pieces(inside, Grid(shape, 1), boundary, reach)
        expected = pieces(reflected, Grid(reflected.shape, 1), ALL_PERIODIC, reach)
        assert (2 ** sum(mirrors) * by_axis(found) == by_axis(expected)).all()
        assert found.voxels.sum() == inside.sum()
        if all(mirrors):
            assert len(found.voxels) == ndimage.label(inside, ndimage.generate_binary_structure(3, reach))[1]


@pytest.mark.parametrize(
    ("boundary", "faces", "islands"),
    [("periodic", "periodic", 2), ({"y": "free"}, "periodic along x, z; free along y", 3)],
)
def test_info_tells_what_spans_what_is_hinged_and_the_islands(boundary, faces, islands, tmp_path, command):
    said = info(command, write_case(tmp_path, sample(), POROUS, [{}], cell={"boundary": boundary}))
    assert f"faces {faces} memory" in said and "solid 4.167 % of the cell" in said
    assert "along x spans, with 50.000 %" in said and "along y does not span" in said
    assert "hinged 10.000 %" in said and f"islands 40.000 % of the solid, in {islands} that" in said


@pytest.mark.parametrize(
    ("boundary", "along_x"), [("periodic", "does not span: no path meets"), ("mirror", "spans only through edges")]
)
def test_stairs_in_2d_span_by_their_faces(boundary, along_x, tmp_path, command):
    stairs = np.pad(np.eye(4, dtype=int), [(0, 0), (1, 2)])
    said = info(command, write_case(tmp_path, stairs, POROUS, cell={"boundary": boundary}))
    assert f"faces {boundary} memory" in said and f"along x {along_x}" in said and "along z" not in said


def test_what_counts_as_solid(tmp_path, command):
    conducting = [{"conductivity": 1.0}, {"conductivity": 0.0}]
    assert "solid 95.833 % of the cell (all that conducts)" in info(command, write_case(tmp_path, sample(), conducting))
    assert "solid 4.167 % of the cell (if label 0 is the pores" in info(command, tmp_path / "phases.npy")
    assert "solid 100 %" in info(command, write_case(tmp_path, sample()))
    assert "solid 4.167 %" in info(command, write_case(tmp_path, sample(), POROUS[:1]))  # label 1 has no material yet
    said = info(command, write_case(tmp_path, 0 * sample(), POROUS))
    assert "solid 0.000 %" in said and "along" not in said


def test_a_cell_too_large_to_follow_is_still_described(tmp_path, command, monkeypatch):
    monkeypatch.setattr(info_connectivity, "machine_memory", lambda: 1000)
    said = info(command, write_case(tmp_path, sample(), POROUS))
    assert "labels 2" in said and "too many voxels to follow its connectivity" in said
