"""Warnings about the element: given where it is wrong, and only there."""

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral.base.host import Host, InitialCondition
from fe_spectral.physics.voigt import isotropic_stiffness
from fe_spectral.solver.model import Model
from support import UMATS, irregular, needs_module, needs_program

DISC = fs.generators.spheres([11, 11], fraction=0.3)
LAYERS = fs.generators.laminate([4, 6])
SOLID = fs.Elastic(young=1, poisson=0.3)
RUBBER = fs.Elastic(young=1, poisson=0.4999)
FILLER = fs.Elastic(young=1e-6, poisson=0.3)
METAL = fs.J2(young=1, poisson=0.33, yield_stress=0.002, hardening_modulus=0.005)
HARD = fs.Elastic(young=6, poisson=0.2)


def shear(strain=0.01, **keys):
    return fs.Step(strain={"xx": strain, "yy": -strain}, **keys)


def known(phases, element, *materials, **cell):
    """Return the warnings that come before any solving."""
    with notes.collected() as warnings:
        Model(fs.Cell(phases, element=element, **cell), dict(enumerate(materials)), fs.Settings())
    return warnings


def solved(phases, element, materials, steps=None, **keys):
    return fs.solve(fs.Cell(phases, element=element), dict(enumerate(materials)), steps or shear(), **keys)


class Hooke(fs.Material):
    """A user's law, whose stiffness may depend on the points."""

    def __init__(self, bulk, shear, factor=lambda points: np.ones(len(points))):
        self.matrix, self.factor = isotropic_stiffness(bulk, shear), factor

    def update(self, points):
        points.ddsdde[:] = self.factor(points)[:, None, None] * self.matrix
        points.stress += np.einsum("pij,pj->pi", points.ddsdde, points.dstran)


def test_linear_locks_on_rubber_and_the_element_advised_is_right():
    glass = fs.Elastic(young=500, poisson=0.2)
    locked, advised = (solved(DISC, element, [RUBBER, glass]) for element in ("linear", "linear-bbar"))
    (warning,) = locked.warnings
    assert "phase 0 is nearly incompressible" in warning and '"linear-bbar"' in warning
    assert advised.warnings == []
    assert locked.stress[0, 0] > 10 * advised.stress[0, 0]


@pytest.mark.parametrize(("poisson", "count"), [(0.45, 0), (0.46, 1)])
def test_the_limit_of_locking_holds_for_the_elasticity_of_any_law(poisson, count):
    elastic = fs.Elastic(young=1, poisson=poisson)
    plastic = fs.J2(young=1, poisson=poisson, yield_stress=1, hardening_modulus=0)
    for law in (elastic, plastic, fs.AnisotropicElastic(stiffness=elastic.linear_stiffness().tolist())):
        assert len(known(DISC, "linear", law, fs.Void())) == count


@pytest.mark.parametrize("unit", [1e-9, 1, 1e11])
@pytest.mark.parametrize(("contrast", "count"), [(1e-9, 1), (1e-3, 1), (1 / 300, 0), (300, 0), (1e3, 1)])
def test_fourier_at_a_contrast_in_any_units(contrast, count, unit):
    materials = [fs.Elastic(young=unit * young, poisson=0.3) for young in (1, contrast)]
    warnings = known(DISC, "fourier", *materials)
    assert len(warnings) == count and all('set element = "linear-bbar"' in warning for warning in warnings)
    assert not [element for element in ("linear", "linear-bbar", "linear-reduced") if known(DISC, element, *materials)]


@pytest.mark.parametrize("normal", "xyz")
def test_laminates_and_homogeneous_cells_are_exact(normal):
    layers = fs.generators.laminate([4, 5, 6], normal=normal)
    for element in ("fourier", "linear", "linear-reduced"):
        assert not known(layers, element, RUBBER, FILLER)
    assert not known(DISC, "linear", RUBBER, fs.Elastic(young=1, poisson=0.4999))
    layers[1:3, 1:4, 2:4] = 1
    assert known(layers, "linear", RUBBER, FILLER)


