"""Laws that leave Newton a singular tangent, or an unbounded one."""

import re

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.solver import cutbacks
from support import POWER, TIGHT, assert_close, irregular

PERFECT = fs.J2(young=70e3, poisson=0.3, yield_stress=100.0, hardening_modulus=0.0)
COMPOSITE = {0: PERFECT, 1: fs.Elastic(young=400e3, poisson=0.2)}
SHEAR_LIMIT = 100 / 3**0.5


def disc(size, element="fourier"):
    return fs.Cell(fs.generators.spheres([size, size], fraction=0.2), element=element)


@pytest.mark.parametrize("element", ["fourier", "linear-bbar"])
def test_perfect_plasticity_in_shear_reaches_its_limit_at_a_fair_cost(element):
    result = fs.solve(disc(32, element), COMPOSITE, fs.Step(strain={"xy": 0.02}, increments=5), fs.Settings(threads=1))
    assert result.stress[-1, 3] == pytest.approx(SHEAR_LIMIT, rel=2e-5)
    assert sum(increment.linear_iterations for increment in result.increments) < 15_000


@pytest.mark.parametrize(("work", "width"), [(0, 0.1), (cutbacks._SEARCH_WORK, 0.003)])
def test_the_limit_load_is_bracketed_as_closely_as_is_cheap(work, width, monkeypatch):
    monkeypatch.setattr(cutbacks, "_SEARCH_WORK", work)
    with pytest.raises(fs.IncrementError, match="increment 3 failed.*cannot carry") as failure:
        fs.solve(disc(12), COMPOSITE, fs.Step(stress={"xy": 100}, increments=5))
    carried, collapsed = map(float, re.findall(r"xy = ([\d.]+)", str(failure.value)))
    assert carried <= SHEAR_LIMIT * (1 + 1e-4) < collapsed < carried * (1 + width)


def test_a_cell_that_hardens_ever_so_little_is_followed_to_a_huge_strain(monkeypatch):
    monkeypatch.setattr(cutbacks, "_SEARCH_WORK", 0)
    law = fs.J2(young=70e3, poisson=0.3, yield_stress=100.0, hardening_modulus=5.0)
    cell = fs.Cell(fs.generators.laminate([3, 6]))
    result = fs.solve(cell, COMPOSITE | {0: law}, fs.Step(stress={"xy": 100}))
    assert result.phase_strain[0, 3] == pytest.approx(3**0.5 / 2 * (100 * 3**0.5 - 100) / 5.0, rel=1e-3)


def test_a_power_law_with_nearly_rigid_regions_converges():
    materials = {0: fs.PowerElastic(**POWER | {"exponent": 0.2}), 1: fs.Elastic(young=1, poisson=0.3)}
    cell = fs.Cell(irregular((10, 8), 92), element="linear")
    step = fs.Step(stress={"xx": 0.004, "yy": 0, "zz": 0, "xy": 0.001})
    spectral, assembled = (fs.solve(cell, materials, step, backend=backend) for backend in ("spectral", "skfem"))
    assert_close(spectral.strain, assembled.strain, 1e-5)


def test_a_rigid_power_law_unloads_to_zero():
    materials = {0: fs.PowerElastic(**POWER | {"exponent": 0.2}), 1: fs.Elastic(young=400, poisson=0.2)}
    result = fs.solve(disc(6, "linear"), materials, [fs.Step(strain={"xy": 0.003}), fs.Step(strain={"xy": 0})])
    assert np.abs(result.stress[1]).max() < 1e-7 * result.stress[0, 3]


def test_a_porous_power_law_starts_from_no_shear_stiffness():
    law = fs.PowerElastic(**POWER | {"exponent": 10.0})
    cell, materials = fs.Cell(irregular((5, 3, 3), 199), element="linear"), {0: law, 1: fs.Void()}
    pulled = fs.solve(cell, materials, fs.Step(stress={"xx": 0.5, "yy": 0, "zz": 0}))
    held = fs.solve(cell, materials, fs.Step(strain=dict(zip(("xx", "yy", "zz"), pulled.strain[0].tolist()))), TIGHT)
    assert_close(held.stress[0, :3], [0.5, 0, 0], 1e-4)


def test_the_tangent_of_a_power_law_is_its_own_after_a_cautious_solve():
    materials = {0: fs.PowerElastic(**POWER | {"exponent": 0.2}), 1: fs.Elastic(young=400, poisson=0.2)}

    def solved(shear, **options):
        return fs.solve(disc(6, "linear"), materials, fs.Step(strain={"xy": shear}), **options)

    slope = (solved(0.003001, settings=TIGHT).stress - solved(0.002999, settings=TIGHT).stress)[0, 3] / 4e-6
    assert solved(0.003, settings=fs.Settings(tolerance=1e-4), tangent=True).tangent[3, 3] == pytest.approx(slope, 2e-4)
