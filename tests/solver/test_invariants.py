"""What must hold for any cell, checked on seeded irregular ones."""

import dataclasses

import numpy as np
import pytest

import fe_spectral as fs
from support import COMPONENTS, ELEMENTS, J2, SIX, STIFF, TIGHT, assert_close, irregular, laws, with_inclusion

WEIGHTS = np.array([1, 1, 1, 2, 2, 2])
STEPS = [fs.Step(strain=SIX, increments=2)]
PLASTIC = with_inclusion(fs.J2(**J2))
SHAPES = [(5, 7, 3), (4, 6, 2), (6, 5, 1)]


@pytest.mark.parametrize("element", ["fourier", "linear-reduced"])
@pytest.mark.parametrize("shape", SHAPES)
def test_hill_mandel_and_the_reported_residual(shape, element):
    cell = fs.Cell(irregular(shape), [1.0, 2.0, 0.7], element=element)
    result = fs.solve(cell, PLASTIC, STEPS, fs.Settings(tolerance=1e-9))
    stress, strain = result.fields["stress"], result.fields["strain"]
    assert (stress * strain @ WEIGHTS).mean() == pytest.approx(
        result.stress[-1] * result.strain[-1] @ WEIGHTS, rel=1e-8
    )
    assert_close(stress.mean(axis=(0, 1, 2)), result.stress[-1], 1e-13)
    assert_close(result.fractions @ result.phase_strain, list(SIX.values()), 1e-13)
    mandel = np.moveaxis(stress * np.sqrt(WEIGHTS), -1, 0).ravel()
    residual = np.linalg.norm(fs.Projection(cell) @ mandel) / np.linalg.norm(mandel)
    assert residual == pytest.approx(result.increments[-1].residuals[-1], rel=1e-2, abs=1e-15)
    assert residual < 1e-9


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("seed", range(3))
def test_stiffness_is_symmetric_and_between_voigt_and_reuss(element, seed):
    random = np.random.default_rng(seed)
    cell = fs.Cell(
        irregular(random.integers(2, 7, 3), seed, 3), element=element, orientations=fs.Orientations.random(seed)
    )
    materials = {0: fs.Elastic(young=random.uniform(1, 9), poisson=0.3), 1: fs.Elastic(**STIFF), 2: laws()["cubic"]}
    found = fs.effective_properties(cell, materials, TIGHT)
    assert_close(found.stiffness, found.stiffness.T, 1e-9)
    assert np.linalg.eigvalsh(found.voigt - found.stiffness).min() > 0
    assert np.linalg.eigvalsh(found.stiffness - found.reuss).min() > 0


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_permuting_axes_shifting_and_changing_units_change_nothing(shape, element):
    phases, size = irregular(shape, 1), np.array([1.0, 2.0, 0.7])
    base = fs.solve(fs.Cell(phases, size, element=element), PLASTIC, STEPS, TIGHT)

    order = [2, 0, 1, 4, 5, 3]  # the new x, y, z are the old z, x, y
    steps = [fs.Step(strain=dict(zip(COMPONENTS, np.array(list(SIX.values()))[order])), increments=2)]
    turned = fs.solve(fs.Cell(phases.transpose(2, 0, 1), size[[2, 0, 1]], element=element), PLASTIC, steps, TIGHT)
    assert_close(turned.fields["stress"], base.fields["stress"].transpose(2, 0, 1, 3)[..., order], 1e-8)

    shifted = fs.solve(fs.Cell(np.roll(phases, (2, 3), (0, 1)), size, element=element), PLASTIC, STEPS, TIGHT)
    assert_close(shifted.fields["stress"], np.roll(base.fields["stress"], (2, 3), (0, 1)), 1e-8)

    for pascal, metre in ((1e9, 1e-9), (1e-12, 1e6)):
        soft = fs.J2(**J2 | {key: J2[key] * pascal for key in ("young", "yield_stress", "hardening_modulus")})
        materials = {0: soft, 1: fs.Elastic(young=400 * pascal, poisson=0.2)}
        mixed = dataclasses.replace(TIGHT, precision="mixed")
        scaled = fs.solve(fs.Cell(phases, size * metre, element=element), materials, STEPS, mixed)
        assert_close(scaled.fields["stress"] / pascal, base.fields["stress"], 1e-8)
        # Hourglass modes carry no strain, so nothing takes single-precision round-off out of them.
        hourglass = 1e-6 if element == "linear-reduced" else 1e-8
        assert_close(scaled.fields["displacement"] / metre, base.fields["displacement"], hourglass)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("strain", [{"xx": 0.004, "xy": 0.002}, SIX])
