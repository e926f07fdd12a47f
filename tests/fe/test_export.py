import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral_abaqus import Umat, deck_material, export_deck, read_deck
from routes import calculix
from support import (
    COMPONENTS,
    J2,
    SIX,
    STIFF,
    TIGHT,
    UMATS,
    assert_close,
    irregular,
    laws,
    needs_program,
    with_inclusion,
    write_case,
)

LINEAR_J2 = fs.J2(**J2 | {"hardening_modulus": 2.0, "hardening_exponent": 1})
CYCLE = [
    fs.Step(strain={"xx": 0.006, "xz": 0.001}, stress={"yy": 0.0, "xy": 0.02}, increments=4),
    fs.Step(strain={"xx": -0.002}, increments=4, time=2),
]
SWITCHING = [
    fs.Step(strain={"xx": 0.006}, increments=2),
    fs.Step(stress={"xx": 0.1}),
    fs.Step(strain={"xx": 0}, increments=2),
]
PORE = np.pad(np.ones((1, 2, 1), int), ((0, 3), (0, 2), (0, 2)))
HOT = {0: fs.Elastic(young=70, poisson=0.33, expansion=2e-5), 1: fs.Elastic(**STIFF, expansion=[0, 1e-5, 3e-5])}
CASES = {
    "j2": (irregular((4, 3, 5)), with_inclusion(LINEAR_J2), CYCLE, 1e-5),
    "2d": (irregular((4, 5)), with_inclusion(LINEAR_J2), CYCLE, 1e-5),
    "changing control": (irregular((3, 3, 2)), with_inclusion(LINEAR_J2), SWITCHING, 1e-5),
    "power hardening": (irregular((3, 3, 2)), with_inclusion(laws()["j2"]), CYCLE, 1e-4),
    "creep": (irregular((3, 3, 2)), with_inclusion(laws()["norton"]), CYCLE, 1e-4),
    "crystals": (irregular((3, 3, 2), labels=4), laws()["cubic"], CYCLE, 1e-5),
    "pore in a corner": (PORE, {0: LINEAR_J2, 1: fs.Void()}, CYCLE, 1e-5),
    "heating": (irregular((3, 3, 2)), HOT, [fs.Step(stress={"xx": 0}, temperature=120, increments=2)], 1e-5),
}


@needs_program("ccx")
@pytest.mark.parametrize("name", CASES)
def test_calculix_agrees(name, tmp_path):
    phases, materials, steps, tolerance = CASES[name]
    cell = fs.Cell(phases, [2.0, 1.0, 1.5], element="linear", orientations=fs.Orientations.random(0), temperature=20)
    export_deck(tmp_path / "job.inp", cell, materials, steps)
    strain, stress = calculix(tmp_path, phases.size)
    ours = fs.solve(cell, materials, steps, TIGHT)
    rows = np.cumsum([step.increments for step in steps]) - 1 if name in ("crystals", "heating") else slice(None)
    assert_close(stress, ours.stress[rows], tolerance)  # CalculiX takes a linear step in one increment
    assert_close(strain, ours.strain[rows], tolerance)


PLATE = [
    fs.Step(strain={"xx": 0.005}, stress={"yy": 0.02, "xy": 0.0}, temperature=60, increments=3),
    fs.Step(stress={"xx": 0.1}, increments=2),
]
BAR = [fs.Step(strain={"xx": 0.005}, increments=2), fs.Step(stress={"xx": 0.05}, increments=2)]
#: Each with its steps, and the components of the mean that the deck has.
FACES = {
    "mirror": ("mirror", PLATE, "xx yy zz"),
    "displacement": ("displacement", CYCLE, "xx yy zz xy xz yz"),
    "shear along a mirror": ({"y": "mirror", "z": "displacement"}, [fs.Step(strain={"xz": 0.003})], "xx yy zz xz"),
    "plate": ({"z": "free"}, PLATE, "xx yy xy"),
    "bar between platens": (("mirror", "free", "free"), BAR, "xx"),
    "clamped bar": (("displacement", "free", "free"), BAR, "xx"),
    "endless bar": (("periodic", "free", "free"), BAR, "xx"),
}