def test_grains_of_one_material_are_not_homogeneous():
    crystal = fs.AnisotropicElastic.cubic(c11=1002, c12=1000, c44=5)
    assert not known(DISC, "linear", crystal, crystal)
    assert known(DISC, "linear", crystal, crystal, orientations=fs.Orientations.random(1))
    angles = fs.Orientations.bunge(np.random.default_rng(0).random((4, 6, 3)) * 90)
    assert known(0 * LAYERS, "linear", crystal, orientations=angles)


def test_a_speck_is_harmless_but_not_a_crack_of_its_volume_or_the_matrix_around_it():
    speck, crack = np.zeros((2, 40, 40), int)
    speck[:3, :4] = crack[0, :12] = 1
    assert not known(speck, "fourier", SOLID, FILLER) and not known(speck, "fourier", FILLER, SOLID)
    assert not known(speck, "linear", SOLID, RUBBER)
    assert known(speck, "linear", RUBBER, SOLID)
    assert known(crack, "fourier", SOLID, FILLER) and known(crack.T, "fourier", SOLID, FILLER)


@pytest.mark.parametrize("pore", [fs.Void(), FILLER])
def test_reduced_integration_with_walls_of_one_voxel(pore):
    frame = np.ones((8, 8), int)
    frame[0] = frame[:, 0] = 0
    (warning,) = known(frame, "linear-reduced", SOLID, pore)
    assert "hourglass" in warning and "93 %" in warning  # all of the 15 voxels but the joint
    assert not known(frame.repeat(2, 0).repeat(2, 1), "linear-reduced", SOLID, pore)
    assert not known(frame, "linear-reduced", SOLID, HARD)


FLOWING = {
    "j2": METAL,
    "norton": fs.Norton(
        young=1, poisson=0.3, reference_stress=0.002, reference_strain=0.01, reference_time=1, rate_sensitivity=0.5
    ),
    "power-elastic": fs.PowerElastic(bulk=1, reference_stress=0.002, reference_strain=0.01, exponent=0.5),
    "user's rubber": Hooke(1000, 1),
}


@pytest.mark.parametrize("name", FLOWING)
def test_locking_that_shows_in_the_run(name):
    materials, step = [FLOWING[name], HARD], shear(0.02, increments=2)
    assert not known(DISC, "linear", *materials)
    (warning,) = solved(DISC, "linear", materials, step).warnings
    assert "locks" in warning and "phase 0" in warning and '"linear-bbar"' in warning
    assert not solved(LAYERS, "linear", materials, step).warnings
    for element in ("fourier", "linear-bbar", "linear-reduced"):
        assert not solved(DISC, element, materials, step).warnings


@pytest.mark.parametrize("unit", [1, 1e11])
@pytest.mark.parametrize(
    ("strain", "locked"),
    [({"xx": 0.002, "yy": -0.002}, True), ({"xx": 0.01, "yy": -0.01}, True), ({"xy": 0.01}, False)],
)
def test_flow_is_warned_of_only_where_b_bar_gives_another_answer(strain, locked, unit):
    """Slip along the grid needs no change of volume. Nor does unloading raise a false alarm."""
    metal = fs.J2(young=unit, poisson=0.33, yield_stress=0.002 * unit, hardening_modulus=0.005 * unit)
    materials = [metal, fs.Elastic(young=6 * unit, poisson=0.2)]
    steps = [fs.Step(strain=strain, increments=2), fs.Step(stress=dict.fromkeys(strain, 0), increments=2)]
    full, bbar = (solved(DISC, element, materials, steps) for element in ("linear", "linear-bbar"))
    excess = np.abs(full.stress[1]).max() / np.abs(bbar.stress[1]).max() - 1
    assert excess > 0.03 if locked else excess < 0.01
    assert len(full.warnings) == locked


def test_sound_runs_with_linear_are_quiet():
    assert not solved(DISC, "linear", [METAL, HARD], shear(2e-4)).warnings  # stays elastic
    assert not solved(irregular((11, 11), 0, 2), "linear", [Hooke(4, 1), HARD]).warnings  # coarse, but not locked
    assert not solved(DISC, "linear", [Hooke(2, 1), fs.Void()]).warnings
    assert not solved(DISC, "linear", [METAL, HARD], fs.Step(strain={"xz": 0.02})).warnings  # no change of volume