def test_a_2d_cell_equals_its_extrusion(element, strain):
    phases, step = irregular((6, 5, 1), 2), fs.Step(strain=strain, increments=2)
    cells = (fs.Cell(p, element=element, orientations=fs.Orientations.random(1)) for p in (phases, phases.repeat(3, 2)))
    flat, thick = (fs.solve(cell, {0: fs.J2(**J2), 1: laws()["cubic"]}, step, TIGHT) for cell in cells)
    assert_close(flat.fields["stress"], thick.fields["stress"][:, :, :1], 1e-8)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("shape", [(40, 34, 33), (230, 211, 1)])
@pytest.mark.parametrize("law", ["cubic", "j2"])
def test_threads_and_precision_change_nothing(element, shape, law):
    cell = fs.Cell(fs.generators.spheres(shape, fraction=0.2, count=3), element=element)
    step = fs.Step(strain={"xx": 0.001, "xz": 0.0003}, stress={"yy": 0.01})
    one, many = (
        fs.solve(
            cell, with_inclusion(laws()[law]), step, fs.Settings(tolerance=1e-9, threads=threads, precision=precision)
        )
        for threads, precision in ((1, "double"), (3, "mixed"))
    )
    assert_close(many.fields["stress"], one.fields["stress"], 1e-6)
    assert_close(many.strain, one.strain, 1e-8)


@pytest.mark.parametrize("element", ELEMENTS)
def test_the_table_of_a_linear_cell_equals_the_law_at_each_point(element):
    """A J2 law that never yields takes the general path."""
    angles = np.random.default_rng(0).uniform(0, 180, (5, 4, 19, 3))
    cell = fs.Cell(irregular((5, 4, 19)), element=element, orientations=fs.Orientations.bunge(angles), temperature=20)
    crystal = dataclasses.replace(laws()["cubic"], expansion=[1e-5, 2e-5, 4e-5], eigenstrain={"xy": 1e-3})
    step = fs.Step(strain={"xy": 0.001}, stress={"zz": 0.05}, temperature=120)
    table, points = (
        fs.solve(cell, {0: crystal, 1: law}, step, TIGHT)
        for law in (fs.Elastic(**STIFF), fs.J2(**STIFF, yield_stress=1e9, hardening_modulus=0))
    )
    for name in ("stress", "strain", "displacement"):
        assert_close(table.fields[name], points.fields[name], 1e-9)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("shape", [(5, 4, 3), (6, 5)])
def test_the_homogenised_tangent_is_the_derivative_of_the_mean_stress(element, shape):
    cell = fs.Cell(irregular(shape), element=element)

    def run(change, **options):
        last = {name: 1.5 * value + shift for (name, value), shift in zip(SIX.items(), change / WEIGHTS)}
        return fs.solve(cell, PLASTIC, [*STEPS, fs.Step(strain=last)], fs.Settings(tolerance=1e-13), **options)

    columns = [run(1e-8 * unit).stress[-1] - run(-1e-8 * unit).stress[-1] for unit in np.eye(6)]
    assert_close(run(np.zeros(6), tangent=True).tangent, np.transpose(columns) / 2e-8, 1e-5)


def test_a_material_for_each_grain_equals_one_for_all():
    phases, angles = irregular((6, 5, 4), labels=40), np.random.default_rng(0).uniform(0, 180, (40, 3))
    each = {label: laws()["cubic"] for label in range(40)}
    by_material, by_label = fs.Orientations.by_material(dict(zip(each.values(), angles))), dict(enumerate(angles))
    many = fs.solve(fs.Cell(phases, orientations=by_material), each, STEPS, TIGHT)
    one = fs.solve(fs.Cell(phases, orientations=fs.Orientations.bunge(by_label)), each[0], STEPS, TIGHT)
    assert_close(many.fields["stress"], one.fields["stress"], 1e-9)
