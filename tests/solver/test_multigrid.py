"""The levels of multigrid, and that it gives the answers of Green's preconditioner in far fewer iterations."""

import logging

import numpy as np
import pytest

import fe_spectral as fs
import random_cases
from fe_spectral.compute import threads
from fe_spectral.compute.memory import aligned
from fe_spectral.linalg.base import LinearTask
from fe_spectral.linalg.preconditioners import choice
from fe_spectral.linalg.preconditioners.multigrid import cycle
from fe_spectral.linalg.preconditioners.multigrid.assembly import assemble, neighbours
from fe_spectral.linalg.preconditioners.multigrid.medium import Medium, isotropic_moduli
from fe_spectral.linalg.preconditioners.multigrid.mesh import Mesh, coarsen
from fe_spectral.linalg.preconditioners.multigrid.moments import Moments
from fe_spectral.model.reflections import Reflections
from fe_spectral.solver.model import Model
from fe_spectral_abaqus import Umat
from porous import porous, solids, with_iterations
from support import J2, SIX, STIFF, UMATS, assert_close, needs_program, write_case

GREEN, MULTIGRID = (fs.Settings(preconditioner=name, tolerance=1e-8) for name in ("green", "multigrid"))
CELLS = {
    "odd": lambda: fs.Cell(porous((13, 9, 11), 0.4), element="linear"),
    "stretched": lambda: fs.Cell(porous((12, 14, 7), 0.4), [1, 1.3, 2.5], element="linear-bbar", boundary="mirror"),
    "thin": lambda: fs.Cell(porous((2, 21, 19), 0.2), element="linear", boundary={"y": "displacement"}),
    "2D": lambda: fs.Cell(porous((37, 30), 0.2), element="linear-bbar", boundary={"x": "mirror"}),
    "plate": lambda: fs.Cell(porous((17, 12, 6), 0.2), element="linear", boundary={"x": "mirror", "z": "free"}),
}


def iterations(result):
    return sum(increment.linear_iterations for increment in result.increments)


def element_and_tangent(cell, threads=1):
    with Model(cell, solids(), fs.Settings(threads=threads)).simulation(Reflections(cell.boundary)) as simulation:
        return simulation.element, simulation.body.tangent


@pytest.mark.parametrize("name", CELLS)
def test_each_coarse_matrix_is_that_of_the_voxels_under_interpolation(name):
    element, tangent = element_and_tangent(CELLS[name]())
    medium = Medium(element, isotropic_moduli(element, tangent))
    mesh, moments, rule = Mesh.of_voxels(element), medium.of_solid().T.copy(), Moments(element, 2)
    interpolations = []
    for _ in range(3):
        coarsening = coarsen(mesh, element.spacing, np.float64)
        mesh, moments = coarsening.mesh, rule.coarsened(moments, mesh, coarsening)
        interpolations.insert(0, coarsening.interpolation)
        field = coarse = np.random.default_rng(0).standard_normal((mesh.nodes, 3))
        for interpolation in interpolations:
            field = interpolation @ field
        forces = aligned(field.T.shape)
        element.apply_nodal(tangent, field.T.copy(), forces)
        forces = forces.T
        for interpolation in interpolations[::-1]:
            forces = interpolation.T @ forces
        matrix = assemble(mesh, neighbours(mesh), rule, moments, element.grid.threads)
        assert_close(matrix.dense() @ coarse.ravel(), forces.ravel(), 1e-11)


def test_fibres_side_by_side_never_share_a_coarse_node():
    phases = np.zeros((8, 8, 16), int)
    phases[2, 2], phases[4, 2] = 1, 2
    element, _ = element_and_tangent(fs.Cell(phases, element="linear", boundary="mirror"))
    mesh = Mesh.of_voxels(element)
    fibres = mesh.places[:, 0].copy()
    for _ in range(4):
        coarsening = coarsen(mesh, element.spacing, np.float64)
        mesh, fibres = coarsening.mesh, fibres[np.unique(coarsening.parents, return_index=True)[1]]
        assert not {*mesh.corners[fibres == 2].ravel()} & {*mesh.corners[fibres == 4].ravel()}
    assert mesh.nodes == 16


