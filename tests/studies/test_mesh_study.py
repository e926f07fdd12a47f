"""The mesh study's numbers: against closed forms, and with the other features."""

import numpy as np
import pytest
from refine_errors import errors, hashin, laminate

import fe_spectral as fs
from deck_writer import elastic, mesh, numbering, sections, write
from fe_spectral.analysis.mesh_study.extrapolation import extrapolate
from fe_spectral.analysis.mesh_study.report import plain, report
from fe_spectral.analysis.mesh_study.staircase import coarsened
from fe_spectral_abaqus import Umat, read_deck
from support import ELEMENTS, J2, SIX, STIFF, assert_close, irregular, needs_program, with_inclusion, write_umat

SOFT = fs.Elastic(young=70, poisson=0.33)
PULL = fs.Step(strain={"xx": 0.01})


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("normal", [(1, 2), (1, 3)])
def test_the_estimate_for_a_laminate_off_the_axes(normal, element):
    true, *estimates = errors(laminate(16, 10, normal), element)
    assert true > 0.01 and all(true / 3 < estimate < 3 * true for estimate in estimates)


@pytest.mark.parametrize("element", ["fourier", "linear"])
def test_the_estimate_for_hashins_coated_sphere(element):
    true, *estimates = errors(hashin(12, 10), element)
    assert true > 0.01 and all(true / 3 < estimate < 3 * true for estimate in estimates)


def test_errors_that_only_seem_to_cancel_are_not_trusted_to():
    true, _, redrawn = errors(hashin(25, 10, dimensions=2), "linear")
    assert true / 3 < redrawn < true


def test_a_chequerboard_extrapolates_to_the_geometric_mean():
    """In antiplane shear that is exact, and the voxels are the true shapes."""
    cell = fs.Cell(np.kron([[0, 1], [1, 0]], np.ones((2, 2), int)), element="linear")
    materials = {0: fs.Elastic(bulk=1, shear=1), 1: fs.Elastic(bulk=1, shear=4)}
    found = fs.mesh_study(cell, materials, fs.Step(strain={"xz": 0.5}), staircase=False).estimates["stress"]
    assert found.factors == [1, 2, 4, 8] and found.total_error is None
    assert found.order == pytest.approx(8 / np.pi * np.arctan(0.5), abs=0.05)  # twice the corners' exponent
    assert found.extrapolated[0, 4] == pytest.approx(2, rel=1e-3)
    assert found.element_error == pytest.approx(found.responses[0, 0, 4] / 2 - 1, rel=0.02)


@pytest.mark.parametrize("seed", range(20))
def test_a_power_law_is_recovered_from_any_factors(seed):
    random = np.random.default_rng(seed)
    factors = [1, *sorted(random.choice(np.arange(2, 9), random.integers(2, 4), replace=False))]
    order, (limit, error) = random.uniform(0.6, 2.9), random.normal(size=(2, 3, 6))
    found = extrapolate(factors, np.array([limit + error / factor**order for factor in factors]), 1e-9, 1e-12)
    assert found.verdict == "regular" and found.order == pytest.approx(order)
    assert_close(found.limit, limit, 1e-8)


@pytest.mark.parametrize(
    "values, verdict",
    [
        ([1, 1, 1], "exact"),
        ([1, 1 + 1e-7, 1], "within tolerance"),
        ([2, 1, 1], "reached tolerance"),
        ([2, 1], "too few grids"),
        ([2, 1, 1.2], "oscillating"),
        ([1, 2, 4], "diverging"),
        ([1, 2, 2.8], "order too low"),
        ([1, 2, 2.01], "order too high"),
        ([1, 2, 2.9, 3.1], "unsettled"),
    ],
)
def test_an_irregular_sequence_is_named_and_not_extrapolated(values, verdict):
    found = extrapolate([1, 2, 4, 8][: len(values)], np.array(values, float)[:, None], 1e-6, 1e-12)
    assert (found.verdict, found.order, found.limit) == (verdict, None, None)