@needs_program("ccx")
@pytest.mark.parametrize("name", FACES)
def test_calculix_agrees_on_faces(name, tmp_path):
    faces, steps, components = FACES[name]
    phases = irregular((4, 3, 3))
    phases[0, 0, 0] = 2
    keys = {"element": "linear", "origin": (1, -2, 3), "orientations": fs.Orientations.random(0)}
    cell = fs.Cell(phases, [2.0, 1.0, 1.5], boundary=faces, **keys)
    materials = {0: LINEAR_J2, 1: HOT[1], 2: fs.Void()}
    export_deck(tmp_path / "job.inp", cell, materials, steps)
    strain, stress = calculix(tmp_path, phases.size)
    ours = fs.solve(cell, materials, steps, TIGHT)
    driven = np.isin(COMPONENTS, components.split())
    assert_close(stress[:, driven], ours.stress[:, driven], 1e-5)
    assert_close(strain, ours.strain * driven, 1e-5)


@needs_program("ccx")
def test_a_free_block_is_held_without_stress(tmp_path):
    """Six displacements stop its rigid motion, and no more than that."""
    cell = fs.Cell(irregular((3, 2, 2)), element="linear", boundary="free")
    steps = [fs.Step(temperature=100)]
    export_deck(tmp_path / "job.inp", cell, HOT, steps)
    held = (tmp_path / "job.inp").read_text().split("*BOUNDARY, OP=NEW\n")[1].splitlines()
    assert held[0] == "1, 1, 3" and held[4].startswith("37,")
    stress = calculix(tmp_path, cell.phases.size)[1]
    assert np.abs(stress).max() < 1e-6 * np.abs(fs.solve(cell, HOT, steps).fields["stress"]).max()


def test_shear_across_a_mirror_is_refused_by_name(tmp_path, command):
    case = write_case(tmp_path, cell={"element": "linear", "boundary": {"x": "mirror"}})
    status, said = command("export", case, "--out", tmp_path / "job.inp")
    assert status == 2 and 'step 1: strain: xy, xz is a shear across "mirror" faces' in said
    assert not (tmp_path / "job.inp").exists()


def test_an_exported_deck_reads_back(tmp_path):
    cell = fs.Cell(irregular((3, 4, 2), labels=3), [3e-7, 1e-7, 2e-7], orientations=fs.Orientations.random(0))
    materials, step = {0: laws()["tabular"], "rest": laws()["cubic"]}, fs.Step(strain=SIX)
    export_deck(tmp_path / "job.inp", cell, materials, [step], target="abaqus")
    assert_close(
        fs.solve(*read_deck(tmp_path / "job.inp"), step, TIGHT).stress,
        fs.solve(cell, materials, step, TIGHT).stress,
        1e-9,
    )
    data = [line.split(",") for line in (tmp_path / "job.inp").read_text().splitlines()[2:] if line[0] != "*"]
    assert max(map(len, data)) <= 16 and max(len(word.strip()) for words in data for word in words) <= 20


def test_a_umat_goes_to_abaqus_only_and_its_names_stay_text(tmp_path):
    umat = Umat(source=UMATS / "j2.f", props=list(J2.values()), nstatv=7, name="a, b*c", state_names=["x\n*STEP"])
    arguments = fs.Cell(irregular((2, 2))), with_inclusion(umat), CYCLE
    with pytest.raises(fs.InputError, match="CalculiX cannot load a UMAT"):
        export_deck(tmp_path / "job.inp", *arguments)
    assert not list(tmp_path.iterdir())
    export_deck(tmp_path / "job.inp", *arguments, target="abaqus")
    back = deck_material(tmp_path / "job.inp", "A__B_C", source=UMATS / "j2.f")
    assert back.props == umat.props and list(back.state)[:2] == ["x__STEP", "SDV2"]


def test_the_command_overwrites_nothing_and_refuses_what_has_no_keyword(tmp_path, command):
    words = "export", write_case(tmp_path), "--out", tmp_path / "job.inp"
    assert [command(*words)[0], command(*words)[0], command(*words, "--overwrite")[0]] == [0, 2, 0]
    with pytest.raises(fs.InputError, match="kinematic hardening CalculiX"):
        export_deck(tmp_path / "other.inp", fs.Cell(irregular((2, 2))), laws()["kinematic"], CYCLE)
    with pytest.raises(fs.InputError, match="PowerElastic has no counterpart"):
        export_deck(tmp_path / "other.inp", fs.Cell(irregular((2, 2))), laws()["power-elastic"], CYCLE)
