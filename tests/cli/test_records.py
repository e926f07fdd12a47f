"""The numbers that a run, its checkpoint and `stiffness` keep beside the main result."""

import csv
import json

import numpy as np
import pytest

import fe_spectral as fs
from support import J2, SIX, TIGHT, assert_close, irregular, with_inclusion, write_case


def test_the_response_and_the_summary_tell_how_the_run_converged(tmp_path):
    cell, materials = fs.Cell(irregular((4, 5, 3))), with_inclusion(fs.J2(**J2))
    result = fs.solve(cell, materials, fs.Step(strain=SIX, increments=3), out=tmp_path)
    with open(tmp_path / "response.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert all(0 < float(row["residual"]) <= fs.Settings().tolerance for row in rows)
    totals = json.loads((tmp_path / "summary.json").read_text())["iterations"]
    for key, column in {"iterations": "newton_iterations", "linear_iterations": "cg_iterations"}.items():
        counts = [getattr(increment, key) for increment in result.increments]
        assert [int(row[column]) for row in rows] == counts
        assert totals[key] == sum(counts)


def test_a_resumed_run_keeps_its_temperature_and_its_factor_on_eigenstrains(tmp_path):
    cell = fs.Cell(np.zeros((3, 3, 3), int))
    law = fs.Elastic(young=100, poisson=0, expansion=1e-5, eigenstrain={"xx": 0.01})
    steps = [fs.Step(eigenstrain=0.25, temperature=50), fs.Step(strain={"yy": 0.02}, increments=2)]
    fs.solve(cell, law, steps[:1], TIGHT, out=tmp_path)
    result = fs.solve(cell, law, steps, TIGHT, out=tmp_path, resume=True)
    assert_close(result.stress[:, 0], [-100 * (0.25 * 0.01 + 50e-5)] * 3, 1e-9)


def test_the_bounds_are_those_of_hashin_and_shtrikman(tmp_path, command):
    """In the form of their paper of 1963, which starts from one phase and adds the other."""
    soft, stiff = {"bulk": 5.0, "shear": 1.0}, {"bulk": 40.0, "shear": 30.0}
    phases = (irregular((4, 5, 3), labels=3) == 0).astype(int)
    case = write_case(tmp_path, phases, [{"model": "elastic", **soft}, {"model": "elastic", **stiff}])
    assert command("stiffness", case, "--out", tmp_path / "out")[0] == 0
    found = json.loads((tmp_path / "out/stiffness.json").read_text())["hashin_shtrikman"]
    for side, (host, other, fraction) in enumerate([(soft, stiff, 1 / 3), (stiff, soft, 2 / 3)]):
        bulk, shear = host["bulk"], host["shear"]
        factors = {"bulk": 3, "shear": 6 * (bulk + 2 * shear) / (5 * shear)}
        for name, factor in factors.items():
            constraint = (1 - fraction) * factor / (3 * bulk + 4 * shear)
            expected = host[name] + fraction / (1 / (other[name] - host[name]) + constraint)
            assert found[name][side] == pytest.approx(expected)
