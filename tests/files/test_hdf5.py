"""A lopsided cell in HDF5, as h5py and the programs that build on HDF5 store it."""

import json

import h5py
import numpy as np
import pytest

import fe_spectral as fs
from support import STIFF, irregular, write_case

LABELS = 1 + irregular((5, 4, 3), labels=3)
SPACING = (0.5, 0.25, 2.0)


def load(folder, name="a.h5", **keys):
    return fs.load_case(write_case(folder, name, [{"phases": "rest", "model": "elastic", **STIFF}], cell=keys)).cell


def plain(folder, values=LABELS.T, **attributes):
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("scan/labels", data=values).attrs.update(attributes)


def dream3d(folder, version, arrays, spacing=SPACING):
    with h5py.File(folder / "a.dream3d", "w") as file:
        root = file.create_group("DataContainers" if version == 6 else "DataStructure")
        root.update({f"A/Statistics/{number}/BinNumber": np.ones((3, 1)) for number in range(30)})
        volume = root.create_group("Volume")
        shape = next(iter(arrays.values())).shape
        for key, values in {"DIMENSIONS": shape, "SPACING": np.float32(spacing), "ORIGIN": [1.0, 2, 3]}.items():
            if version == 6:
                volume[f"_SIMPL_GEOMETRY/{key}"] = values
            else:
                volume.attrs[f"_{key}"] = values
        volume.update({f"CellData/{name}": values.T[..., None] for name, values in arrays.items()})
        volume["Grain Data/Phases"] = np.ones((4, 1), int)


@pytest.mark.parametrize("seed", range(30))
def test_round_trips_over_types_filters_and_orders(seed, tmp_path):
    random = np.random.default_rng(seed)
    order = random.permutation(3)
    axes = ["xyz"[axis] for axis in order]
    dtype = random.choice(["u1", "i1", "<u2", ">i2", ">u4", "<i8", ">f4", "f8"])
    packing = [{}, {"compression": "gzip", "shuffle": True}, {"compression": "lzf"}, {"fletcher32": True}][seed % 4]
    with h5py.File(tmp_path / "a.h5", "w", libver=random.choice(["earliest", "latest"])) as file:
        dataset = file.create_dataset("a/b", data=LABELS.transpose(order).astype(dtype), **packing)
        if seed % 3 == 0:
            for dimension, axis in zip(dataset.dims, order):
                file["xyz"[axis]] = SPACING[axis] * (0.5 + np.arange(LABELS.shape[axis]))
                file["xyz"[axis]].make_scale()
                dimension.attach_scale(file["xyz"[axis]])
        elif seed % 3 == 1:
            for dimension, axis in zip(dataset.dims, axes):
                dimension.label = axis
            file["Spacing"] = SPACING
        else:
            dataset.attrs["axistags"] = json.dumps({"axes": [{"key": axis} for axis in axes]})
            dataset.attrs["element_size_um"] = np.float32(SPACING[::-1])
    cell = load(tmp_path)
    assert np.array_equal(cell.phases, LABELS) and cell.spacing == SPACING and cell.origin == (0, 0, 0)
    assert np.array_equal(load(tmp_path, crop=[[1, 4], [2, 4], [0, 2]]).phases, LABELS[1:4, 2:, :2])


def test_time_and_channels_never_become_z(tmp_path):
    plain(tmp_path, LABELS.T, axes="tyx")
    with pytest.raises(fs.InputError, match="3 times"):
        load(tmp_path)
    assert np.array_equal(load(tmp_path, time=2).phases, LABELS[:, :, 2:])
    plain(tmp_path, np.stack([0 * LABELS.T, LABELS.T], axis=-1), axes="zyxc")
    assert np.array_equal(load(tmp_path, channel=1).phases, LABELS)


def test_what_is_assumed_of_plain_hdf5_is_told(tmp_path, caplog):
    plain(tmp_path, spacing=SPACING)
    assert load(tmp_path).spacing == SPACING
    assert "stored as [z, y, x]" in caplog.text and "start with x" in caplog.text
    plain(tmp_path, voxel_size=0.25)
    assert load(tmp_path).spacing == (0.25,) * 3


@pytest.mark.parametrize(
    "attributes, words, keys",
    [
        ({"voxel_size": SPACING}, "may start with x or with z", {"size": [1, 1, 1]}),
        ({"spacing": "fine"}, "'fine', is not one to three lengths", {"size": [1, 1, 1]}),
        ({"spacing": [1, 1, 0]}, "no positive length", {"size": [1, 1, 1]}),
        ({"Direction": np.diag([1.0, -1, 1]).ravel()}, "direction", {"axes": "zyx"}),
        ({"permute_order": "abc"}, "the order 'abc'", {"axes": "zyx"}),
        ({"CLASS": "IMAGE"}, "picture", {"axes": "zyx"}),
    ],
)
def test_a_doubtful_attribute_is_refused_until_a_key_settles_it(attributes, words, keys, tmp_path):
    plain(tmp_path, **attributes)
    with pytest.raises(fs.InputError, match=words):
        load(tmp_path)
    assert np.array_equal(load(tmp_path, **keys).phases, LABELS)


