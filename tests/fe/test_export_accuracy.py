"""Decks whose plain form CalculiX would solve wrongly without a word."""

import logging
import re

import numpy as np
import pytest
from scipy.optimize import brentq

import fe_spectral as fs
from fe_spectral_abaqus import Umat, export_deck
from routes import calculix
from support import NORTON, TIGHT, UMATS, assert_close, irregular, needs_program, with_inclusion

BAR = fs.Cell(np.zeros((1, 2, 1), int), element="linear")
PULL = [fs.Step(strain={"xx": 0.01}, stress={"yy": 0, "zz": 0}, increments=3)]
ELASTIC = {"young": 70e3, "poisson": 0.3}
needs_ccx = needs_program("ccx")


def power_law(exponent):
    return fs.J2(**ELASTIC, yield_stress=100, hardening_modulus=300, hardening_exponent=exponent)


def assert_calculix_agrees(folder, cell, materials, steps, tolerance=1e-6):
    export_deck(folder / "job.inp", cell, materials, steps)
    strain, stress = calculix(folder, cell.phases.size)
    ours = fs.solve(cell, materials, steps, TIGHT)
    assert_close(stress, ours.stress, tolerance)
    assert_close(strain, ours.strain, tolerance)
    return (folder / "job.inp").read_text()


def written_table(path):
    return np.loadtxt(re.search(r"\*PLASTIC.*\n([^*]+)", path.read_text())[1].splitlines(), delimiter=",")


@needs_ccx
@pytest.mark.parametrize("exponent", [0.05, 0.2, 3.0])
def test_power_hardening_meets_its_closed_form(exponent, tmp_path):
    export_deck(tmp_path / "job.inp", BAR, power_law(exponent), PULL)
    plastic = brentq(lambda p: 100 + 300 * p**exponent - 70e3 * (0.01 - p), 0, 0.01, xtol=1e-14)
    assert calculix(tmp_path, 2)[1][-1, 0] == pytest.approx(70e3 * (0.01 - plastic), rel=1e-4)


@pytest.mark.parametrize("exponent", [0.1, 0.5, 2.0])
def test_the_printed_accuracy_of_a_table_is_true(exponent, tmp_path, caplog):
    with caplog.at_level(logging.INFO, "fe_spectral"):
        export_deck(tmp_path / "job.inp", BAR, power_law(exponent), PULL)
    printed, reach = map(float, re.search(r"within (\S+) of .* strain of (\S+)", caplog.text).groups())
    table = written_table(tmp_path / "job.inp")
    assert len(table) <= 200 and np.diff(table[:, 1]).min() >= 1e-8
    strains = np.geomspace(1e-4, reach, 3000)[:, None] * [1, -0.5, -0.5, 0, 0, 0]
    strains[:1000, :3] = np.linspace(1, 1.3, 1000)[:, None] * [1, -0.5, -0.5] * 100 * 2.6 / 210e3  # just past yield
    stresses = []
    for law in (power_law(exponent), fs.TabularJ2(**ELASTIC, table=table.tolist())):
        with fs.PointSet(law, len(strains)) as points:
            stresses.append(points.update(strains)[0][:, 0])
    assert printed / 5 < np.abs(stresses[1] / stresses[0] - 1).max() <= printed <= 1e-4


@needs_ccx
@pytest.mark.parametrize("strains", [np.linspace(0, 1, 1500) ** 3, np.array([0, 1e-14, 1e-12, 1e-3, 0.1])])
def test_a_long_or_crowded_table_is_thinned(strains, tmp_path):
    law = fs.TabularJ2(**ELASTIC, table=np.column_stack([100 + 300 * strains**0.2, strains]).tolist())
    assert_calculix_agrees(tmp_path, BAR, law, PULL, 1e-4)


def test_a_table_that_cannot_be_thinned_is_refused_for_calculix_and_kept_for_abaqus(tmp_path):
    law = fs.TabularJ2(**ELASTIC, table=[(100 + 20 * (row % 2), row / 100) for row in range(500)])
    with pytest.raises(fs.InputError, match="no table of 200 rows"):
        export_deck(tmp_path / "job.inp", BAR, law, PULL)
    export_deck(tmp_path / "job.inp", BAR, law, PULL, target="abaqus")
    assert_close(written_table(tmp_path / "job.inp"), law.table, 1e-12)


@needs_ccx
@pytest.mark.parametrize(
    ("voxel", "unit", "scaled"),
    [
        (1, 1e3, []),
        (1e-6, 1e9, ["lengths"]),
        (1e-8, 1e9, ["lengths"]),
        (2e-3, 1, ["lengths"]),
        (10, 1e-9, ["stresses"]),
    ],
)
def test_any_units_and_the_deck_says_what_it_has_scaled(voxel, unit, scaled, tmp_path):
    cell = fs.Cell(irregular((3, 3, 2)), [3 * voxel, 3 * voxel, 2 * voxel], element="linear")
    matrix = fs.J2(young=70 * unit, poisson=0.3, yield_stress=0.1 * unit, hardening_modulus=2 * unit)
    materials = {0: matrix, 1: fs.Elastic(young=400 * unit, poisson=0.2)}
    steps = [fs.Step(stress={"xx": 0.2 * unit, "yy": 0, "zz": 0}, increments=2)]
    assert re.findall(r"\*\* Scaled: (\w+)", assert_calculix_agrees(tmp_path, cell, materials, steps)) == scaled


@needs_ccx
@pytest.mark.parametrize(("unit", "sensitivity"), [(1e3, 0.1), (1e9, 0.3)])
def test_a_creep_coefficient_below_the_floor_of_calculix(unit, sensitivity, tmp_path):
    law = fs.Norton(**NORTON | {"young": 70 * unit, "reference_stress": 0.2 * unit, "rate_sensitivity": sensitivity})
    assert_calculix_agrees(tmp_path, BAR, law, [fs.Step(strain={"xx": 0.005}, increments=3)])


def test_creep_too_slow_for_any_unit_of_stress_is_refused(tmp_path):
    with pytest.raises(fs.InputError, match="longer unit of time"):
        export_deck(tmp_path / "job.inp", BAR, fs.Norton(**NORTON | {"reference_time": 1e40}), PULL)


@needs_ccx
def test_a_released_stress_starts_from_the_value_reached(tmp_path):
    steps = [
        fs.Step(strain={"xx": 0.006, "xy": 0.002}, increments=2),
        fs.Step(stress={"xx": 0.1, "xy": 0.01}, increments=3),
        fs.Step(stress={"xx": 0}, increments=2),
    ]
    cell = fs.Cell(irregular((3, 3, 2)), element="linear")
    assert_calculix_agrees(tmp_path, cell, with_inclusion(fs.Norton(**NORTON)), steps)


def test_a_routine_would_notice_bricks_and_another_name(tmp_path, caplog):
    keys = {"source": UMATS / "j2.f", "props": [70, 0.3, 1, 1, 1], "nstatv": 7}
    cell = fs.Cell(irregular((2, 2)))
    with pytest.raises(fs.InputError, match="ntens = 4"):
        export_deck(tmp_path / "job.inp", cell, Umat(**keys, ntens=4), PULL, target="abaqus")
    export_deck(tmp_path / "job.inp", cell, {0: Umat(**keys), 1: Umat(**keys)}, PULL, target="abaqus")
    assert "CMNAME is MATERIAL-1-2, not MATERIAL-1" in caplog.text
