import numpy as np
import pytest
from python_law.laws import Maxwell, maxwell
from scipy.optimize import brentq

import fe_spectral as fs
from support import J2, NORTON, SIX, TIGHT, assert_close, irregular, laws, with_inclusion

POINT = fs.Cell(np.zeros((1, 1), int))
UNIAXIAL = {"yy": 0, "zz": 0}
VISCOUS = {"bulk": 60.0, "shear": 25.0, "relaxation_time": 2.0}
ALL = laws() | {
    "j2, steep": fs.J2(**J2 | {"hardening_exponent": 0.05}),
    "j2, convex": fs.J2(**J2 | {"hardening_exponent": 2.5}),
    "j2, perfect": fs.J2(**J2 | {"hardening_modulus": 0}),
    "norton, stiff": fs.Norton(**NORTON | {"rate_sensitivity": 0.02}),
    "norton, linear": fs.Norton(**NORTON | {"rate_sensitivity": 1}),
    "power, concave": fs.PowerElastic(bulk=60, reference_stress=0.5, reference_strain=0.005, exponent=0.3),
    "point law": maxwell(**VISCOUS),
    "batch law": Maxwell(**VISCOUS),
}


@pytest.mark.parametrize("name", ALL)
def test_tangent_matches_finite_differences_along_random_paths(name):
    random, strain = np.random.default_rng(4), np.zeros((40, 6))
    with fs.PointSet(ALL[name], 40) as points:
        for _ in range(4):
            strain = strain + random.normal(size=(40, 6)) * 10 ** random.uniform(-4, -2, (40, 1))
            columns = [
                points.update(strain + 1e-9 * unit)[0] - points.update(strain - 1e-9 * unit)[0] for unit in np.eye(6)
            ]
            assert_close(points.update(strain)[1], np.stack(columns, axis=2) / 2e-9, 2e-6)
            points.commit()


@pytest.mark.parametrize("exponent", [0.05, 0.4, 1.0, 3.0])
def test_j2_follows_its_hardening_curve_in_tension(exponent):
    law = fs.J2(**J2 | {"hardening_exponent": exponent})
    result = fs.solve(POINT, law, fs.Step(strain={"xx": 0.05}, stress=UNIAXIAL, increments=7), TIGHT)
    plastic = brentq(lambda p: 0.12 + 0.3 * p**exponent - 70 * (0.05 - p), 0, 0.05, xtol=1e-16)
    assert result.stress[-1, 0] == pytest.approx(70 * (0.05 - plastic), rel=1e-9)
    assert result.fields["equivalent_plastic_strain"].item() == pytest.approx(plastic, rel=1e-9)
    assert_close(result.fields["plastic_strain"].ravel(), [plastic, -plastic / 2, -plastic / 2, 0, 0, 0], 1e-9)


def test_norton_creeps_at_its_rate_under_constant_stress():
    steps = [fs.Step(stress={"xx": 0.1, **UNIAXIAL}, time=1e-9), fs.Step(time=50, increments=4)]
    strain = fs.solve(POINT, fs.Norton(**NORTON), steps, TIGHT).strain[:, 0]
    assert strain[-1] - strain[0] == pytest.approx(50 * 0.005 * 0.5 ** (1 / 0.3), rel=1e-8)


def test_isotropic_table_is_flat_past_its_end_and_kinematic_hardening_shifts_the_yield_point():
    steps = [fs.Step(strain={"xx": to}, stress=UNIAXIAL, increments=5) for to in (0.02, -0.02)]
    assert_close(fs.solve(POINT, ALL["tabular"], steps, TIGHT).stress[[4, 9], 0], [0.16, -0.16], 1e-9)
    peak = (0.12 + 30 * 0.02) / (1 + 30 / 70)
    assert_close(fs.solve(POINT, ALL["kinematic"], steps, TIGHT).stress[[4, 9], 0], [peak, -peak], 1e-9)


def test_both_ways_of_writing_a_law_agree_and_relax_as_they_should():
    steps = [fs.Step(strain=SIX, time=1e-12), fs.Step(time=3, increments=3)]
    cell = fs.Cell(irregular((4, 3, 5)))
    one, batch = (fs.solve(cell, with_inclusion(kind(**VISCOUS)), steps, TIGHT) for kind in (maxwell, Maxwell))
    assert_close(one.fields["viscous_strain"], batch.fields["viscous_strain"], 1e-9)
    assert fs.solve(POINT, maxwell(**VISCOUS), steps).stress[-1, 3] == pytest.approx(50 * 0.002 / 1.5**3)


def test_a_point_law_cannot_write_outside_its_arrays():
    @fs.point_law(state={"only": 1})
    def careless(statev, noel):
        statev[noel // 3] = 1.0

    with pytest.raises(fs.IncrementError, match=r"increment 1 .* voxel \(0, 1, 0\).*IndexError"):
        fs.solve(fs.Cell(np.zeros((2, 2), int)), careless(), fs.Step(strain={"xx": 0.1}))


def test_a_point_law_that_numba_cannot_compile_is_bad_input():
    @fs.point_law()
    def foreign(stress):
        stress[0] = brentq(abs, 0, 1)

    with pytest.raises(fs.InputError, match="numba cannot compile foreign.*brentq"):
        fs.solve(POINT, foreign(), fs.Step(strain={"xx": 0.1}))


def test_orthotropic_constants_come_back():
    law = fs.AnisotropicElastic.orthotropic(young=[140, 10, 12], poisson=[0.3, 0.25, 0.4], shear=[5, 6, 3])
    assert list(fs.effective_properties(POINT, law).constants().values()) == pytest.approx(
        [140, 10, 12, 5, 6, 3, 0.3, 0.25, 0.4]
    )


def test_a_subclass_of_a_linear_law_is_not_taken_for_linear():
    class Capped(fs.Elastic):
        def update(self, points):
            super().update(points)
            points.stress[:] = points.stress.clip(-1, 1)

    assert fs.solve(POINT, Capped(bulk=2, shear=1), fs.Step(strain={"xy": 3})).stress[0, 3] == 1
