import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from support import ELEMENTS, SIX, TIGHT, assert_close, irregular, laws

FREE = dict.fromkeys(SIX, 0.0)
INDEX = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]


@pytest.mark.parametrize(
    "element, backend", [*((e, "spectral") for e in ELEMENTS), ("linear", "skfem"), ("linear-bbar", "skfem")]
)
@pytest.mark.parametrize("shape, normal", [((31, 31), "y"), ((10, 4), "x"), ((4, 6, 8), "z"), ((2, 8, 4), "y")])
def test_a_plastic_laminate_has_the_exact_two_layer_solution(element, backend, shape, normal):
    phases = fs.generators.laminate(shape, fractions=[26 / 31, 5 / 31], normal=normal)
    soft = fs.J2(bulk=2, shear=1, yield_stress=0.01, hardening_modulus=0.05, hardening_exponent=0.1)
    name, c, along = ("xz", 4, 0) if normal == "z" else ("xy", 3, int(normal == "x"))
    cell, step = fs.Cell(phases, element=element), fs.Step(strain={name: 0.05})
    result = fs.solve(cell, {0: soft, 1: fs.Elastic(bulk=2, shear=1)}, step, TIGHT, backend=backend)

    def plastic(tau):
        return 3**0.5 / 2 * ((3**0.5 * tau - 0.01) / 0.05) ** 10

    tau = brentq(lambda tau: tau / 2 + (phases == 0).mean() * plastic(tau) - 0.05, 0.006, 0.04, xtol=1e-16)
    strain = tau / 2 + plastic(tau) * (cell.phases == 0)
    assert_close(result.fields["stress"][..., c], np.full(cell.shape, tau), 1e-9)
    assert_close(result.fields["strain"][..., c], strain, 1e-9)
    sliding = np.diff(result.fields["displacement"][..., along], axis="xyz".index(normal))
    assert_close(sliding[: cell.shape[0], : cell.shape[1], : cell.shape[2]], 2 * strain - 0.05, 1e-9)


@pytest.mark.parametrize("element", ["fourier", "linear-reduced"])
def test_hills_composite_of_equal_shear_moduli(element):
    phases, bulks = irregular((7, 5, 9), labels=3), np.array([1.0, 7.0, 50.0])
    materials = {label: fs.Elastic(bulk=bulk, shear=3) for label, bulk in enumerate(bulks)}
    found = fs.effective_properties(fs.Cell(phases, element=element), materials, TIGHT)
    exact = 1 / (1 / (bulks[phases] + 4)).mean() - 4
    assert_close(found.stiffness, fs.Elastic(bulk=exact, shear=3).linear_stiffness(), 1e-10)
    assert found.hashin_shtrikman["bulk"] == pytest.approx((exact, exact))


@pytest.mark.parametrize("element", ELEMENTS)
def test_hashins_coated_sphere_is_neutral(element):
    errors = []
    for n in (24, 48):
        phases = np.digitize(np.linalg.norm(np.indices((n,) * 3) - (n - 1) / 2, axis=0) / n, [0.23, 0.44])
        core = (phases == 0).sum() / (phases < 2).sum()
        neutral = 2 + core / (1 / (10 - 2) + (1 - core) / (2 + 4 / 3))
        materials = {
            0: fs.Elastic(bulk=10, shear=4),
            1: fs.Elastic(bulk=2, shear=1),
            2: fs.Elastic(bulk=neutral, shear=1.5),
        }
        result = fs.solve(fs.Cell(phases, element=element), materials, fs.Step(strain={"xx": 1, "yy": 1, "zz": 1}))
        errors.append(result.phase_strain[0, 0] * (10 + 4 / 3) / (neutral + 4 / 3) - 1)
    assert result.stress[0, 0] == pytest.approx(3 * neutral, rel=2e-3)
    assert abs(errors[1]) < min(0.03, 0.75 * abs(errors[0]))  # the core's strain feels the staircase: first order


