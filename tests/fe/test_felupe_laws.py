"""FElupe's laws in a cell and ours in FElupe, as users combine, resume and evaluate them."""

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral_felupe import FelupeMaterial, ToFelupe
from support import assert_close, needs_module

pytestmark = needs_module("felupe")
STEPS = [fs.Step(deformation={"xx": stretch}) for stretch in (1.1, 1.2, 1.3)]


def point(kinematics="finite"):
    return fs.Cell([[0]], element="linear", kinematics=kinematics)


def users_law(shear, precision=float):
    """The shear modulus hides in its functions."""
    import felupe

    rubber = felupe.NeoHooke(mu=shear, bulk=5)
    return felupe.Material(
        lambda x, **_: [rubber.gradient([x[0].astype(precision), x[-1]])[0].astype(float), x[-1]],
        lambda x, **_: rubber.hessian(x),
        helper=lambda: None,
    )


@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_a_run_resumes_unless_the_law_has_changed(kinematics, tmp_path):
    import felupe

    steps = STEPS if kinematics == "finite" else [fs.Step(strain={"xx": strain}) for strain in (0.1, 0.2, 0.3)]

    def run(name, law, count, **keywords):
        return fs.solve(
            point(kinematics), FelupeMaterial(law, **keywords), steps[:count], out=tmp_path / name, resume=True
        )

    def summed(shear):
        return felupe.NeoHooke(mu=1, bulk=5) & felupe.NeoHooke(mu=shear)

    def softening(value):
        return felupe.OgdenRoxburgh(felupe.NeoHooke(mu=1, bulk=5), r=1 + value, m=1, beta=0)

    for make in (users_law, summed, softening):
        first = make(1.0)
        run(make.__name__, first, 1)
        run(make.__name__, make(1.0), 2)
        with pytest.raises(fs.InputError, match="has changed"):
            run(make.__name__, make(2.0), 3)
        with pytest.raises(fs.InputError, match="has changed"):
            run(make.__name__, first, 3, expansion=1e-3)


def test_a_law_in_single_precision_still_gets_f():
    expected = fs.solve(point(), fs.NeoHooke(shear=1, bulk=5), STEPS).piola
    assert_close(fs.solve(point(), FelupeMaterial(users_law(1.0, np.float32)), STEPS).piola, expected, 1e-5)


def test_a_law_with_its_own_time_step_is_warned_of():
    law = users_law(1.0)
    law.kwargs["dtime"] = 0.5
    for increments, count in ((2, 0), (3, 1)):
        result = fs.solve(point(), FelupeMaterial(law), fs.Step(deformation={"xx": 1.1}, increments=increments))
        assert sum("wrong rate" in warning for warning in result.warnings) == count


def test_a_stress_at_rest_is_warned_of():
    import felupe

    tension = felupe.Material(lambda x: [0.3 * x[0], x[-1]], lambda x: [0.3 * np.eye(9).reshape(3, 3, 3, 3, 1, 1)])
    for law, count in ((users_law(1.0), 0), (tension, 1)):
        assert (
            sum("not free of stress" in text for text in fs.solve(point(), FelupeMaterial(law), STEPS).warnings)
            == count
        )


def stretched(umat):
    import felupe

    field = felupe.FieldContainer([felupe.Field(felupe.RegionHexahedron(felupe.Cube(n=2)), dim=3)])
    field[0].values[:, 0] = 0.1 * field.region.mesh.points[:, 0]
    solid = felupe.SolidBody(umat, field)
    solid.assemble.vector(field)
    piola = solid.results.stress[0].copy()
    solid.results.update_statevars()
    return solid, piola


def test_our_law_can_be_added_to_felupes():
    import felupe

    ours, volumetric = ToFelupe(fs.NeoHooke(shear=1, bulk=5), kinematics="finite"), felupe.Volumetric(bulk=20)
    assert_close(stretched(ours & volumetric)[1], stretched(felupe.NeoHooke(mu=1, bulk=25))[1], 1e-12)
    try:
        assert_close(stretched(volumetric & ours)[1], stretched(ours & volumetric)[1], 1e-12)
    except fs.InputError as refusal:  # an older FElupe gives state variables to the first law of a sum alone
        assert "must come first" in str(refusal)


def test_a_stress_that_relaxes_when_felupe_evaluates_it_is_warned_of():
    creeping = fs.Norton(
        bulk=9, shear=4, reference_stress=1, reference_strain=0.1, reference_time=1, rate_sensitivity=0.5
    )
    for law, dtime, count in (
        (creeping, 1.0, 1),
        (creeping, 0.0, 0),
        (fs.J2(bulk=9, shear=4, yield_stress=0.1, hardening_modulus=1), 1.0, 0),
    ):
        umat = ToFelupe(law, kinematics="finite")
        solid, piola = stretched(umat)
        umat.dtime = dtime
        with notes.collected() as warnings:
            stress = solid.evaluate.cauchy_stress()
        assert len(warnings) == count
        assert np.allclose(stress[0, 0], piola[0, 0]) != count
