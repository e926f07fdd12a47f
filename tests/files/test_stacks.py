"""Axes and lengths as a header means them, and folders of slices."""

import itertools

import numpy as np
import pytest
import tifffile
from PIL import Image

import fe_spectral as fs
from savers import PAGES, PHASES, load, tiff

#: Time, channel, slice, row, column: each channel and time has labels of its own.
HYPERSTACK = PAGES + np.uint8([[0, 10, 20], [30, 40, 50]])[..., None, None, None]


@pytest.mark.parametrize(
    "kind, axes", [("imagej", "TZCYX"), *itertools.product(["ome", "shaped"], ["TCZYX", "ZCTYX", "CTZYX", "TZCYX"])]
)
def test_channels_and_times_are_chosen_and_never_stacked(kind, axes, tmp_path):
    stored = HYPERSTACK.transpose(["TCZYX".index(axis) for axis in axes])
    tiff(tmp_path / "a.tif", stored, metadata={"axes": axes}, **{kind: True})
    assert np.array_equal(load(tmp_path, "a.tif", channel=2, time=1).phases, PHASES + 50)
    assert np.array_equal(load(tmp_path, "a.tif", channel=1, time=0).phases, PHASES + 10)
    for keys, words in [({"time": 0}, "3 channels"), ({"channel": 0}, "2 times"), ({"channel": 3}, "counted from 0")]:
        with pytest.raises(fs.InputError, match=words):
            load(tmp_path, "a.tif", **keys)


@pytest.mark.parametrize("kind", ["imagej", "ome"])
@pytest.mark.parametrize("axis, key", [("C", "channel"), ("T", "time")])
def test_a_flat_picture_with_channels_or_times(kind, axis, key, tmp_path):
    tiff(tmp_path / "a.tif", metadata={"axes": f"{axis}YX"}, **{kind: True})
    with pytest.raises(fs.InputError, match=f'12 {key}s.*axes = "zyx"'):
        load(tmp_path, "a.tif")
    assert np.array_equal(load(tmp_path, "a.tif", **{key: 4}).phases, PHASES[..., 4:5])
    assert np.array_equal(load(tmp_path, "a.tif", axes="zyx").phases, PHASES)


def imagej(**header):
    return {"imagej": True, "resolution": (4, 2), "metadata": {"axes": "ZYX", **header}}


def ome(**sizes):
    return {"ome": True, "metadata": {"axes": "ZYX", **{f"PhysicalSize{key}": value for key, value in sizes.items()}}}


@pytest.mark.parametrize(
    "options, spacing, told",
    [
        (imagej(unit="um"), (0.25, 0.5, 1), "to ImageJ means 1 um"),
        (imagej(unit="inch"), (0.25, 0.5, 0.25), "dots per inch"),
        (imagej(unit="inch", spacing=2), (0.25, 0.5, 2), None),
        (imagej(unit="\\u00B5m", spacing=-3), (0.25, 0.5, 3), None),
        (imagej(unit="micron", yunit="mm", zunit="nm", spacing=50), (0.25, 500, 0.05), None),
        (ome(X=0.25, Y=0.5, Z=2), (0.25, 0.5, 2), None),
        (ome(X=250, XUnit="nm", Y=0.5, Z=0.002, ZUnit="mm"), (250, 500, 2000), None),
        (ome(X=0.25, Y=0.5), (0.25, 0.5, 0.25), "no spacing along z"),
        ({"resolution": (4, 2), "resolutionunit": "centimeter"}, (0.25, 0.5, 0.25), "no spacing along z"),
        ({"resolution": (300, 150), "resolutionunit": "inch"}, (1 / 300, 1 / 150, 1 / 300), "not square"),
        ({"resolution": (72, 72), "resolutionunit": "inch"}, (1, 1, 1), "taken as cubes"),
        ({"metadata": {"spacing": 3}}, (1, 1, 1), "'spacing' in its description"),
    ],
)
def test_each_length_has_its_own_unit_and_its_writers_default(options, spacing, told, tmp_path, caplog):
    tiff(tmp_path / "a.tif", **options)
    assert load(tmp_path, "a.tif").spacing == pytest.approx(spacing)
    assert told in caplog.text if told else not caplog.text
    caplog.clear()
    assert load(tmp_path, "a.tif", size=[5, 7, 24]).spacing == (1, 1, 2) and not caplog.text


