"""`stiffness` sees a law as a run does: in its place, in its initial state, and over a step that it can resolve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

import fe_spectral as fs
from deck_writer import mesh, numbering, records, sections, write, write_deck_case
from fe_spectral.analysis.stiffness.effective import isotropic_moduli
from fe_spectral.physics.voigt import UNIT, isotropic_stiffness
from routes import Everything
from support import COMPONENTS, STIFF, TIGHT, assert_close, irregular, needs_program, write_umat

SPRINGS = np.diag([1, 1, 1, 0.5, 0.5, 0.5])
POINT = fs.Cell(np.zeros((1, 2), int))


@dataclass(kw_only=True, eq=False)
class Springs(fs.Material):
    """Uncoupled springs whose modulus is a function of the points. It gives no tangent at all."""

    modulus: Any

    def update(self, points):
        points.stress += np.reshape(self.modulus(points), (-1, 1)) * points.dstran @ SPRINGS


def prony(arms, lasting=0.0):
    return Springs(modulus=lambda p: lasting + sum(e * t * (1 - np.exp(-p.dtime / t)) / p.dtime for e, t in arms))


@pytest.mark.parametrize("time", [1e-9, 1e-3, 7200, 3e9])
@pytest.mark.parametrize("lasting", [0, 400])
def test_a_maxwell_arm_has_its_instantaneous_modulus(time, lasting):
    found = fs.effective_properties(POINT, prony([(1000 - lasting, time)], lasting))
    assert_close(found.stiffness, 1000 * SPRINGS, 1e-6)


def test_a_series_over_many_decades():
    found = fs.effective_properties(POINT, prony([(100, 10.0**power) for power in range(-3, 6)], 100))
    assert_close(found.stiffness, 1000 * SPRINGS, 1e-4)


@pytest.mark.parametrize(
    ("modulus", "reason"),
    [
        (lambda p: 1 + 5 / p.dtime, "Kelvin-Voigt"),
        (lambda p: np.where(p.dstran.sum(axis=1) > 0, 1, 2), "tension and compression"),
        (lambda p: np.abs(p.dstran).max(axis=1) ** 0.5, "no elastic range"),
    ],
)
def test_a_law_without_an_elastic_stiffness_is_refused(modulus, reason):
    with pytest.raises(fs.InputError, match=f"phase 0 has no elastic stiffness.*{reason}"):
        fs.effective_properties(POINT, Springs(modulus=modulus))


@pytest.mark.parametrize("backend", ["spectral", "skfem"])
@pytest.mark.parametrize("modulus", [lambda p: p.noel, lambda p: np.floor(p.coords[:, 0]) + 1])
def test_a_law_that_varies_within_a_label_is_a_laminate(modulus, backend):
    cell = fs.Cell(np.zeros((4, 1, 1), int), element="linear")
    found = fs.effective_properties(cell, Springs(modulus=modulus), TIGHT, backend=backend)
    harmonic = 4 / (1 + 1 / 2 + 1 / 3 + 1 / 4)
    assert_close(found.stiffness.diagonal()[:3], [harmonic, 2.5, 2.5], 1e-9)
    assert_close([found.reuss[0, 0], found.voigt[0, 0]], [harmonic, 2.5], 1e-9)


def test_the_cells_temperature_and_the_initial_state_count():
    class Aged(Springs):
        state = {"age": 1}

        def initialise(self, points):
            points.statev[:] = 3

    law = Aged(modulus=lambda p: p.temp * p.statev[:, 0])
    assert_close(fs.effective_properties(POINT.replace(temperature=293), law).stiffness, 879 * SPRINGS, 1e-9)


def test_expansion_is_that_of_a_run_and_passes_through_a_cell_material():
    cell = fs.Cell(irregular((3, 4)), element="linear", orientations=fs.Orientations.random(1), temperature=293)
    materials = {0: Everything(young=70, expansion=[1e-5, 0, 0]), 1: fs.Elastic(**STIFF, expansion=5e-6)}
    step = fs.Step(stress=dict.fromkeys(COMPONENTS, 0), temperature=293.001, time=1e-6)
    found = fs.effective_properties(cell, materials, TIGHT)
    assert_close(found.expansion, fs.solve(cell, materials, step, TIGHT).strain[0] / 1e-3, 1e-5)
    outer = fs.effective_properties(POINT.replace(temperature=293), fs.CellMaterial(cell, materials))
    assert_close(outer.expansion, found.expansion, 1e-7)
    assert_close(outer.stiffness, found.stiffness, 1e-7)


@needs_program("gfortran")
def test_one_routine_for_many_materials_with_its_own_thermal_strain(tmp_path):
    source = write_umat(tmp_path / "hot.f", "STRESS(1:3) = STRESS(1:3) - PROPS(1)*PROPS(3)*DTEMP")
    grains = np.arange(60).reshape(60, 1, 1)
    young = 100.0 + 7 * grains.ravel()
    expansion = 1e-5 + 1e-7 * grains.ravel()
    blocks = [
        f"*MATERIAL, NAME=M{grain}\n*USER MATERIAL, CONSTANTS=3\n{records([[young[grain], 0.0, expansion[grain]]])}"
        for grain in grains.ravel()
    ]
    numbers = numbering(grains.shape)
    write(tmp_path, mesh(numbers), sections(numbers, grains), *blocks)
    case = fs.load_case(
        write_deck_case(tmp_path, f'[[material]]\nphases = "rest"\nmodel = "deck"\nsource = "{source}"')
    )
    found = fs.effective_properties(case.cell, case.materials, TIGHT)
    assert_close(found.stiffness.diagonal()[:2], [1 / np.mean(1 / young), young.mean()], 1e-9)
    assert_close(found.expansion[:2], [expansion.mean(), np.average(expansion, weights=young)], 1e-8)


def test_a_great_bulk_modulus_does_not_hide_the_shear():
    class Rubber(fs.Material):
        def update(self, points):
            strain = points.stran + points.dstran
            points.stress[:] = strain @ isotropic_stiffness(0, 1e-3) + 2e3 * np.outer(strain @ UNIT, UNIT)

    assert isotropic_moduli(fs.effective_properties(POINT, Rubber()).stiffness) == pytest.approx((2e3, 1e-3), rel=1e-6)


@dataclass(kw_only=True, eq=False)
class Heated(fs.Material):
    """Springs in total form, with a modulus and a thermal strain that are functions of the temperature."""

    modulus: Any
    thermal_strain: Any

    def update(self, points):
        temperature = points.temp + points.dtemp
        elastic = points.stran + points.dstran - self.thermal_strain(temperature) * UNIT
        points.ddsdde[:] = self.modulus(temperature) * SPRINGS
        points.stress[:] = self.modulus(temperature) * elastic @ SPRINGS


@pytest.mark.parametrize(
    ("softening", "stress_free_at", "eigenstrain", "warned"),
    [(1e-3, 100, 0, "1e-06"), (1e-3, 0, 2e-3, "2e-06"), (0, 100, 2e-3, None), (1e-3, 0, 0, None)],
)
def test_locked_in_stress_with_softening_is_warned_of(softening, stress_free_at, eigenstrain, warned):
    law = Heated(
        modulus=lambda t: 7e10 * (1 - softening * t),
        thermal_strain=lambda t: 1e-5 * (t - stress_free_at),
        eigenstrain=eigenstrain,
    )
    found = fs.effective_properties(POINT, law)
    if warned:
        assert len(found.warnings) == 1 and f"expansion may be off by about {warned}" in found.warnings[0]
    else:
        assert not found.warnings
        assert_close(found.expansion, 1e-5 * UNIT, 1e-6)


def test_an_expansion_that_starts_from_zero_is_zero():
    found = fs.effective_properties(POINT, Heated(modulus=lambda t: 7e10, thermal_strain=lambda t: 1e-7 * t**2))
    assert not found.warnings and np.abs(found.expansion).max() < 1e-13


def test_an_expansion_that_the_law_ignores_is_warned_of():
    class OfTotalStrain(fs.Material):
        def update(self, points):
            points.stress[:] = (points.stran + points.dstran + points.free_strain[1]) @ SPRINGS

    assert "expansion has no effect" in fs.effective_properties(POINT, OfTotalStrain(expansion=1e-5)).warnings[0]
    assert not fs.effective_properties(POINT, Springs(modulus=lambda p: 1.0, expansion=1e-5)).warnings
