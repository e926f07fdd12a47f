import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from PIL import Image

import fe_spectral as fs
from savers import ANY, ORIGIN, PAGES, PHASES, SAVERS, SPACING, dream3d, load, slices, vtk_grid
from support import STIFF, write_case


@pytest.mark.parametrize("name", SAVERS)
def test_one_lopsided_cell_in_every_format(name, tmp_path):
    keys = SAVERS[name](tmp_path / name) or {}
    cell = load(tmp_path, name, **keys)
    assert np.array_equal(cell.slab(2, 4), PHASES[2:4]) and np.array_equal(cell.phases, PHASES)
    assert cell.spacing == (SPACING if name.startswith(("placed", "spacing")) else (1, 1, 1))
    assert cell.origin == (ORIGIN if name.startswith("placed") else (0, 0, 0))
    part = load(tmp_path, name, crop=[[1, 4], [2, 7], [3, 5]], **keys)
    assert np.array_equal(part.phases, PHASES[1:4, 2:7, 3:5])
    assert part.origin == pytest.approx(cell.origin + np.multiply([1, 2, 3], cell.spacing))


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_in_a_picture_y_runs_up_at_any_depth(suffix, tmp_path):
    for values in (np.array([[1, 0, 0], [0, 0, 1], [1, 1, 0], [0, 0, 0]], bool), np.uint16([[60000, 2, 3], [4, 5, 6]])):
        Image.fromarray(values).save(tmp_path / f"a.{suffix}")
        assert load(tmp_path, f"a.{suffix}").phases[:, :, 0].tolist() == values[::-1].T.astype(int).tolist()


def test_colours_are_labels_and_blended_edges_name_the_key(tmp_path, command):
    Image.fromarray(np.uint8([[[255, 0, 0], [200, 0, 55], [0, 0, 255]]])).save(tmp_path / "a.png")
    materials = [{"phases": [colour], "model": "elastic", **STIFF} for colour in ("#ff0000", "#0000FF")]
    status, said = command("run", write_case(tmp_path, "a.png", materials), "--out", tmp_path / "out")
    assert status == 2 and "#c80037 has no" in said and "colours = " in said
    assert load(tmp_path, "a.png", colours=["#0000ff", "#ff0000"]).phases.ravel().tolist() == [1, 1, 0]


def test_a_noisy_micrograph_is_segmented(tmp_path, command):
    truth = fs.generators.fibres([90, 70], fraction=0.3, count=3)
    grey = np.clip(80 + 90 * truth + np.random.default_rng(0).normal(0, 25, truth.shape), 0, 255).astype(np.uint8)
    Image.fromarray(grey.T[::-1]).save(tmp_path / "a.png")
    for threshold in ("otsu", 125):
        cell = load(tmp_path, "a.png", smooth=1.5, threshold=threshold)
        assert np.array_equal(cell.slab(30, 35), cell.phases[30:35]) and (cell.phases[..., 0] != truth).mean() < 0.01
    assert np.array_equal(
        load(tmp_path, "a.png", threshold=[100, 150]).phases[..., 0], np.digitize(grey, [100.5, 150.5])
    )
    status, said = command("run", write_case(tmp_path, "a.png"), "--out", tmp_path / "out")
    assert status == 2 and "threshold" in said


def test_several_arrays_are_listed_with_the_key_that_chooses(tmp_path):
    np.savez(tmp_path / "a.npz", grains=PHASES, mask=PHASES > 0)
    dream3d(tmp_path / "a.dream3d", 6)
    grid = vtk_grid()
    grid["mask"] = grid["material"] > 0
    grid.save(tmp_path / "a.vti")
    for name, found in (("a.npz", "grains, mask"), ("a.dream3d", "FeatureIds, .*Phases"), ("a.vti", "material, mask")):
        with pytest.raises(fs.InputError, match=f"{name}: .*{found}.*array = "):
            load(tmp_path, name)
    assert np.array_equal(load(tmp_path, "a.vti", array="mask").phases, PHASES > 0)


def test_a_folder_with_a_missing_or_odd_slice(tmp_path):
    slices(tmp_path / "stack", "png")
    Image.fromarray(PAGES[0].T).save(tmp_path / "stack/slice3.png")
    with pytest.raises(fs.InputError, match="slice3.png: a slice must be"):
        load(tmp_path, "stack").slab(0, 1)
    (tmp_path / "stack/slice3.png").unlink()
    with pytest.raises(fs.InputError, match="after slice2.png; is one missing"):
        load(tmp_path, "stack")


@pytest.mark.parametrize("name", [name for name in SAVERS if "." in name])
def test_a_file_cut_short_is_never_misread(name, tmp_path):
    path = tmp_path / name
    keys = SAVERS[name](path) or {}
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    try:
        found = load(tmp_path, name, **keys).phases
    except fs.InputError as error:
        assert name in str(error)
    else:
        assert np.array_equal(found, PHASES)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[{}, {}]], object))
    with pytest.raises(fs.InputError, match="pickled objects are never loaded"):
        load(tmp_path, "a.npy")