@pytest.mark.parametrize("shape", [(4, 6), (4, 2, 6)])
def test_the_coarser_images_keep_the_volume_fractions(shape):
    cell = fs.Cell(irregular(shape, labels=5))
    counts = [np.bincount(coarse.phases.ravel(), minlength=5) for coarse in coarsened(cell)]
    assert np.array_equal(np.mean(counts, axis=0), np.bincount(cell.phases.ravel()))


def test_under_stress_control_it_is_the_strain_that_is_judged():
    cell = fs.Cell(irregular((4, 4)), element="linear")
    free = fs.Step(stress=dict.fromkeys(SIX, 0.0) | {"xx": 1.0})
    study = fs.mesh_study(cell, with_inclusion(SOFT), free, factors=[2, 4])
    assert list(study.estimates) == ["strain"]
    assert study.estimates["strain"].extrapolated[0, 0] > study.levels[-1].result.strain[0, 0]  # bricks are too stiff


@pytest.mark.parametrize("backend", ["spectral", "skfem"])
def test_orientations_by_voxel_are_subdivided_and_coarsened_with_the_labels(backend):
    labels, angles = irregular((4, 3), labels=3), np.random.default_rng(0).uniform(0, 90, (3, 3))
    crystal = fs.AnisotropicElastic.cubic(c11=168, c12=121, c44=75)
    studies = [
        fs.mesh_study(
            fs.Cell(phases, element="linear", orientations=fs.Orientations.bunge(given, degrees=True)),
            crystal,
            PULL,
            factors=[2],
            backend=backend,
        ).estimates["stress"]
        for phases, given in ((labels, dict(enumerate(angles))), (0 * labels, angles[labels[:, :, None]]))
    ]
    assert_close(studies[1].responses, studies[0].responses, 1e-6)
    assert studies[1].staircase_error == pytest.approx(studies[0].staircase_error, rel=1e-3)


def test_a_deck_keeps_its_initial_stress(tmp_path):
    phases, numbers = irregular((2, 3, 2)), numbering((2, 3, 2))
    deck = mesh(numbers) + sections(numbers, phases) + elastic("M0", 100.0) + elastic("M1", 900.0)
    path = write(tmp_path, deck, "*INITIAL CONDITIONS, TYPE=STRESS\nS1, 9., 0., 0., 0., 0., 0.\n")
    twins = {0: fs.Elastic(young=100, poisson=0), 1: fs.Elastic(young=900, poisson=0, eigenstrain={"xx": -0.01})}
    found, expected = (
        fs.mesh_study(*model, PULL, factors=[2]).estimates["stress"]
        for model in (read_deck(path, element="linear"), (fs.Cell(phases, element="linear"), twins))
    )
    assert_close(found.responses, expected.responses, 1e-5)
    assert found.staircase_error == pytest.approx(expected.staircase_error, rel=1e-3)


@needs_program("gfortran")
def test_the_parts_of_a_voxel_keep_its_noel(tmp_path):
    stiffen = "IF (MOD(NOEL, 5).LT.2) THEN\nSTRESS = STRESS + MATMUL(DDSDDE, DSTRAN)\nDDSDDE = 2*DDSDDE\nEND IF"
    umat = Umat(source=write_umat(tmp_path / "u.f", stiffen), props=[70.0, 0.33])
    labels = np.arange(1, 13).reshape((4, 3), order="F") % 5 < 2
    cell = fs.Cell(np.zeros((4, 3), int), element="linear")
    found = fs.mesh_study(cell, umat, PULL, factors=[2]).estimates["stress"]
    twins = {0: SOFT, 1: fs.Elastic(young=140, poisson=0.33)}
    expected = fs.mesh_study(fs.Cell(labels, element="linear"), twins, PULL, factors=[2]).estimates["stress"]
    assert_close(found.responses, expected.responses, 1e-5)
    assert found.staircase_error == pytest.approx(expected.staircase_error, rel=1e-3) and cell.host is None