@pytest.mark.parametrize("lanes", [1, 3])
@pytest.mark.parametrize("name", CELLS)
def test_a_cycle_is_symmetric_and_positive_on_any_number_of_threads(name, lanes, monkeypatch):
    monkeypatch.setattr(threads, "_GRAIN", 1)
    monkeypatch.setattr("fe_spectral.linalg.preconditioners.multigrid.hierarchy._LAST_UNKNOWNS", 30)
    element, tangent = element_and_tangent(CELLS[name](), lanes)
    multigrid = cycle.Multigrid(element)
    multigrid.set_up(tangent, LinearTask(np.zeros(6, bool), 0.1, 1))
    forces, answers = np.zeros((2, 12, element.size))
    for seed, (force, answer) in enumerate(zip(forces, answers)):
        element.apply(tangent, np.random.default_rng(seed).standard_normal(element.size), force)
        assert multigrid.apply(force, answer) == pytest.approx(force @ answer)
    products = forces @ answers.T
    assert_close(products, products.T, 1e-11)
    assert np.linalg.eigvalsh(products).min() > 0


@pytest.mark.parametrize("name", CELLS)
def test_it_gives_the_stiffness_and_conductivity_of_greens(name):
    cell = CELLS[name]()
    for function, phases in ((fs.effective_properties, solids()), (fs.effective_conductivity, {0: 0, 1: 1, 2: 10})):
        (green, slow), (multigrid, fast) = (with_iterations(function, cell, phases, s) for s in (GREEN, MULTIGRID))
        key = "stiffness" if function is fs.effective_properties else "conductivity"
        assert_close(getattr(multigrid, key), getattr(green, key), 1e-7)
        assert 2 * sum(fast) < sum(slow)


@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (1, 1, 3), (2, 2, 2), (1, 300), (3, 1, 70)])
@pytest.mark.parametrize("boundary", ["periodic", "mirror"])
def test_it_takes_any_grid(shape, boundary):
    phases = np.random.default_rng(0).integers(1, 3, shape)
    cell = fs.Cell(phases, element="linear", boundary=boundary)
    materials = {label: solids()[label] for label in np.unique(phases).tolist()}
    green, multigrid = (fs.effective_properties(cell, materials, s).stiffness for s in (GREEN, MULTIGRID))
    assert_close(multigrid, green, 1e-7)


@pytest.mark.parametrize("unit", [1e-24, 1e15])
def test_single_precision_takes_any_units(unit):
    cell = fs.Cell(porous((40, 36, 30), 0.5), [1e-6, 0.9e-6, 0.75e-6], element="linear", boundary="mirror")
    (one, counts), (scaled, scaled_counts) = (
        with_iterations(fs.effective_conductivity, cell, {0: 0.0, 1: k, 2: 5 * k}, accuracy=1e-6) for k in (1.0, unit)
    )
    assert_close(scaled.conductivity / unit, one.conductivity, 1e-6)
    assert sum(scaled_counts) <= sum(counts) + 3


def test_iterations_stay_level_with_size_and_contrast_despite_islands_and_hinges():
    settings = fs.Settings(preconditioner="multigrid", tolerance=1e-4)
    counts = []
    for size, pores in ((16, 0.0), (40, 0.0), (24, 1e-2), (24, 0.0)):
        phases = porous((size,) * 3, 0.45, grain=1.5)
        specks = np.random.default_rng(1).random(phases.shape) < 0.01
        cell = fs.Cell(np.where(specks, 2, phases), element="linear", boundary="mirror")
        result = fs.solve(cell, solids(2.0, pores), [fs.Step(strain={"xx": 1e-3})], settings)
        counts.append(iterations(result))
    assert max(counts) <= 30, counts


PLASTIC = {0: fs.Void(), 1: fs.J2(**J2), 2: fs.Elastic(**STIFF)}
UNIAXIAL = {"strain": {"xx": 0.004}, "stress": {"yy": 0.0, "zz": 0.0}, "increments": 2}