def test_headers_that_promise_too_much(tmp_path, command):
    with open(tmp_path / "a.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "|u1", "fortran_order": False, "shape": (5000,) * 3})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", 500_000, 500_000, 8, 0, 0, 0, 0),
        b"IDAT" + zlib.compress(b"\0"),
        b"IEND",
    ]
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
    (tmp_path / "a.vtk").write_text(
        "# vtk DataFile Version 3.0\nx\nBINARY\nDATASET STRUCTURED_POINTS\nDIMENSIONS 1500 1500 1500\n"
    )
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", (5000,) * 3, "u1", chunks=(64,) * 3)
    generated = {"generate": "voronoi", "shape": [5000] * 3, "grains": 9}
    for name, words in [
        ("a.npy", "promises"),
        ("a.npz", "promises"),
        ("a.png", "limit"),
        ("a.vtk", "points"),
        ("a.h5", "memory"),
        (generated, "memory"),
    ]:
        status, said = command("run", write_case(tmp_path, name, ANY), "--out", tmp_path / "out")
        assert status == 2 and words in said and not (tmp_path / "out").exists()


def test_a_scan_of_1024_cubed_can_be_cropped(tmp_path):
    with open(tmp_path / "scan.raw", "wb") as file:  # sparse, so it takes no room
        file.seek(1024**3 - 1)
        file.write(b"\7")
    cell = load(tmp_path, "scan.raw", shape=[1024] * 3, dtype="uint8", crop=[[1020, 1024]] * 3)
    assert cell.phases.sum() == cell.phases[3, 3, 3] == 7


def test_generators_are_periodic_seeded_and_true_to_their_fraction(tmp_path):
    cell = load(
        tmp_path, {"generate": "spheres", "shape": [60, 30, 40], "fraction": 0.2, "count": 9, "seed": 4}, size=[1, 1, 1]
    )
    assert np.array_equal(
        cell.phases, fs.generators.spheres([60, 30, 40], fraction=0.2, count=9, seed=4, size=[1, 1, 1])
    )
    assert cell.phases.mean() == pytest.approx(0.2, abs=0.003)
    fibres = fs.generators.fibres([50, 3, 60], fraction=0.4, count=6, axis="y")
    assert fibres.mean() == pytest.approx(0.4, abs=0.01) and not np.ptp(fibres, axis=1).any()
    grains = fs.generators.voronoi([80, 90], grains=12)
    assert len(np.unique(grains)) == 12 and (grains[0] == grains[-1]).mean() > 0.8


def test_what_a_raw_files_name_and_header_say_is_told(tmp_path, caplog):
    name = "scan_5x7x12.raw"
    PHASES.T.tofile(tmp_path / name)
    load(tmp_path, name, shape=[5, 7, 12], dtype="uint8")
    assert not caplog.text
    (tmp_path / name).with_suffix(".mhd").write_text("")
    load(tmp_path, name, shape=[12, 7, 5], dtype="uint8")
    assert "its name says 5x7x12, but shape = [12, 7, 5]" in caplog.text and ".mhd beside it is not read" in caplog.text
    with pytest.raises(fs.InputError, match="or name scan_5x7x12.mhd"):
        load(tmp_path, name)


def test_a_phase_that_colours_leaves_out_is_told(tmp_path, caplog):
    Image.fromarray(np.uint8([[250, 5, 0], [0, 255, 0], [0, 0, 255]])[PAGES[0]]).save(tmp_path / "a.png")
    load(tmp_path, "a.png", colours=["#ff0000", "#00ff00", "#0000ff"])
    assert not caplog.text
    load(tmp_path, "a.png", colours=["#ff0000", "#0000ff"])
    assert "#00ff00, which is not in colours" in caplog.text and "#fa0500" not in caplog.text


def test_a_last_slice_of_another_format_is_told(tmp_path, caplog):
    slices(tmp_path / "scan", "png")
    (tmp_path / "scan/slice3.txt").write_text("what the scanner says of slice3.png")
    (tmp_path / "scan/slice12.png").rename(tmp_path / "scan/slice12.png.part")
    load(tmp_path, "scan")
    assert "slice12.png.part: named like a slice" in caplog.text and "slice3" not in caplog.text


@pytest.mark.parametrize("suffix", ["png", "gif", "bmp", "tif"])
def test_info_shows_the_colour_of_each_index(suffix, tmp_path, command):
    picture = Image.fromarray(PAGES[0])
    picture.putpalette([255, 255, 255, 0, 0, 0, 200, 100, 0])
    picture.save(tmp_path / f"a.{suffix}")
    status, said = command("info", tmp_path / f"a.{suffix}")
    listed = [(line.split()[0], line.split()[-1]) for line in said.splitlines() if "#" in line]
    assert status == 0 and listed == [("0", "#ffffff"), ("1", "#000000"), ("2", "#c86400")]


def test_a_threshold_that_divides_nothing_is_warned_of(tmp_path, caplog):
    np.save(tmp_path / "a.npy", np.linspace(0, 1, 60).reshape(5, 4, 3))
    assert not load(tmp_path, "a.npy", threshold=0.5).slab(0, 1).any() and not caplog.text
    assert not load(tmp_path, "a.npy", threshold=128).slab(0, 1).any()
    assert "from 0 to 1, so threshold gives all voxels one label" in caplog.text
