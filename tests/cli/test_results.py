import csv
import json
import os
import pty
import subprocess

import numpy as np
import pytest
import pyvista
from PIL import Image

import fe_spectral as fs
from fe_spectral.io.results import ownership
from support import COMMAND, COMPONENTS, J2, SIX, STIFF, assert_close, cli, irregular, response, write_case


@pytest.mark.parametrize("element", ["fourier", "linear"])
def test_the_files_read_back_with_pyvista(element, tmp_path, command):
    phases, cell = irregular((4, 5, 3)), {"size": [2.0, 1.0, 6.0], "origin": [1, 2, 3], "element": element}
    path = write_case(
        tmp_path,
        phases,
        steps=[{"strain": SIX, "increments": 3}, {"increments": 2, "time": 4}],
        cell=cell,
        output={"every": 2},
    )
    assert command("run", path, "--out", tmp_path / "out")[0] == 0
    case = fs.load_case(path)
    result = fs.solve(case.cell, case.materials, case.steps)
    assert np.array_equal(response(tmp_path / "out"), result.stress) and len(set(result.stress[-1])) == 6
    header = (tmp_path / "out/response.csv").read_text().split("\n")[0].split(",")
    assert header[:14] == [
        "increment",
        "time",
        *(f"{kind}_{name}" for kind in ("strain", "stress") for name in COMPONENTS),
    ]

    reader = pyvista.get_reader(tmp_path / "out/fields.pvd")
    assert reader.time_values == pytest.approx([2 / 3, 3, 5])
    reader.set_active_time_value(5.0)
    grid = reader.read()[0]
    assert grid.dimensions == (5, 6, 4) and grid.bounds == pytest.approx((1, 3, 2, 3, 3, 9))
    voxels = tuple(((grid.cell_centers().points - [1, 2, 3]) // [0.5, 0.2, 2]).astype(int).T)
    for name in ("phase", "von_mises", "equivalent_plastic_strain"):
        assert np.array_equal(grid[name], result.fields[name][voxels])
    for name in ("stress", "strain", "plastic_strain"):
        array = grid.GetCellData().GetArray(name)
        assert [array.GetComponentName(i) for i in range(6)] == ["XX", "YY", "ZZ", "XY", "YZ", "XZ"]
        assert np.array_equal(grid[name], result.fields[name][voxels][:, [0, 1, 2, 3, 5, 4]])
    assert grid.point_data.active_vectors_name == "displacement"
    moved = grid.warp_by_vector().points - grid.points
    assert_close(moved[4] - moved[0], 2 * np.array([SIX["xx"], SIX["xy"], SIX["xz"]]), 1e-4)
    if element == "linear":
        u = grid["displacement"].reshape(4, 6, 5, 3)[..., 0]
        stretch = np.diff(u, axis=2) / 0.5
        assert_close(
            ((stretch[1:, 1:] + stretch[:-1, 1:] + stretch[1:, :-1] + stretch[:-1, :-1]) / 4).ravel(),
            grid["strain"][:, 0],
            1e-12,
        )

    with open(tmp_path / "out/phases.csv") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["increment"], last["phase"], float(last["fraction"])) == ("5", "1", 0.5)
    assert float(last["stress_xz"]) == pytest.approx(result.fields["stress"][phases == 1, 4].mean())
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["status"], summary["format_version"], summary["increments"]["converged"]) == ("solved", 1, 5)