@pytest.mark.parametrize("element", ELEMENTS)
def test_levins_thermal_expansion(element):
    cell = fs.Cell(irregular((5, 6, 4)), element=element, temperature=300)
    materials = {0: fs.Elastic(bulk=2, shear=1, expansion=5e-5), 1: fs.Elastic(bulk=30, shear=9, expansion=1e-5)}
    found = fs.effective_properties(cell, materials, TIGHT)
    unit = np.array([1, 1, 1, 0, 0, 0])
    squeezed = np.linalg.solve(found.stiffness, unit) / (2 - unit)
    levin = 5e-5 * unit + (1e-5 - 5e-5) / (1 / 30 - 1 / 2) * (3 * squeezed - unit / 2)
    assert_close(found.expansion, levin, 1e-8)
    steps = [fs.Step(stress=FREE, temperature=400, increments=2), fs.Step(), fs.Step(temperature=250)]
    assert_close(fs.solve(cell, materials, steps, TIGHT).strain, np.outer([50, 100, 100, -50], levin), 1e-8)


def test_eigenstrain_rises_over_the_first_step_and_follows_its_factor():
    law = fs.Elastic(bulk=2, shear=1, eigenstrain={"xy": 0.01})
    steps = [fs.Step(increments=2), fs.Step(), fs.Step(eigenstrain=-1), fs.Step(stress=FREE)]
    result = fs.solve(fs.Cell(np.zeros((3, 3), int)), law, steps)
    assert_close(result.stress[:, 3], [-0.01, -0.02, -0.02, 0.02, 0], 1e-12)
    assert result.strain[-1, 3] == pytest.approx(-0.01)


@pytest.mark.parametrize("given", ["degrees", "radians", "quaternion", "voxels"])
def test_a_rotated_single_crystal(given):
    rotation, crystal = Rotation.from_euler("ZXZ", [35, 50, 110], degrees=True), laws()["cubic"]
    orientations = {
        "degrees": fs.Orientations.bunge({0: [35, 50, 110]}),
        "radians": fs.Orientations.bunge({0: np.radians([35, 50, 110])}, degrees=False),
        "quaternion": fs.Orientations.quaternions({0: np.roll(rotation.as_quat(), 1)}),
        "voxels": fs.Orientations.bunge(np.tile([35, 50, 110], (2, 3, 1))),
    }[given]
    r, tensor = rotation.as_matrix(), crystal.linear_stiffness()[INDEX][:, :, INDEX]
    found = fs.effective_properties(fs.Cell(np.zeros((2, 3), int), orientations=orientations), crystal).stiffness
    assert_close(found[INDEX][:, :, INDEX], np.einsum("ia,jb,kc,ld,abcd", r, r, r, r, tensor), 1e-12)


@pytest.mark.parametrize("element, backend", [*((e, "spectral") for e in ELEMENTS[1:]), ("linear", "skfem")])
def test_a_laminate_with_a_void_layer(element, backend):
    cell = fs.Cell(fs.generators.laminate([4, 8, 3], fractions=[0.75, 0.25]), element=element)
    materials = {0: fs.Elastic(young=100, poisson=0.25), 1: fs.Void()}
    constants = fs.effective_properties(cell, materials, backend=backend).constants()
    expected = {"E_x": 75, "E_y": 0, "E_z": 75, "G_xy": 0, "G_xz": 30, "G_yz": 0, "nu_xz": 0.25}
    assert {name: constants[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert np.abs(fs.solve(cell, materials, fs.Step(strain={"yy": 0.01}), backend=backend).stress).max() < 1e-10
    for solid in (materials[0], laws()["j2"]):
        with pytest.raises(fs.IncrementError, match="increment 1 .*cannot carry"):
            fs.solve(cell, materials | {0: solid}, fs.Step(stress={"yy": 0.01}), backend=backend)


@pytest.mark.parametrize("element", ELEMENTS[1:])
@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("law", ["elastic", "j2"])
def test_an_island_in_a_pore_carries_nothing(element, precision, law):
    phases = np.zeros((12, 11, 10), int)
    phases[2:9, 2:9, 2:9] = 1
    floating = phases.copy()
    floating[4:7, 4:6, 4:7] = 0
    step, settings = fs.Step(strain={"xx": 0.003}, stress={"yy": 0}), fs.Settings(tolerance=1e-9, precision=precision)
    empty, island = (
        fs.solve(fs.Cell(p, element=element), {0: laws()[law], 1: fs.Void()}, step, settings)
        for p in (phases, floating)
    )
    assert_close(island.fields["stress"], empty.fields["stress"], 1e-6)


def test_fourier_with_a_void_names_the_element_to_use():
    with pytest.raises(fs.InputError, match='element = "linear"'):
        fs.solve(fs.Cell(irregular((3, 3))), {0: laws()["elastic"], 1: fs.Void()}, fs.Step(strain=SIX))