def assert_same_history(cell, materials, step):
    green, multigrid = (fs.solve(cell, materials, [fs.Step(**step)], s) for s in (GREEN, MULTIGRID))
    assert_close(multigrid.stress, green.stress, 1e-6)
    assert_close(multigrid.strain, green.strain, 1e-6)
    assert 2 * iterations(multigrid) < iterations(green)


@pytest.mark.parametrize(
    "keys, step",
    [
        ({}, UNIAXIAL),
        ({"boundary": "mirror"}, {"strain": SIX}),
        ({"boundary": {"x": "mirror", "y": "free"}}, {"strain": {"xx": 0.004}}),
        ({"kinematics": "finite"}, UNIAXIAL),
    ],
)
def test_it_serves_plasticity(keys, step):
    assert_same_history(fs.Cell(porous((10, 9, 8), 0.3), element="linear-bbar", **keys), PLASTIC, step)


@needs_program("gfortran")
def test_it_serves_a_umat():
    umat = Umat(source=UMATS / "j2.f", props=list(J2.values()), nstatv=7)
    assert_same_history(fs.Cell(porous((10, 9, 8), 0.3), element="linear-bbar"), PLASTIC | {1: umat}, UNIAXIAL)


@pytest.mark.parametrize("seed", [4, 21, 38, 116, 122])
def test_it_meets_the_tolerance_in_stress_at_an_extreme_contrast(seed, monkeypatch):
    monkeypatch.setattr(choice, "_MULTIGRID_FROM", 0)
    case = random_cases.draw(seed)
    cell = case.cell.replace(element="linear-bbar")
    exact, *others = (
        fs.solve(cell, case.materials, case.steps, fs.Settings(tolerance=factor * case.tolerance, preconditioner=name))
        for factor, name in ((0.1, "green"), (1, "auto"), (1, "multigrid"))
    )
    for result in others:
        assert_close(result.strain, exact.strain, 10 * case.tolerance)


def test_a_stress_that_no_solid_carries_is_still_refused():
    phases = porous((12, 10, 10), 0.3)
    phases[4:6] = 0
    with pytest.raises(fs.IncrementError, match="cannot carry"):
        fs.solve(fs.Cell(phases, element="linear"), solids(), [fs.Step(stress={"xx": 0.1})], MULTIGRID)


def test_nodes_in_pores_follow_the_solid():
    phases = np.ones((8, 8, 12), int)
    phases[:, :, 8:] = 0
    cell = fs.Cell(phases, element="linear", boundary={"z": "mirror"})
    result = fs.solve(cell, {0: fs.Void(), 1: solids()[1]}, [fs.Step(strain={"xx": 0.01})], MULTIGRID)
    thickness = result.fields["displacement"][0, 0, :, 2]
    assert_close(thickness[:12], -0.01 * 0.3 / 0.7 * np.minimum(np.arange(12), 8), 1e-6)


class Weakening(fs.Material):
    """Elastic, with a modulus that falls by ``factor`` in each unit of time."""

    def __init__(self, factor):
        self.factor = factor

    def update(self, points):
        stiffness = solids()[1].linear_stiffness() / self.factor ** (points.time[1] + points.dtime)
        points.ddsdde[:] = stiffness
        points.stress[:] = (points.stran + points.dstran) @ stiffness


@pytest.mark.parametrize("factor, anew", [(2.0, False), (1000.0, True)])
def test_the_levels_are_built_anew_only_once_the_moduli_have_changed_much(factor, anew, monkeypatch):
    built = []
    monkeypatch.setattr(cycle, "build", lambda medium, build=cycle.build: built.append(medium) or build(medium))
    monkeypatch.setattr(cycle, "_CYCLES_BETWEEN_CHECKS", 10)
    cell = fs.Cell(porous((10, 9, 8), 0.3), element="linear")
    fs.solve(cell, solids() | {1: Weakening(factor)}, [fs.Step(strain=SIX, increments=4)], MULTIGRID)
    assert (len(built) > 1) == anew


