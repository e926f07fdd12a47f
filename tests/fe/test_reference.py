import json

import meshio
import numpy as np
import pytest
import pyvista

import fe_spectral as fs
from fe_spectral_abaqus import Umat
from fe_spectral_skfem import linear_solver
from support import (
    J2,
    SIX,
    STIFF,
    TIGHT,
    UMATS,
    assert_close,
    cli,
    irregular,
    laws,
    needs_program,
    response,
    with_inclusion,
    write_case,
)

BACKENDS = "spectral", "skfem"
STEPS = [fs.Step(strain=SIX, increments=2), fs.Step(strain={"xx": -0.001}, stress={"yy": 0.02, "xz": 0}, increments=2)]


def agree(cell, materials):
    spectral, fe = (fs.solve(cell, materials, STEPS, TIGHT, backend=backend) for backend in BACKENDS)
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


#: Each with a load that it can take.
FACES = {
    "mirror": ("mirror", STEPS),
    "displacement": ("displacement", STEPS),
    "one of each": (("periodic", "mirror", "displacement"), STEPS),
    "sheared plate": (("mirror", "displacement", "free"), [fs.Step(strain={"xy": 0.003}, stress={"xx": 0.05})]),
    "bar": (("mirror", "free", "free"), [fs.Step(strain={"xx": 0.004}, increments=2)]),
    "block": ("free", [fs.Step(temperature=300.0)]),
}


@pytest.mark.parametrize("element", ["linear", "linear-bbar"])
@pytest.mark.parametrize("name", FACES)
def test_the_back_ends_agree_on_faces(name, element):
    faces, steps = FACES[name]
    phases = irregular((4, 3, 3))
    phases[0, :2, 0] = 2
    cell = fs.Cell(phases, [1.0, 1.7, 0.6], element=element, boundary=faces, orientations=fs.Orientations.random(3))
    materials = {0: laws()["j2"], 1: fs.Elastic(**STIFF, expansion=[1e-5, 0, 2e-5]), 2: fs.Void()}
    spectral, fe = (fs.solve(cell, materials, steps, TIGHT, backend=backend) for backend in BACKENDS)
    assert_close(spectral.strain, fe.strain, 1e-8)
    assert_close(spectral.phase_stress, fe.phase_stress, 1e-8)
    for field in ("stress", "equivalent_plastic_strain"):
        assert_close(spectral.fields[field], fe.fields[field], 1e-8)
    assert_close(*(fs.effective_properties(cell, materials, TIGHT, backend=name).stiffness for name in BACKENDS), 1e-9)


@pytest.mark.parametrize("shape", [(4, 5), (1, 3, 2)])
@pytest.mark.parametrize("faces", ["mirror", "displacement"])
def test_the_back_ends_agree_on_thin_cells_with_faces(faces, shape):
    agree(fs.Cell(irregular(shape), element="linear-bbar", boundary=faces), with_inclusion(laws()["j2"]))


def test_multigrid_agrees_on_faces(monkeypatch):
    monkeypatch.setattr(linear_solver, "DIRECT_LIMITS", {True: 0, False: 0})
    cell = fs.Cell(irregular((6, 5, 5)), element="linear-bbar", boundary={"x": "displacement", "y": "mirror"})
    agree(cell, with_inclusion(laws()["j2"]))


@pytest.mark.parametrize("faces", [("mirror", "mirror", "displacement"), ("mirror", "displacement", "free")])
def test_the_back_ends_agree_on_faces_at_finite_strain(faces):
    phases = irregular((3, 3, 3))
    phases[0, 0, 0] = 2
    cell = fs.Cell(phases, element="linear-bbar", kinematics="finite", boundary=faces)
    materials = {0: fs.NeoHooke(bulk=5, shear=1), 1: fs.NeoHooke(bulk=20, shear=6), 2: fs.Void()}
    step = fs.Step(deformation={"xx": 1.15, "xy": 0.2}, piola={"yy": 0.1}, increments=2)
    spectral, fe = (fs.solve(cell, materials, step, TIGHT, backend=name, tangent=True) for name in BACKENDS)
    for name in ("deformation", "piola", "stress", "tangent"):
        assert_close(getattr(spectral, name), getattr(fe, name), 1e-8)


def test_compare_takes_the_faces(tmp_path, command):
    cell = {"element": "linear", "boundary": {"x": "mirror", "y": "free", "z": "free"}}
    case = write_case(tmp_path, steps=[{"strain": {"xx": 0.004}}], cell=cell, solver={"tolerance": 1e-10})
    assert command("compare", case, "--out", tmp_path / "out", "--tolerance", 1e-8, "--field-tolerance", 1e-8)[0] == 0
    stress = response(tmp_path / "out/skfem")[0]
    assert np.abs(stress[1:]).max() < 1e-9 * stress[0]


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
