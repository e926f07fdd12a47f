"""Faces that are not periodic, against the reflected periodic cell, closed forms and orderings."""

import itertools

import numpy as np
import pytest

import fe_spectral as fs
from reflected import SIZE, assert_same_run, mirrored_and_reflected
from support import J2, SIX, STIFF, TIGHT, assert_close, irregular, laws, with_inclusion

LINEAR = ("linear", "linear-bbar", "linear-reduced")
UNIAXIAL = {"strain": {"xx": 0.006}, "stress": dict.fromkeys(("yy", "zz", "xy", "xz", "yz"), 0.0)}
LOADS = {
    "uniaxial": UNIAXIAL,
    "shear": {"strain": {"xy": 0.004}},
    "tension and shear": {"strain": {"xx": 0.004}, "stress": {"yz": 0.05, "zz": 0.0}},
    "all six": {"strain": SIX},
}


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("element", LINEAR)
@pytest.mark.parametrize("law", ["elastic", "j2"])
def test_mirror_is_the_reflected_periodic_cell(law, element, load):
    cells = mirrored_and_reflected(irregular((4, 3, 5)), "xyz", element=element)
    assert_same_run(cells, with_inclusion(laws()[law]), fs.Step(**LOADS[load], increments=2))


@pytest.mark.parametrize(("shape", "axes"), [((3, 4, 2), "x"), ((3, 4, 5), "yz"), ((5, 18), "xy"), ((4, 3), "y")])
def test_mirrors_along_some_axes_and_in_2d(shape, axes):
    cells = mirrored_and_reflected(irregular(shape), axes, element="linear-bbar")
    assert_same_run(cells, with_inclusion(laws()["j2"]), fs.Step(strain=SIX, increments=2))


@pytest.mark.parametrize(
    "step",
    [
        fs.Step(deformation={"xx": 1.1, "xy": 0.2, "zx": -0.1}, piola={"yy": 0.0}, increments=2),
        fs.Step(**UNIAXIAL | {"strain": {"xx": 0.1}}, increments=2),
    ],
)
def test_mirror_at_finite_strain(step):
    cells = mirrored_and_reflected(irregular((3, 2, 3)), "xyz", element="linear-bbar", kinematics="finite")
    materials = {0: fs.NeoHooke(young=1.0, poisson=0.3), 1: fs.NeoHooke(young=4.0, poisson=0.3)}
    assert_same_run(cells, materials, step)


def test_mirror_with_heat_and_shear():
    cells = mirrored_and_reflected(irregular((3, 4, 3)), "xyz", element="linear")
    materials = {0: fs.Elastic(young=70, poisson=0.3, expansion=2e-5), 1: fs.Elastic(**STIFF)}
    assert_same_run(cells, materials, fs.Step(strain={"xz": 0.001}, stress={"xx": 0.0}, temperature=100.0))


def test_mirror_keeps_the_iterations_of_the_periodic_cell():
    """Sines and cosines are the exact modes, so the preconditioner is the same."""
    for element, load in itertools.product(LINEAR, ("uniaxial", "shear")):
        cells = mirrored_and_reflected(irregular((6, 5, 7)), "xz", element=element)
        results = [fs.solve(cell, with_inclusion(laws()["elastic"]), fs.Step(**LOADS[load])) for cell in cells]
        assert abs(np.diff([result.increments[0].linear_iterations for result in results])) <= 1


def test_mirrored_stiffness_conductivity_and_tangent():
    cells = mirrored_and_reflected(irregular((4, 3, 5)), "xy", element="linear")
    materials = {0: fs.Elastic(young=70, poisson=0.3, expansion=2e-5), 1: fs.Elastic(**STIFF)}
    mirrored, reflected = (fs.effective_properties(cell, materials, TIGHT) for cell in cells)
    assert_close(mirrored.stiffness, reflected.stiffness, 1e-9)
    assert_close(mirrored.expansion, reflected.expansion, 1e-8)
    assert_close(*(fs.effective_conductivity(cell, {0: 1.0, 1: 20.0}, TIGHT).conductivity for cell in cells), 1e-9)
    step = fs.Step(strain={"xx": 0.005})
    plastic = with_inclusion(laws()["j2"])
    assert_close(*(fs.solve(cell, plastic, step, TIGHT, tangent=True).tangent for cell in cells), 1e-7)