def test_earlier_results_are_never_overwritten_silently(tmp_path, command):
    out = tmp_path / "out"
    out.mkdir()
    (out / "notes.txt").write_text("mine")
    assert command("run", write_case(tmp_path), "--out", out)[0] == 0
    before = (out / "response.csv").read_bytes()
    short = write_case(tmp_path, steps=[{"strain": SIX}], output={"fields": False})
    status, said = command("run", short, "--out", out)
    assert status == 2 and "--overwrite" in said
    assert (
        command(
            "run", write_case(tmp_path, materials=[{"model": "j2", **J2}], name="bad.toml"), "--out", out, "--overwrite"
        )[0]
        == 2
    )
    with ownership.occupied(out):
        assert "in use" in command("run", short, "--out", out, "--overwrite")[1]
    assert (out / "response.csv").read_bytes() == before
    assert command("run", short, "--out", out, "--overwrite")[0] == 0
    assert sorted(path.name for path in out.iterdir()) == ["notes.txt", "phases.csv", "response.csv", "summary.json"]
    assert command("run", short, "--out", out / "notes.txt")[0] == 2


def test_a_failed_increment_gives_status_3_and_keeps_the_rest(tmp_path):
    perfect = [{"model": "j2", **J2, "hardening_modulus": 0}]
    case = write_case(
        tmp_path, np.zeros((3, 3), int), perfect, [{"stress": {"xy": 0.1}, "increments": 5}], output={"every": 2}
    )
    done = cli("run", case, "--out", tmp_path / "out")
    assert done.returncode == 3 and "increment 4" in done.stdout and "\r" not in done.stdout
    assert response(tmp_path / "out")[:, 3] == pytest.approx([0.02, 0.04, 0.06])
    assert json.loads((tmp_path / "out/summary.json").read_text())["status"] == "failed"
    reader = pyvista.get_reader(tmp_path / "out/fields.pvd")
    reader.set_active_time_point(1)
    assert reader.read()[0]["von_mises"] == pytest.approx(0.12, rel=1e-3)  # the limit load, which cutbacks approached


def test_a_terminal_gets_a_progress_bar(tmp_path):
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    subprocess.run(
        [COMMAND, "run", write_case(tmp_path), "--out", tmp_path / "out"], stdout=theirs, stderr=theirs, check=True
    )
    assert b"100%|" in os.read(ours, 10_000)


def test_info(tmp_path, command):
    case = write_case(tmp_path, irregular((4, 5, 3), labels=3) * 7, cell={"size": [2, 1, 3]})
    for target, spacing in ((case, "0.5 x 0.2 x 1"), (tmp_path / "phases.npy", "1 x 1 x 1")):
        status, said = command("info", target)
        assert status == 0 and all(words in said for words in ("4 x 5 x 3", spacing, "from 0 to 14", "33.333 %", "MB"))


def test_stiffness_states_its_convention_and_bounds(tmp_path, command):
    materials = [{"model": "j2", **J2, "expansion": 2e-5}, {"model": "elastic", **STIFF}]
    status, said = command("stiffness", write_case(tmp_path, irregular((9, 9, 9)), materials), "--out", tmp_path)
    assert status == 0 and all(
        words in said for words in ("engineering shear", "Voigt", "Reuss", "H-S lower", "Thermal expansion")
    )
    found = json.loads((tmp_path / "stiffness.json").read_text())
    low, high = found["hashin_shtrikman"]["shear"]
    assert found["reuss"][3][3] < low < found["constants"]["G_xy"] < high < found["voigt"][3][3]


@pytest.mark.parametrize("renderer", ["as found", "none"])
def test_plots_need_no_display(renderer, tmp_path, command, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    if renderer == "none":
        monkeypatch.setattr("sys.executable", "/bin/false")
    out = tmp_path / "out"
    command("run", write_case(tmp_path), "--out", out)
    assert command("plot", out, "--field", "stress_xz", "--warp", 10, "--hide", 1, "--slice", "y=2")[0] == 0
    for kind in ("response", "slice", "view"):
        pixels = np.asarray(Image.open(out / f"{kind}.png").convert("RGB")).astype(int)
        assert (np.ptp(pixels, axis=2) > 40).mean() > (0.003 if kind == "response" else 0.1)  # in colour
    assert command("plot", out)[0] == 2
    assert "did you mean 'von_mises'" in command("plot", out, "--field", "mises", "--overwrite")[1]
