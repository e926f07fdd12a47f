"""What `info` says, and in which order."""

import h5py
import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.io.case import cell_table
from fe_spectral.io.images import image
from fe_spectral.model.element_choice import choose_element
from savers import ANY, PAGES, tiff
from support import STIFF, write_case


def test_a_huge_claim_gets_its_estimate_and_then_a_refusal(tmp_path, command):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", (100_000, 100_000), "u1", chunks=(64, 64))
    status, said = command("info", tmp_path / "a.h5")
    assert status == 2 and "memory   about" in said and "use crop" in said


def test_the_estimate_comes_before_any_voxel_and_an_interruption_speaks_of_no_run(tmp_path, command, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(image.Image, "read", interrupt)
    status, said = command("info", write_case(tmp_path))
    assert status == 130 and "memory   about" in said and "interrupted" in said and "resume" not in said


def test_a_long_count_shows_its_progress(tmp_path, command, monkeypatch):
    monkeypatch.setattr(image, "_PROGRESS_INTERVAL", 0)
    with open(tmp_path / "a.raw", "wb") as file:
        file.truncate(2**25)
    status, said = command("info", tmp_path / "a.raw", "--shape", 4096, 4096, 2, "--dtype", "uint8")
    assert status == 0 and "50 % read" in said and "33,554,432 voxels" in said


@pytest.mark.parametrize("name", ["info", "run"])
def test_the_image_is_opened_once_and_each_assumption_told_once(name, tmp_path, command, monkeypatch):
    opened = []
    original = cell_table.open_image
    monkeypatch.setattr(cell_table, "open_image", lambda *given: opened.append(given) or original(*given))
    tiff(tmp_path / "a.tif", imagej=True, resolution=(2, 2), metadata={"axes": "ZYX", "unit": "um"})
    status, said = command(name, write_case(tmp_path, "a.tif", ANY), *(["--out", tmp_path / "out"] * (name == "run")))
    assert status == 0 and len(opened) == 1 and said.count("no spacing along z") == 1


def test_a_channel_is_chosen_and_the_unit_shown(tmp_path, command):
    tiff(tmp_path / "a.tif", np.stack([PAGES[0] * 0, PAGES[0]]), imagej=True, metadata={"axes": "CYX", "unit": "nm"})
    status, said = command("info", tmp_path / "a.tif", "--channel", 0)
    assert status == 0 and "labels   1," in said and "unit     nm" in said


def test_the_element_that_auto_stands_for(tmp_path, command):
    materials = [{"model": "elastic", **STIFF}, {"model": "void"}]
    path = write_case(tmp_path, materials=materials, cell={"element": "auto"})
    case = fs.load_case(path)
    element = choose_element(case.cell, case.materials).element
    status, said = command("info", path)
    assert status == 0 and f'element  {element}, chosen by "auto"' in said and f"with element {element}\n" in said


def test_a_list_of_arrays_says_that_it_is_cut(tmp_path, command):
    np.savez(tmp_path / "a.npz", **{f"a{number}": PAGES for number in range(25)})
    status, said = command("info", tmp_path / "a.npz")
    assert status == 2 and "a19, ... (25 in all)" in said