def test_mirror_reflects_the_frames_too():
    """Between frictionless platens a turned crystal shears freely only as far as its mirror image lets it."""
    phases = irregular((3, 3, 2))
    angles = np.array([[20.0, 0.0, 0.0], [65.0, 0.0, 0.0]])[phases]
    mirrored = fs.Cell(phases, element="linear", boundary={"x": "mirror"}, orientations=fs.Orientations.bunge(angles))
    twins = fs.Orientations.bunge(np.concatenate([angles, -angles[::-1]]))
    reflected = fs.Cell(np.concatenate([phases, phases[::-1]]), element="linear", orientations=twins)
    stiffnesses = (fs.effective_properties(cell, laws()["cubic"], TIGHT).stiffness for cell in (mirrored, reflected))
    assert_close(*stiffnesses, 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_displacement_faces_are_never_softer_than_periodic_ones(seed):
    random = np.random.default_rng(seed)
    phases = irregular(random.integers(2, 6, 3 - seed % 2), seed, labels=3)
    materials = {0: fs.Void(), 1: laws()["elastic"], 2: fs.Elastic(**STIFF)}
    faces = "periodic", {"x": "displacement"}, "displacement"
    cells = [fs.Cell(phases, element=LINEAR[seed % 2], boundary=word) for word in faces]
    for matrices in (
        [fs.effective_properties(cell, materials, TIGHT).stiffness for cell in cells],
        [fs.effective_conductivity(cell, {0: 0.0, 1: 1.0, 2: 9.0}, TIGHT).conductivity for cell in cells],
    ):
        gains = np.linalg.eigvalsh(np.diff(matrices, axis=0)) / np.abs(matrices).max()
        assert gains.min() > -1e-9
        assert gains.max(axis=1).min() > 1e-3


def test_displacement_faces_follow_the_mean_strain():
    cell = fs.Cell(irregular((3, 4, 5)), SIZE, element="linear-bbar", boundary="displacement")
    result = fs.solve(cell, with_inclusion(laws()["j2"]), fs.Step(strain={"xy": 0.003}, stress={"zz": 0.1}), TIGHT)
    places = np.stack(np.meshgrid(*map(np.linspace, (0, 0, 0), SIZE, (4, 5, 6)), indexing="ij"), axis=-1)
    fluctuation = result.fields["displacement"] - places @ result.strain[0][[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    assert np.abs(fluctuation[1:-1, 1:-1, 1:-1]).max() > 1e-5
    fluctuation[1:-1, 1:-1, 1:-1] = 0.0
    assert np.abs(fluctuation).max() < 1e-15
    assert result.stress[0, 2] == pytest.approx(0.1, rel=1e-9)


@pytest.mark.parametrize("element", LINEAR)
@pytest.mark.parametrize("ends", ["mirror", "periodic"])
def test_a_free_bar_gives_youngs_modulus(ends, element):
    bar = fs.Cell(np.zeros((5, 3, 4), int), SIZE, element=element, boundary={"x": ends, "y": "free", "z": "free"})
    steel = fs.Elastic(young=210.0, poisson=0.3)
    result = fs.solve(bar, steel, fs.Step(strain={"xx": 0.01}), TIGHT)
    assert_close(result.stress, [[2.1, 0, 0, 0, 0, 0]], 1e-9)
    assert_close(result.strain, [[0.01, -0.003, -0.003, 0, 0, 0]], 1e-9)
    effective = fs.effective_properties(bar, steel, TIGHT)
    assert_close(effective.stiffness, np.diag([210.0, 0, 0, 0, 0, 0]), 1e-9)
    assert effective.constants()["E_x"] == pytest.approx(210.0)


@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_a_free_plastic_bar_is_in_uniaxial_stress(kinematics):
    keys = {"element": "linear-bbar", "kinematics": kinematics}
    bar = fs.Cell(np.zeros((3, 2, 2), int), boundary=("mirror", "free", "free"), **keys)
    free = fs.solve(bar, fs.J2(**J2), fs.Step(strain={"xx": 0.05}, increments=5), TIGHT)
    step = fs.Step(strain={"xx": 0.05}, stress={"yy": 0.0, "zz": 0.0}, increments=5)
    point = fs.solve(fs.Cell([[0]], **keys), fs.J2(**J2), step, TIGHT)
    assert_close(free.stress, point.stress, 1e-8)
    assert_close(free.strain, point.strain, 1e-8)


def test_a_free_plate_is_in_plane_stress_and_a_free_block_expands():
    phases = np.zeros((3, 4, 2), int)
    steel = fs.Elastic(young=210.0, poisson=0.3, expansion=1e-5)
    plate = fs.effective_properties(fs.Cell(phases, element="linear", boundary={"z": "free"}), steel, TIGHT)
    assert_close(plate.stiffness[:2, :2], 210 / (1 - 0.3**2) * np.array([[1, 0.3], [0.3, 1]]), 1e-9)
    assert not plate.stiffness[[2, 4, 5]].any()
    block = fs.solve(fs.Cell(phases, element="linear", boundary="free"), steel, fs.Step(temperature=100.0), TIGHT)
    assert_close(block.strain, [[1e-3, 1e-3, 1e-3, 0, 0, 0]], 1e-9)


@pytest.mark.parametrize("backend", ["spectral", "skfem"])
@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_the_pores_around_a_bar_do_not_count_in_its_contraction(kinematics, backend):
    """A tube in air. The cell's own faces are in the void, where the displacement means nothing."""
    section = np.pad(1 - np.pad([[1]], 1), ((1, 2), (2, 1)))
    keys = {"element": "linear-bbar", "kinematics": kinematics}
    tube = fs.Cell(np.stack([section] * 2), SIZE, boundary=("mirror", "free", "free"), **keys)
    steel = fs.Elastic(young=210.0, poisson=0.3)
    result = fs.solve(tube, {0: fs.Void(), 1: steel}, fs.Step(strain={"xx": 0.01}), TIGHT, backend=backend)
    point = fs.solve(fs.Cell([[0]], **keys), steel, fs.Step(strain={"xx": 0.01}, stress={"yy": 0, "zz": 0}), TIGHT)
    assert_close(result.strain, point.strain, 1e-8)
    assert_close(result.stress, section.mean() * point.stress, 1e-8)


def test_the_strain_of_a_solid_plate_is_its_mean_over_the_reflected_volume():
    keys = {"element": "linear", "orientations": fs.Orientations.random(0), "boundary": {"x": "mirror", "z": "free"}}
    step = fs.Step(strain={"xx": 0.003, "yy": 0.001, "xy": 0.002})
    result = fs.solve(fs.Cell(irregular((3, 4, 3)), SIZE, **keys), laws()["cubic"], step, TIGHT)
    assert np.abs(result.strain[0]).min() > 1e-6
    assert_close(result.strain[0], result.fractions @ result.phase_strain, 1e-10)


def test_a_free_strut_is_unstable_beyond_eulers_load():
    """Between platens its ends slide and do not turn, so it buckles at a strain of (pi thickness / length)^2 / 12."""
    strut = fs.Cell(np.zeros((96, 4), int), element="linear-bbar", kinematics="finite", boundary=("mirror", "free"))
    critical = (np.pi * 4 / 96) ** 2 / 12
    rubber = fs.NeoHooke(young=1.0, poisson=0.0)
    below, above = (fs.solve(strut, rubber, fs.Step(strain={"xx": -part * critical})).warnings for part in (0.9, 1.1))
    assert not below
    assert "unstable" in above[0]


def test_a_force_on_a_free_plate_is_not_carried_on_as_a_true_stress():
    plate = fs.Cell(np.zeros((2, 2, 2), int), element="linear", kinematics="finite", boundary={"z": "free"})
    with pytest.raises(fs.InputError, match="step 2: xx would go on from piola"):
        fs.solve(plate, laws()["elastic"], [fs.Step(piola={"xx": 1.0}), fs.Step(strain={"yy": 0.1})])


def test_conduction_between_plates_with_insulated_sides():
    phases = irregular((4, 5, 3))
    mirrored, rod = (
        fs.effective_conductivity(fs.Cell(phases, element="linear", boundary=faces), {0: 1.0, 1: 8.0}, TIGHT)
        for faces in ("mirror", ("displacement", "free", "free"))
    )
    assert_close(rod.conductivity, np.diag([mirrored.conductivity[0, 0], 0, 0]), 1e-9)
    assert rod.warnings == []


@pytest.mark.parametrize(
    ("keys", "step", "message"),
    [
        ({"boundary": "mirrored"}, {}, "boundary: unknown value 'mirrored'; did you mean 'mirror'"),
        ({"boundary": {"w": "free"}}, {}, "boundary: unknown key 'w'"),
        ({"boundary": True}, {}, "a table by axis"),
        ({"boundary": "mirror", "element": "fourier"}, {}, 'cannot take boundary = "mirror"; set element = "linear"'),
        ({"boundary": {"y": "free"}}, {"strain": {"xy": 0.1}}, "step 1: strain: xy cannot be prescribed"),
        ({"boundary": {"y": "free"}}, {"stress": {"yy": 0.0}}, "stress: yy cannot be prescribed"),
        ({"boundary": {"y": "free"}, "kinematics": "finite"}, {"stress": {"xx": 1.0}}, "as piola"),
        ({"boundary": {"z": "free"}, "phases": [[0, 0]]}, {}, "needs a 3D cell"),
    ],
)
def test_what_cannot_work_is_refused(keys, step, message):
    keys = {"phases": np.zeros((2, 2, 2), int), "element": "linear"} | keys
    with pytest.raises(fs.InputError, match=message):
        fs.solve(fs.Cell(**keys), laws()["elastic"], fs.Step(**step))