@pytest.mark.parametrize("version", [6, 7])
def test_only_voxel_arrays_are_offered(version, tmp_path):
    dream3d(tmp_path, version, {f"Band{n}": LABELS for n in range(25)} | {"FeatureIds": LABELS, "Phases": LABELS})
    with pytest.raises(fs.InputError, match=r"FeatureIds, \S*CellData/Phases, .*\(27 in all\)") as refusal:
        load(tmp_path, "a.dream3d")
    assert "Statistics" not in str(refusal.value)
    cell = load(tmp_path, "a.dream3d", array="Phases")
    assert np.array_equal(cell.phases, LABELS) and cell.spacing == SPACING and cell.origin == (1, 2, 3)
    for array, words in (("/7/BinNumber", "no Image Geometry"), ("Grain Data/Phases", "each voxel")):
        with pytest.raises(fs.InputError, match=words):
            load(tmp_path, "a.dream3d", array=array)


def test_a_flat_axis_needs_no_spacing(tmp_path):
    dream3d(tmp_path, 6, {"FeatureIds": LABELS[:, :, :1]}, spacing=(0.5, 0.25, 0))
    assert load(tmp_path, "a.dream3d").spacing == (0.5, 0.25, 0.25)
    assert load(tmp_path, "a.dream3d", size=[5, 8]).spacing == (1, 2, 1)


@pytest.mark.parametrize(
    "arrays, told",
    [
        ({"FeatureIds": LABELS, "Mask": LABELS > 0}, ""),
        ({"FeatureIds": LABELS - 1}, "found no grain"),
        ({"FeatureIds": LABELS, "Mask": LABELS > 1}, "Mask marks some voxels as bad"),
    ],
)
def test_bad_voxels_are_told(arrays, told, tmp_path, caplog):
    dream3d(tmp_path, 7, arrays)
    assert np.array_equal(load(tmp_path, "a.dream3d", array="FeatureIds").phases, arrays["FeatureIds"])
    assert told in caplog.text and bool(told) == bool(caplog.text)


def test_each_dimension_scale_has_its_own_unit(tmp_path):
    def save(z_unit):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file["labels"] = LABELS
            for axis, (edge, unit) in enumerate([(0.5, "um"), (0.25, "µm"), (2000, z_unit)]):
                scale = file.create_dataset("xyz"[axis], data=edge * (1.5 + np.arange(LABELS.shape[axis])))
                scale.attrs["units"] = unit
                file["labels"].dims[axis].attach_scale(scale)

    save("nm")
    assert load(tmp_path).spacing == SPACING and load(tmp_path).origin == SPACING
    save("slices")
    with pytest.raises(fs.InputError, match="mixes the units 'um' and 'slices'"):
        load(tmp_path)
    assert load(tmp_path, size=[5, 8, 9]).spacing == (1, 2, 3)


def test_a_spacing_under_an_unknown_name_is_not_lost_in_silence(tmp_path, caplog):
    plain(tmp_path, dx=0.5, dy=0.25, dz=2.0)
    np.savez(tmp_path / "a.npz", labels=LABELS, dx=0.5, dy=0.25, dz=2.0)
    for name in ("a.h5", "a.npz"):
        caplog.clear()
        load(tmp_path, name, size=[1, 2, 3])
        assert "cubes" not in caplog.text
        load(tmp_path, name)
        assert "taken as cubes" in caplog.text


@pytest.mark.parametrize("order", ["xyz", "yxz", "zyx"])
def test_unmarked_angles_are_stored_like_their_labels(order, tmp_path):
    labels = irregular((3, 3, 3), labels=3)
    angles = np.array([[30.0, 40, 50], [110, 80, 15], [200, 20, 300]])
    stored = labels.transpose(["xyz".index(axis) for axis in order])
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(labels=stored, by_voxel=angles[stored], by_label=angles)
        file["labels"].attrs["axes"] = order
    crystal = fs.AnisotropicElastic.cubic(c11=170, c12=120, c44=75)
    stresses = []
    for array in ("by_voxel", "by_label"):
        case = write_case(tmp_path, "a.h5", [{"phases": "rest", "model": "elastic", **STIFF}], cell={"array": "labels"})
        case.write_text(f'{case.read_text()}\n[orientations]\narray = "{array}"\n')
        stresses.append(fs.solve(fs.load_case(case).cell, crystal, [fs.Step(strain={"xx": 0.01})]).fields["stress"])
    assert stresses[0] == pytest.approx(stresses[1], abs=1e-5)
