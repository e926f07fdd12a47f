import json

import meshio
import numpy as np
import pytest
import pyvista

import fe_spectral as fs
from fe_spectral_abaqus import Umat
from fe_spectral_skfem import linear_solver
from support import J2, SIX, TIGHT, UMATS, assert_close, cli, irregular, laws, needs_program, with_inclusion, write_case

STEPS = [fs.Step(strain=SIX, increments=2), fs.Step(strain={"xx": -0.001}, stress={"yy": 0.02, "xz": 0}, increments=2)]


def agree(cell, materials):
    spectral, fe = (fs.solve(cell, materials, STEPS, TIGHT, backend=backend) for backend in ("spectral", "skfem"))
    assert_close(spectral.stress, fe.stress, 1e-8)
    assert_close(spectral.strain, fe.strain, 1e-8)
    assert spectral.fields.keys() == fe.fields.keys()
    for name in fe.fields:
        assert_close(spectral.fields[name], fe.fields[name], 1e-8)


@pytest.mark.parametrize("element", ["linear", "linear-bbar"])
@pytest.mark.parametrize("shape", [(5, 4, 3), (7, 6), (2, 1, 3)])
@pytest.mark.parametrize("law", [*laws(), pytest.param("umat", marks=needs_program("gfortran"))])
def test_the_back_ends_agree(element, shape, law):
    material = Umat(source=UMATS / "j2.f", props=list(J2.values()), nstatv=7) if law == "umat" else laws()[law]
    cell = fs.Cell(irregular(shape), [1.0, 1.7, 0.6], element=element, orientations=fs.Orientations.random(3))
    agree(cell, with_inclusion(material))


@pytest.mark.parametrize("shape", [(8, 7, 6), (20, 17)])
def test_multigrid_agrees_too(shape, monkeypatch):
    monkeypatch.setattr(linear_solver, "DIRECT_LIMITS", {True: 0, False: 0})
    agree(fs.Cell(irregular(shape), element="linear-bbar"), with_inclusion(laws()["j2"]))


def test_other_elements_are_solved_with_bbar_and_it_is_said(tmp_path, command):
    status, said = command("run", write_case(tmp_path), "--out", tmp_path / "out", "--backend", "skfem")
    assert status == 0 and "B-bar" in said
    assert json.loads((tmp_path / "out/summary.json").read_text())["element"] == "linear-bbar"


def test_compare_verifies_the_same_element(tmp_path):
    case = write_case(tmp_path, cell={"element": "linear", "size": [4, 10, 9]}, solver={"tolerance": 1e-10})
    done = cli("compare", case, "--out", tmp_path / "out", "--tolerance", 1e-8, "--field-tolerance", 1e-8)
    assert done.returncode == 0 and "phase 1" in done.stdout and "MB" in done.stdout
    reader = pyvista.get_reader(tmp_path / "out/fields.pvd")
    reader.set_active_time_value(1.0)
    grid = reader.read()[0]
    assert np.array_equal(grid["stress_difference"], grid["stress_spectral"] - grid["stress_fe"])
    assert np.array_equal(grid["stress_fe"], pyvista.read(tmp_path / "out/skfem/fields_000003.vti")["stress"])
    mesh = pyvista.from_meshio(meshio.read(tmp_path / "out/mesh.vtu")).compute_cell_sizes()
    assert np.allclose(mesh["Volume"], 6)
    assert np.array_equal(mesh["phase"], grid["phase"][grid.find_containing_cell(mesh.cell_centers().points)])
    assert (tmp_path / "out/compare.png").stat().st_size > 10_000
    assert cli("compare", case, "--out", tmp_path / "out").returncode == 2


def test_compare_refines_and_a_tolerance_sets_the_status(tmp_path):
    case = write_case(tmp_path, fs.generators.spheres([9, 9], fraction=0.3), output={"fields": False})
    done = cli("compare", case, "--out", tmp_path / "out", "--refine", 2, "--tolerance", 1e-6)
    assert done.returncode == 1 and "sides converge together" in done.stdout and "exceeds" in done.stdout
    levels = json.loads((tmp_path / "out/compare.json").read_text())["levels"]
    assert [level["shape"] for level in levels] == [[9, 9, 1], [18, 18, 1], [36, 36, 1]]


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_a_porous_cell_of_two_solids_agrees(precision):
    cell = fs.Cell(irregular((7, 6, 5), labels=3), [1.0, 1.7, 0.6], element="linear")
    materials = with_inclusion(fs.Elastic(young=4, poisson=0.3)) | {2: fs.Void()}
    spectral = fs.solve(cell, materials, STEPS, fs.Settings(tolerance=1e-11, precision=precision))
    assert_close(
        spectral.fields["stress"], fs.solve(cell, materials, STEPS, TIGHT, backend="skfem").fields["stress"], 1e-8
    )
