"""``size``, ``crop``, subdivision and the generators agree on what a voxel is."""

import numpy as np
import pytest

import fe_spectral as fs
from support import write_case

GENERATORS = {
    "spheres": {"fraction": 0.15, "count": 3},
    "fibres": {"fraction": 0.2, "count": 2, "axis": "x"},
    "voronoi": {"grains": 5},
}


def cell_of(folder, phases, **keys):
    rest = {"phases": "rest", "model": "elastic", "young": 1.0, "poisson": 0.3}
    return fs.load_case(write_case(folder, phases, [rest], cell=keys)).cell


@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.parametrize("seed", range(3))
def test_a_crop_is_part_of_the_drawing_with_the_same_voxels(name, seed, tmp_path):
    random = np.random.default_rng(seed)
    shape, spacing = random.integers(10, 14, 3), random.uniform(1e-6, 1.5e-6, 3)
    crop = np.stack([random.integers(0, 4, 3), random.integers(6, 10, 3)], axis=1)
    phases = {"generate": name, "shape": shape.tolist(), **GENERATORS[name]}
    cell = cell_of(tmp_path, phases, size=(spacing * np.diff(crop)[:, 0]).tolist(), crop=crop.tolist())
    whole = getattr(fs.generators, name)(shape.tolist(), size=(spacing * shape).tolist(), **GENERATORS[name])
    assert np.array_equal(cell.phases, whole[tuple(slice(*ends) for ends in crop)])
    np.testing.assert_allclose(cell.spacing, spacing)
    np.testing.assert_allclose(cell.origin, spacing * crop[:, 0])


@pytest.mark.parametrize(
    "shape, crop, size",
    [
        ([12, 12], [[0, 12], [0, 6]], [1.0, 0.5]),
        ([12, 12, 12], [[0, 12], [0, 6]], [1.0, 0.5, 1.0]),
        ([12, 12, 12], [[0, 12], [0, 6], [4, 5]], [1.0, 0.5]),
    ],
)
def test_a_size_that_keeps_the_voxels_cubes_changes_no_label(shape, crop, size, tmp_path):
    phases = {"generate": "spheres", "shape": shape, "fraction": 0.2}
    unsized = cell_of(tmp_path, phases, crop=crop).phases
    assert np.array_equal(cell_of(tmp_path, phases, crop=crop, size=size).phases, unsized)


@pytest.mark.parametrize("size", [None, [1.0, 1.0]])
def test_a_plane_is_one_voxel_thick_for_a_generator_too(size):
    with pytest.raises(fs.InputError, match="wider than the cell"):
        fs.generators.fibres([16, 16], fraction=0.3, axis="x", size=size)


def test_a_bad_crop_of_a_sized_drawing_is_named(tmp_path):
    with pytest.raises(fs.InputError, match=r"crop: \[3, 3\] is empty"):
        cell_of(tmp_path, {"generate": "laminate", "shape": [4, 4]}, crop=[[3, 3], [0, 4]], size=[1.0, 1.0])


@pytest.mark.parametrize(
    "phases, noted",
    [
        ({"generate": "spheres", "shape": [4, 4, 4], "fraction": 0.03}, "fraction 0, not 0.03"),
        ({"generate": "fibres", "shape": [3, 4, 4], "fraction": 0.4, "axis": "x"}, "fraction 0.25, not 0.4"),
        ({"generate": "laminate", "shape": [5, 5]}, "fraction 0.6, not 0.5"),
        ({"generate": "spheres", "shape": [64, 64], "fraction": 0.3}, ""),
        ({"generate": "laminate", "shape": [5, 6]}, ""),
    ],
)
def test_a_fraction_that_the_voxels_miss_is_noted(phases, noted, tmp_path, caplog):
    cell_of(tmp_path, phases)
    assert noted in caplog.text and bool(noted) == bool(caplog.text)
