"""``accuracy`` of the effective stiffness and conductivity."""

import json

import numpy as np
import pytest

import fe_spectral as fs
from porous import porous, solids, with_iterations
from support import J2, STIFF, assert_close, irregular, write_case

EXACT = fs.Settings(tolerance=1e-10, preconditioner="multigrid")


def scaled_error(found, exact):
    roots = np.sqrt(np.where(exact.diagonal() > 1e-9, exact.diagonal(), 1.0))
    return np.abs((found - exact) / np.outer(roots, roots)).max()


@pytest.mark.parametrize("seed", range(16))
def test_the_estimate_holds_on_random_porous_cells(seed):
    random = np.random.default_rng(seed)
    planar = seed % 4 == 3
    shape = random.integers(20, 40, 2) if planar else random.integers(8, 17, 3)
    phases = porous(shape, random.uniform(0.1, 0.3 if planar else 0.7), seed, random.choice([0.3, 1.0, 1.5]))
    cell = fs.Cell(
        phases, element=str(random.choice(["linear", "linear-bbar"])), boundary=["periodic", "mirror"][seed % 2]
    )
    contrast = float(random.choice([1, 10, 100]))
    settings = fs.Settings(
        preconditioner=["green", "multigrid"][seed // 8], precision=["mixed", "double"][seed % 3 > 0]
    )
    for function, materials, key in (
        (fs.effective_properties, solids(contrast), "stiffness"),
        (fs.effective_conductivity, {0: 0.0, 1: 1.0, 2: contrast}, "conductivity"),
    ):
        exact = getattr(function(cell, materials, EXACT), key)
        for accuracy in (1e-2, 1e-4, 1e-7):
            found = function(cell, materials, settings, accuracy=accuracy)
            assert scaled_error(getattr(found, key), exact) - 1e-9 <= found.estimated_error <= 1.01 * accuracy


def slender(name, size=320):
    """Return a 2D solid that carries its load by bending, and so hides much of its energy from the first steps."""
    i, j = np.indices((size, size))
    if name == "meander":
        return (i % 40 < 20) | np.where(i // 40 % 2, j >= size - 20, j < 20)
    return (np.abs(j - size / 2 - 6 * np.cos(2 * np.pi * i / size)) < 1.5) | (j < 6)


@pytest.mark.parametrize("name, preconditioner, accuracy", [("meander", "auto", 1e-2), ("arch", "green", 0.1)])
@pytest.mark.parametrize("young", [1.0, 2e11])
def test_the_estimate_holds_on_slender_solids(name, preconditioner, accuracy, young):
    cell = fs.Cell(slender(name).astype(int), element="linear", boundary={"x": "mirror", "y": "free"})
    materials = {0: fs.Void(), 1: fs.Elastic(young=young, poisson=0.3)}
    exact = fs.effective_properties(cell, materials, fs.Settings(tolerance=1e-7, precision="double")).stiffness
    found = fs.effective_properties(
        cell, materials, fs.Settings(preconditioner=preconditioner, threads=1), accuracy=accuracy
    )
    assert scaled_error(found.stiffness, exact) <= found.estimated_error <= accuracy


def test_less_accuracy_costs_less():
    cell = fs.Cell(porous((14, 12, 13), 0.4), element="linear")
    counts = [sum(with_iterations(fs.effective_properties, cell, solids(), accuracy=a)[1]) for a in (1e-2, 1e-5, None)]
    assert counts[0] < counts[1] < counts[2]


@pytest.mark.parametrize("element", ["fourier", "linear", "linear-reduced"])
@pytest.mark.parametrize("precision", ["mixed", "double"])
def test_a_laminate_is_exact_at_once(element, precision):
    cell = fs.Cell(np.broadcast_to(np.arange(6)[:, None, None] // 4, (6, 4, 4)), element=element)
    found, counts = with_iterations(
        fs.effective_conductivity, cell, {0: 1.0, 1: 4.0}, fs.Settings(precision=precision), accuracy=1e-3
    )
    assert_close(found.conductivity, np.diag([4 / 3, 2, 2]), 1e-6)
    assert max(counts) < 12 and not found.warnings


def test_a_direction_without_a_path_is_zero_and_the_others_keep_their_accuracy():
    phases = porous((12, 10, 10), 0.3)
    phases[4:6] = 0
    cell = fs.Cell(phases, element="linear")
    found = fs.effective_properties(cell, solids(), accuracy=1e-3)
    exact = fs.effective_properties(cell, solids(), EXACT)
    assert found.constants()["E_x"] == 0 and found.constants()["E_y"] == pytest.approx(exact.constants()["E_y"], 1e-3)
    assert found.estimated_error <= 1e-3
    conducting = fs.effective_conductivity(cell, {0: 0.0, (1, 2): 1.0}, accuracy=1e-3)
    assert np.isinf(conducting.tortuosity).tolist() == [True, False, False]


class Graded(fs.Material):
    """Its modulus varies from point to point, so that it has no row in a table."""

    def update(self, points):
        points.ddsdde[:] = solids()[1].linear_stiffness() * (1 + points.coords[:, 0, None, None])
        points.stress[:] = np.einsum("pij,pj->pi", points.ddsdde, points.stran + points.dstran)


@pytest.mark.parametrize("boundary", ["periodic", "mirror", "displacement", {"x": "displacement", "z": "free"}])
@pytest.mark.parametrize("law", [lambda: fs.J2(**J2, expansion=1e-5), Graded], ids=["expanding", "graded"])
def test_it_takes_any_face_and_law(boundary, law):
    cell = fs.Cell(porous((7, 6, 6), 0.2), element="linear", boundary=boundary)
    materials = {0: fs.Void(), 1: law(), 2: fs.Elastic(**STIFF)}
    found, exact = (
        fs.effective_properties(cell, materials, accuracy=1e-4),
        fs.effective_properties(cell, materials, EXACT),
    )
    assert scaled_error(found.stiffness, exact.stiffness) - 1e-9 <= found.estimated_error <= 1.01e-4
    np.testing.assert_allclose(found.expansion, exact.expansion, atol=1e-4 * np.nanmax(np.abs(exact.expansion)))
    assert exact.estimated_error is None


def test_constants_that_are_less_accurate_than_the_matrix_get_a_warning():
    cell = fs.Cell(irregular((6, 6, 6)), element="linear-bbar")
    for poisson, warned in ((0.3, False), (0.4995, True)):
        materials = {label: fs.Elastic(young=young, poisson=poisson) for label, young in enumerate((1.0, 20.0))}
        warnings = fs.effective_properties(cell, materials, accuracy=0.1).warnings
        assert any("engineering constants may be off" in warning for warning in warnings) == warned


def test_too_few_iterations_are_a_failure():
    cell = fs.Cell(porous((10, 10, 10), 0.4), element="linear")
    with pytest.raises(fs.IncrementError, match="not reached"):
        fs.effective_properties(cell, solids(), fs.Settings(max_linear_iterations=5), accuracy=1e-4)


@pytest.fixture
def case(tmp_path):
    materials = [{"model": "void"}, {"model": "elastic", **STIFF, "conductivity": 2.0}]
    return write_case(tmp_path, np.minimum(porous((8, 8, 8), 0.3), 1), materials, cell={"element": "linear"})


@pytest.mark.parametrize("name", ["stiffness", "conductivity"])
def test_the_commands_report_the_estimate(name, case, tmp_path, command):
    status, said = command(name, case, "--accuracy", "1e-3", "--subvolumes", "--out", tmp_path)
    stored = json.loads((tmp_path / f"{name}.json").read_text())["estimated_error"]
    assert status == 0 and 0 < stored <= 1e-3 and f"within {stored:.1e}" in said
    assert said.count("preconditioner:") == 1


@pytest.mark.parametrize(
    "words, cause",
    [
        (["stiffness", "--accuracy", "0"], "error: --accuracy"),
        (["stiffness", "--accuracy", "nan"], "accuracy"),
        (["conductivity", "--accuracy", "2"], "accuracy"),
        (["stiffness", "--accuracy", "1e-3", "--backend", "skfem"], "spectral"),
        (["conductivity", "--accuracy", "1e-3", "--fields"], "fields"),
    ],
)
def test_what_has_no_such_estimate_is_refused(words, cause, case, tmp_path, command):
    status, said = command(words[0], case, *words[1:], "--out", tmp_path / "out")
    assert status == 2 and cause in said and not list(tmp_path.glob("out/*"))