@needs_program("gfortran")
def test_a_routine_that_keeps_books_by_noel_is_refused(tmp_path):
    source = write_umat(tmp_path / "u.f", "SEEN(NOEL) = 1", "COMMON /BOOKS/ SEEN(4)")
    with pytest.raises(fs.InputError, match="share one NOEL"):
        fs.mesh_study(fs.Cell(np.zeros((2, 2), int)), Umat(source=source, props=[70.0, 0.33]), PULL)


def test_auto_is_settled_once_and_pores_are_studied():
    cell = fs.Cell(fs.generators.spheres([8, 8], fraction=0.2), element="auto")
    study = fs.mesh_study(cell, {0: SOFT, 1: fs.Void()}, PULL, factors=[2, 4])
    assert {level.result.element for level in study.levels} == {study.element} != {"auto"}
    assert study.estimates["stress"].verdict == "regular"


def test_the_usual_factors_give_way_to_the_memory_and_then_nothing_is_solved(monkeypatch):
    cell, materials = fs.Cell(irregular((6, 6, 6))), {0: fs.J2(**J2), 1: fs.Elastic(**STIFF)}
    monkeypatch.setattr("fe_spectral.solver.capacity.bytes_per_voxel", lambda *_, **__: 1e5)
    monkeypatch.setenv("FE_SPECTRAL_MEMORY_GB", "1")
    assert fs.mesh_study(cell, materials, fs.Step(strain={"xx": 1e-5}), staircase=False).factors == [1, 2, 3]
    monkeypatch.setenv("FE_SPECTRAL_MEMORY_GB", "0.5")
    with pytest.raises(fs.InputError, match="subdivided by 3, the cell needs about 733 MB"):
        fs.mesh_study(cell, materials, PULL, progress=pytest.fail)


@pytest.mark.parametrize("element", ["linear-bbar", "linear-reduced"])
@pytest.mark.parametrize("solid", [SOFT, fs.J2(**J2)])
def test_a_solid_that_floats_in_a_void_has_no_stress_to_judge(solid, element):
    cell = fs.Cell(fs.generators.spheres([8, 8], fraction=0.3), element=element)
    study = fs.mesh_study(cell, {0: fs.Void(), 1: solid}, fs.Step(strain={"xx": 1e-4}), factors=[2])
    assert not study.failed and not study.estimates


def _study_of_rubber(**strain):
    cell = fs.Cell(irregular((6, 6)), element="linear-bbar")
    materials = {0: fs.Elastic(bulk=5000, shear=1), 1: fs.Elastic(bulk=5000, shear=10)}
    return fs.mesh_study(cell, materials, fs.Step(strain=strain), factors=[2, 4], staircase=False)


def test_the_pressure_in_rubber_does_not_hide_the_error_of_its_shear():
    study = _study_of_rubber(xx=0.01, xy=0.01)
    found = study.estimates["stress"]
    own, finest = (level.result.stress[0, 3] for level in study.levels[::2])
    assert found.element_error < 0.001 and set(found.hidden) == {"xy", "von Mises"}
    assert found.hidden["xy"] == pytest.approx(own / finest - 1) and found.hidden["xy"] > 0.02
    assert "\n  xy " in report(study, 1) and "in xy alone" in report(study, 1)
    assert plain(study, "solved")["stress"]["hidden"] == found.hidden


@pytest.mark.parametrize("strain", [{"xy": 0.01}, {"xx": 0.01, "yy": 0.01, "zz": 0.01}])
def test_components_that_the_load_does_not_drive_are_not_singled_out(strain):
    assert not _study_of_rubber(**strain).estimates["stress"].hidden


def test_walls_that_vanish_at_half_the_resolution_cost_only_the_staircase():
    labels = np.ones((4, 4), int)
    labels[0] = labels[:, 0] = 0
    cell = fs.Cell(labels, element="linear-bbar")
    study = fs.mesh_study(cell, {0: SOFT, 1: fs.Void()}, fs.Step(stress={"xx": 0.01, "yy": 0}), factors=[2])
    assert not study.failed and study.estimates["strain"].staircase_error is None
    assert "the staircase's error cannot be estimated" in study.warnings[-1]
