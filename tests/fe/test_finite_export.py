"""NLGEOM decks, run by CalculiX."""

import re
import subprocess

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral_abaqus import Umat, export_deck
from finite_laws import finite_laws
from support import COMPONENTS, J2, TIGHT, UMATS, assert_close, irregular, needs_program

RUBBER = {0: fs.NeoHooke(bulk=5, shear=1), 1: fs.NeoHooke(bulk=20, shear=6)}
MIXED = fs.Step(deformation={"xx": 1.3, "xy": 0.2, "zy": -0.05}, piola={"yy": 0.2, "xz": 0.05}, increments=4)
SIDES_FREE = fs.Step(strain={"xx": 0.2, "xy": 0.05}, stress={"zz": 0}, increments=4)
UNIAXIAL = fs.Step(strain={"xx": 0.2}, stress=dict.fromkeys(COMPONENTS[1:], 0.0), increments=4)
TURN = fs.Step(deformation={"xx": 0.96, "xy": -0.28, "yx": 0.28, "yy": 0.96}, increments=3)
#: Each with whether the deck needs a solve.
HISTORIES = {
    "mixed": ([MIXED, fs.Step(deformation={"yy": 1.0}, increments=2, time=3)], False),
    "released": ([MIXED, fs.Step(piola={"xx": 0.1}, increments=3)], True),
    "logarithmic": ([SIDES_FREE, fs.Step(strain={"xx": -0.05}, increments=3), fs.Step(deformation={"xx": 1.1})], False),
    "uniaxial": ([UNIAXIAL], True),
    "cauchy": ([fs.Step(stress={"xx": 1.5}, increments=3), MIXED], True),
    "turned": ([TURN, SIDES_FREE], True),
}


def finite(shape=(3, 2, 2), size=(2.0, 1.0, 1.5)):
    return fs.Cell(
        irregular(shape), size, element="linear", kinematics="finite", orientations=fs.Orientations.random(0)
    )


def by_calculix(folder, cell, materials, steps):
    """Return the mean F - 1 and P of each increment, and the warnings of the export."""
    with notes.collected() as warnings:
        export_deck(folder / "job.inp", cell, materials, steps)
    done = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, timeout=200)
    assert "Job finished" in done.stdout and "*ERROR" not in done.stdout, done.stdout[-2000:]
    deck, printed = ((folder / name).read_text() for name in ("job.inp", "job.dat"))
    gradient, forces = (
        np.array([np.loadtxt(block.splitlines()) for block in re.findall(rf"{kind} \(.*\n\n((?:.+\n)+)", printed)])
        for kind in ("displacements", "forces")
    )
    nodes = np.loadtxt(deck.split("*NODE, NSET=NALL\n")[1].split("*")[0].splitlines(), delimiter=",")[:, 1:]
    scaled = re.search(r"Scaled: stresses .* times (\S+)\.\n", deck)
    piola = forces[..., 1:].swapaxes(1, 2) @ nodes / np.ptp(nodes, axis=0).prod() / float(scaled[1] if scaled else 1)
    return gradient[..., 1:], piola, warnings


def assert_calculix_agrees(folder, cell, materials, steps):
    gradient, piola, warnings = by_calculix(folder, cell, materials, steps)
    ours = fs.solve(cell, materials, steps, TIGHT)
    assert_close(gradient, ours.deformation - np.eye(3), 1e-5)
    assert_close(piola, ours.piola, 1e-5)
    assert not warnings


@needs_program("ccx")
@pytest.mark.parametrize("name", HISTORIES)
def test_calculix_agrees_on_rubber(name, tmp_path, caplog):
    steps, solved = HISTORIES[name]
    assert_calculix_agrees(tmp_path, finite(), RUBBER, steps)
    assert ("found by solving" in caplog.text) == solved


@needs_program("ccx")
@pytest.mark.parametrize(
    ("faces", "steps", "driven"),
    [
        ("displacement", HISTORIES["released"][0], np.ones((3, 3))),
        ("mirror", [UNIAXIAL], np.eye(3)),
        (
            ("mirror", "free", "free"),
            [fs.Step(piola={"xx": 1.0}, increments=2), fs.Step(strain={"xx": 0.05}, increments=2)],
            np.diag([1, 0, 0]),
        ),
    ],
)
def test_calculix_agrees_on_faces(faces, steps, driven, tmp_path):
    cell = finite().replace(boundary=faces)
    gradient, piola, _ = by_calculix(tmp_path, cell, RUBBER, steps)
    ours = fs.solve(cell, RUBBER, steps, TIGHT)
    assert_close(gradient, (ours.deformation - np.eye(3)) * driven, 1e-5)
    assert_close(piola * driven, ours.piola * driven, 1e-5)


CELLS = {
    "2d": (finite((4, 3)), RUBBER),
    "crystals": (finite(), {0: finite_laws()["cubic"], 1: fs.Elastic(young=7, poisson=0.3)}),
    "pore": (finite().replace(phases=np.pad([[[1]]], ((0, 2), (0, 1), (0, 1)))), {0: RUBBER[0], 1: fs.Void()}),
    "si units": (
        finite(size=(2e-6, 1e-6, 1e-6)),
        {0: fs.NeoHooke(bulk=4e10, shear=1e10), 1: fs.NeoHooke(bulk=5e10, shear=3e10)},
    ),
    "soft": (finite(), {0: fs.NeoHooke(bulk=2e-5, shear=1e-6), 1: fs.Elastic(bulk=3e-5, shear=6e-6)}),
}