def test_units_that_cannot_be_compared_need_a_size(tmp_path):
    tiff(tmp_path / "a.tif", **imagej(unit="pixel", zunit="nm", spacing=5))
    with pytest.raises(fs.InputError, match="mixes the units 'pixel' and 'nm'"):
        load(tmp_path, "a.tif")
    assert load(tmp_path, "a.tif", size=[1, 1, 1]).size == (1, 1, 1)


def test_each_image_of_an_ome_tiff_has_its_own_spacing(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        for name, edge in (("coarse", 2), ("fine", 0.5)):
            writer.write(PAGES, metadata=ome(X=edge, Y=edge, Z=edge)["metadata"] | {"Name": name})
    with pytest.raises(fs.InputError, match="several arrays: coarse, fine"):
        load(tmp_path, "a.ome.tif")
    assert load(tmp_path, "a.ome.tif", array="fine").spacing == (0.5, 0.5, 0.5)


def folder(path, names):
    (path / "stack").mkdir()
    for name, page in zip(names.split(), PAGES):
        Image.fromarray(page).save(path / f"stack/{name}.png")


@pytest.mark.parametrize(
    "names, told",
    [
        ("Al6061_008 Al6061_009 Al6061_010", None),
        ("9_of_20 10_of_20 11_of_20", None),
        ("s8_1.5um s9_1.5um S10_1.5um", None),
        ("z-1 z0 z1", None),
        ("z0.5 z1.0 z1.5", "steps of 0.5"),
        ("s0 s5 s10", "steps of 5"),
        ("s1_120305 s2_120359 s3_120412", "evenly spaced"),
        ("scan_ch0 scan_ch1 scan_ch2", "not channels or times"),
    ],
)
def test_slices_are_ordered_however_they_are_named(names, told, tmp_path, caplog):
    folder(tmp_path, names)
    assert np.array_equal(load(tmp_path, "stack", size=[1, 1, 1]).phases, PHASES[..., :3])
    assert told in caplog.text if told else not caplog.text


@pytest.mark.parametrize(
    "names, words",
    [
        ("Al6061_001 Al6061_002 Al6061_003 Al6061_009", "after Al6061_003.png; is one missing"),
        ("1_v2 2_v2 4_v2", "missing"),
        ("z0.5 z1.0 z2.0", "missing"),
        ("s1_1205 s2_1206 s4_1209", "missing"),
        ("scan1_001 scan1_002 scan2_001 scan2_002", "mixes series"),
        ("scan1_001 scan1_002 scan2_003 scan2_004", "mixes series"),
        ("z1_c0 z1_c1 z2_c0 z2_c1", "mixes series"),
        ("s1 s2 s2_mask", "mixes series"),
        ("s1 s01 s2", "same number"),
    ],
)
def test_gaps_and_second_series_are_refused(names, words, tmp_path):
    folder(tmp_path, names)
    with pytest.raises(fs.InputError, match=words):
        load(tmp_path, "stack")


@pytest.mark.parametrize(
    "page, options, words",
    [
        (PAGES[0, 1:], {}, "not 5 x 6 pixels"),
        (PAGES[0].astype("u2"), {}, "16-bit"),
        (PAGES[0], {"photometric": "miniswhite"}, "0 for white"),
        (PAGES[:2], {}, "must be one page"),
        (PAGES[0], {"resolution": (2, 2), "resolutionunit": "centimeter"}, "its spacing"),
    ],
)
def test_an_odd_slice_is_refused_even_outside_the_crop(page, options, words, tmp_path):
    (tmp_path / "stack").mkdir()
    tiff(tmp_path / "stack/1.tif", PAGES[0])
    tiff(tmp_path / "stack/2.tif", page, **options)
    with pytest.raises(fs.InputError, match=f"2.tif: .*{words}"):
        load(tmp_path, "stack", crop=[[0, 5], [0, 6], [0, 1]])