@pytest.fixture
def chosen(caplog, monkeypatch):
    """Solve as if the cell were large, and return the preconditioners that it says it took."""
    monkeypatch.setattr(choice, "_MULTIGRID_FROM", 0)

    def solve(phases, materials, element="linear"):
        caplog.clear()
        with caplog.at_level(logging.INFO, "fe_spectral"):
            result = fs.solve(fs.Cell(phases, element=element), materials, [fs.Step(strain=SIX)])
        names = [line.split()[1] for line in caplog.messages if line.startswith("preconditioner:")]
        assert_close(
            result.stress,
            fs.solve(fs.Cell(phases, element=element), materials, [fs.Step(strain=SIX)], GREEN).stress,
            1e-5,
        )
        return names

    return solve


def test_the_solver_chooses_and_says_which(chosen, monkeypatch):
    shape = (16, 16, 16)
    assert chosen(porous(shape, 0.4), solids()) == ["multigrid"]
    assert chosen(porous(shape, 0.4), solids(), "linear-reduced") == ["green"]
    assert chosen(porous(shape, 0.4), solids(pores=0.5)) == ["green"]
    assert chosen(porous(shape, 0.03, grain=2), solids(1.5)) == ["green"]
    assert chosen(porous(shape, 0.7), solids(2.0, pores=1e-4))[:2] == ["green", "multigrid"]
    monkeypatch.setenv("FE_SPECTRAL_MEMORY_GB", "0.152")
    assert chosen(porous(shape, 0.4), solids()) == ["green"]


def test_a_solve_that_is_handed_over_keeps_its_progress(monkeypatch):
    monkeypatch.setattr(choice, "_MULTIGRID_FROM", 0)
    cell, materials = fs.Cell(porous((16, 16, 16), 0.2), element="linear"), solids(2.0)

    def cost(name):
        return iterations(fs.solve(cell, materials, [fs.Step(strain=SIX)], fs.Settings(preconditioner=name)))

    green, multigrid = cost("green"), cost("multigrid")
    monkeypatch.setattr(choice.Choice, "allowance", lambda self, *_: green - 5 if self._name == "green" else 1000)
    assert green - 5 < cost("auto") < green - 5 + multigrid / 2


def test_a_slow_multigrid_hands_back_to_greens(chosen, monkeypatch):
    monkeypatch.setitem(choice._COSTS, "multigrid", 100.0)
    assert chosen(porous((12, 12, 12), 0.3), solids(2.0))[:2] == ["multigrid", "green"]


@pytest.mark.parametrize(
    "element, method, cause",
    [
        ("fourier", "newton-cg", '"linear"'),
        ("linear-reduced", "newton-cg", '"linear"'),
        ("linear", "paper", "newton-cg"),
    ],
)
def test_what_multigrid_cannot_take_is_refused(element, method, cause):
    cell, settings = (
        fs.Cell(np.eye(4, dtype=int), element=element),
        fs.Settings(preconditioner="multigrid", method=method),
    )
    with pytest.raises(fs.InputError, match=f"multigrid.*{cause}"):
        fs.effective_properties(cell, {(0, 1): solids()[1]}, settings)
    with pytest.raises(fs.InputError, match=f"multigrid.*{cause}"):
        fs.effective_conductivity(cell, 1.0, settings)


@pytest.mark.parametrize("wanted", ["multigrid", "auto"])
def test_a_resumed_run_writes_the_same_bytes(wanted, tmp_path, command, monkeypatch):
    monkeypatch.setattr(choice, "_MULTIGRID_FROM", 0)
    materials = [{"model": "void"}, {"model": "j2", **J2}, {"model": "elastic", **STIFF}]
    keys = {"cell": {"element": "linear-bbar"}, "solver": {"preconditioner": wanted}}
    steps = [UNIAXIAL, {"strain": {"xx": 0.005}, "stress": UNIAXIAL["stress"]}]
    for count, out, options in ((2, "whole", ()), (1, "parts", ()), (2, "parts", ("--resume",))):
        case = write_case(tmp_path, porous((10, 9, 8), 0.3), materials, steps[:count], **keys)
        status, said = command("run", case, "--out", tmp_path / out, *options)
        assert status == 0 and "preconditioner: multigrid" in said, said
    assert (tmp_path / "parts/response.csv").read_bytes() == (tmp_path / "whole/response.csv").read_bytes()