@needs_program("ccx")
@pytest.mark.parametrize("name", CELLS)
def test_calculix_agrees_on_other_cells(name, tmp_path):
    step = fs.Step(deformation={"xx": 1.15, "xy": 0.1}, piola={"yy": 0}, increments=3)
    assert_calculix_agrees(tmp_path, *CELLS[name], [step])


@needs_program("ccx")
@pytest.mark.parametrize("name", ["plastic", "heated"])
def test_a_warning_states_how_far_calculix_is_off(name, tmp_path):
    if name == "plastic":
        materials = {k: fs.J2(young=200, poisson=0.3, yield_stress=2 + k, hardening_modulus=4) for k in (0, 1)}
        step = fs.Step(deformation={"xx": 1.1}, piola={"yy": 0, "zz": 0}, increments=10)
    else:
        materials = {0: fs.NeoHooke(bulk=5, shear=1, expansion=1e-4), 1: RUBBER[1]}
        step = fs.Step(temperature=100)
    _, piola, warnings = by_calculix(tmp_path, finite(), materials, [step])
    stated = float(re.search(r"here (\S+) %", warnings[0])[1]) / 100
    ours = fs.solve(finite(), materials, step).piola
    assert 0.2 * stated < np.abs(piola - ours).max() / np.abs(ours).max() < 2 * stated


def test_a_deck_for_abaqus(tmp_path):
    umat = Umat(source=UMATS / "j2.f", props=list(J2.values()), nstatv=7)
    cell = finite().replace(phases=irregular((3, 3, 2), labels=3))
    with notes.collected() as warnings:
        materials = {0: RUBBER[0], 1: umat, 2: finite_laws()["cubic"]}
        export_deck(tmp_path / "job.inp", cell, materials, [SIDES_FREE], target="abaqus")
    deck = (tmp_path / "job.inp").read_text()
    assert "NLGEOM" in deck and "*USER MATERIAL" in deck and "NEO HOOKE\n5.000000000000e-01, 4.0" in deck
    assert len(warnings) == 1 and "phase 2" in warnings[0] and "hypoelastic" in warnings[0]


def test_what_a_deck_cannot_hold_is_refused(tmp_path):
    for cell, materials, step, cause in (
        (finite(), finite_laws()["rubber"], MIXED, "Rubber has no counterpart"),
        (finite(), RUBBER, fs.Step(piola={"xy": 0, "yx": 0}), "free to rotate"),
        (finite().replace(kinematics="small"), RUBBER, MIXED, "a load of finite strain"),
    ):
        with pytest.raises(fs.InputError, match=cause):
            export_deck(tmp_path / "job.inp", cell, materials, [step])
    assert not list(tmp_path.iterdir())


def test_rubber_in_a_small_strain_deck_is_warned_of(tmp_path):
    with notes.collected() as warnings:
        export_deck(tmp_path / "job.inp", finite().replace(kinematics="small"), RUBBER, [SIDES_FREE])
    assert "no NLGEOM" in warnings[0] and "*HYPERELASTIC" not in (tmp_path / "job.inp").read_text()


def abaqus_deck(folder, cell, materials, steps):
    export_deck(folder / "job.inp", cell, materials, steps, target="abaqus", overwrite=True)
    return (folder / "job.inp").read_text()


def test_a_released_force_for_abaqus_leaves_room_for_the_reaction(tmp_path):
    """By its manual, Abaqus turns a lifted constraint into a force, and ramps that to zero over the step."""
    cell = finite().replace(element="linear-bbar")
    steps = [fs.Step(strain={"xx": 0.2}), fs.Step(stress={"xx": 0.0}, increments=4)]
    table = abaqus_deck(tmp_path, cell, RUBBER, steps).split("NAME=STEP2-XX\n")[1].split("*")[0]
    time, force = np.array(table.replace(",", " ").split(), float).reshape(-1, 2).T
    expected = np.prod(cell.size) * fs.solve(cell, RUBBER, steps, TIGHT).piola[:, 0, 0]
    assert_close(force + (1 - time) * expected[0], expected, 1e-6)


@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_a_deck_has_what_abaqus_asks_for_rubber_and_anisotropy(kinematics, tmp_path):
    cell, steps = fs.Cell(irregular((3, 2)), kinematics=kinematics), [fs.Step(strain={"xx": 0.1})]
    plain = abaqus_deck(tmp_path, cell, RUBBER, steps)
    assert "*DIAGNOSTICS" not in plain and "*ORIENTATION" not in plain
    for law in (finite_laws()["cubic"], fs.Elastic(bulk=2, shear=1, expansion=[1e-5, 0, 0])):
        model = abaqus_deck(tmp_path, cell, {0: fs.NeoHooke(bulk=1000, shear=1), 1: law}, steps).split("*STEP")[0]
        assert "*DIAGNOSTICS, NONHYBRID INCOMPRESSIBLE=WARNING" in model
        assert model.count("ORIENTATION=") == 1 and "MATERIAL=LAW2, ORIENTATION=" in model