@pytest.mark.parametrize(("element", "strain"), [("linear", 0.0009), ("fourier", 0.4)])
def test_unloading_is_not_taken_for_softness(element, strain):
    steps = [shear(strain, increments=2), fs.Step(stress={"xx": 0, "yy": 0}, increments=2)]
    result = solved(DISC, element, [METAL, HARD], steps)
    assert result.fields["equivalent_plastic_strain"].any() and not result.warnings


def test_an_initial_stress_is_not_taken_for_stiffness():
    cell = fs.Cell(DISC)
    everywhere = InitialCondition("stress", np.array([[0, 0, 0, 1.0, 0, 0]]), np.zeros(DISC.size, int), "deck")
    cell.host = Host(np.arange(DISC.size), np.arange(DISC.size).reshape(cell.shape), initial=[everywhere])
    result = fs.solve(cell, {0: Hooke(2, 1), 1: Hooke(2e-4, 1e-4)}, shear(1e-6))
    assert result.stress[0, 3] == pytest.approx(1, rel=1e-3) and "is 10,000" in result.warnings[0]


@needs_program("gfortran")
def test_a_umat_that_yields():
    from fe_spectral_abaqus import Umat

    umat = Umat(source=UMATS / "j2.f", props=[1, 0.33, 0.002, 0.005, 1], nstatv=7)
    assert "locks" in solved(DISC, "linear", [umat, HARD], shear(0.02)).warnings[0]
    assert not solved(DISC, "linear", [umat, HARD], shear(2e-4)).warnings


def test_a_contrast_that_a_law_makes_in_the_run():
    def fading(where):
        return Hooke(2, 1, lambda points: np.where(where(points.coords) & (points.kinc > 1), 1e-3, 1.0))

    def total(law):
        class Total(fs.Material):
            def update(self, points):
                points.stress[:] = 0
                law.update(points)
                points.stress += np.einsum("pij,pj->pi", points.ddsdde, points.stran)

        return Total()

    blank, counts = 0 * DISC, []
    hole, layer = (total(fading(where)) for where in (lambda x: (x[:, :2] < 5).all(axis=1), lambda x: x[:, 0] < 5))
    with notes.collected() as warnings:
        solved(blank, "fourier", [hole], shear(increments=3), progress=lambda row: counts.append(len(warnings)))
    assert counts == [0, 1, 1] and "within the material of phase 0 is 1,000" in warnings[0]
    assert not solved(blank, "fourier", [layer], shear(increments=3)).warnings


def test_a_user_law_that_stalls_fourier_is_named_although_nothing_converges():
    settings = fs.Settings(max_linear_iterations=5, max_iterations=2, max_cutbacks=0)
    with pytest.raises(fs.IncrementError) as failure:
        solved(DISC, "fourier", [SOLID, Hooke(2e-9, 1e-9)], settings=settings)
    assert "rings" in failure.value.result.warnings[0]
    with pytest.raises(fs.IncrementError) as failure:
        solved(DISC, "fourier", [SOLID, Hooke(0.02, 0.01)], settings=settings)
    assert failure.value.result.warnings == []


@needs_module("skfem")
def test_the_fe_reference_locks_too_but_does_not_ring():
    assert "locks" in solved(DISC, "linear", [RUBBER, HARD], backend="skfem").warnings[0]
    assert "locks" in solved(DISC, "linear", [METAL, HARD], shear(0.02), backend="skfem").warnings[0]
    assert not solved(DISC, "fourier", [SOLID, FILLER], backend="skfem").warnings


@pytest.mark.parametrize("rubber", [RUBBER, Hooke(1000, 1)])
def test_the_effective_stiffness_warns_once(rubber, caplog):
    fs.effective_properties(fs.Cell(DISC, element="linear"), {0: rubber, 1: HARD})
    assert caplog.text.count("warning: ") == caplog.text.count("locks") == 1
