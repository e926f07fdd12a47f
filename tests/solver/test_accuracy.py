"""What is reported as solved is as accurate as the tolerance says, or the run says that it is not.

``python tests/solver/test_accuracy.py FIRST STOP``, with ``tests`` on the path, tries a longer range of seeds.
"""

import sys

import numpy as np
import pytest

import fe_spectral as fs
import random_cases
from support import COMPONENTS, ELEMENTS, J2, assert_close

DOUBT = ("may be off by", "no stiffness against")
GEL = {0: fs.Elastic(young=0.02, poisson=0.3), 1: fs.Elastic(young=200e3, poisson=0.3)}
ALONG_FIBRES = fs.Step(strain={"zz": 0.01}, stress={"xx": 0, "yy": 0})


def doubts(result):
    return [warning for warning in result.warnings if any(words in warning for words in DOUBT)]


def solved(case, tolerance):
    settings = fs.Settings(tolerance=tolerance, threads=1)
    return fs.solve(case.cell, case.materials, case.steps, settings, output=fs.Output(fields=False))


def errors(seed):
    """Return the errors of the mean stress and strain in tolerances; None if the run itself is in doubt."""
    case = random_cases.draw(seed)
    result = solved(case, case.tolerance)
    if doubts(result):
        return None
    try:
        tight = solved(case, 1e-5 * case.tolerance)
    except fs.IncrementError:  # round-off, at the highest contrasts
        tight = solved(case, 1e-2 * case.tolerance)
    stress, strain = np.abs(tight.stress).max(), np.abs(tight.strain).max()
    falls_apart = any(isinstance(law, fs.Void) for law in case.materials.values()) and stress < 1e-9 * case.stress
    wrong_stress = 0.0 if falls_apart or "heated" in case.name else np.abs(result.stress - tight.stress).max() / stress
    wrong_strain = np.abs(result.strain - tight.strain).max() / strain if strain else 0.0
    return wrong_stress / case.tolerance, wrong_strain / case.tolerance


#: A plain residual test leaves the means of the first eight off by more than a hundred tolerances.
@pytest.mark.parametrize("seed", [21, 38, 116, 122, 198, 261, 290, 299, *range(16)])
def test_every_mean_is_within_ten_tolerances(seed):
    found = errors(seed)
    assert found is not None and max(found) < 10


def test_the_strain_at_a_vanishing_stress_is_accurate_or_in_doubt():
    found = errors(1657)  # power laws, unloaded to zero stress
    assert found is None or max(found) < 10


def fibres(element, **options):
    return fs.Cell(fs.generators.fibres([16, 16], fraction=0.4, **options), element=element)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_a_gel_between_stiff_fibres_contracts_by_its_poissons_ratio(element, unit):
    materials = {label: fs.Elastic(young=young * unit, poisson=0.3) for label, young in enumerate((0.02, 200e3))}
    result = fs.solve(fibres(element), materials, ALONG_FIBRES)
    assert result.strain[0, :2] == pytest.approx([-0.003, -0.003], rel=1e-5)
    assert result.phase_strain[0, :2] == pytest.approx([-0.003, -0.003], rel=1e-4)
    assert not doubts(result)


@pytest.mark.parametrize("backend", ["spectral", "skfem"])
def test_so_does_a_gel_that_could_yield(backend):
    gel = fs.J2(young=0.02, poisson=0.3, yield_stress=1.0, hardening_modulus=0.0)
    result = fs.solve(fibres("linear"), GEL | {0: gel}, ALONG_FIBRES, backend=backend)
    assert result.strain[0, :2] == pytest.approx([-0.003, -0.003], rel=1e-5)


def test_so_does_a_solid_whose_pores_leave_it_soft_sideways():
    """Slender zigzag webs, of one material: the cell is 1e4 times as stiff along z as across."""
    x, y = np.indices((48, 48))
    webs = (np.abs(x - np.abs(y - 24)) <= 1) | (np.abs(y - np.abs(x - 24) - 12) <= 1)
    cell = fs.Cell(webs.astype(int), element="linear")
    result = fs.solve(cell, {0: fs.Void(), 1: GEL[1]}, ALONG_FIBRES, fs.Settings(tolerance=1e-3))
    assert result.strain[0, :2] == pytest.approx([-0.003, -0.003], abs=1e-2 * 0.003)


def test_each_entry_of_a_stiffness_is_accurate_on_its_own_scale():
    materials = {0: fs.Elastic(young=0.23, poisson=0.45), 1: fs.Elastic(young=230e3, poisson=0.2)}
    loose, tight = (
        fs.effective_properties(fibres("linear-bbar", count=3), materials, fs.Settings(tolerance=tolerance))
        for tolerance in (1e-4, 1e-10)
    )
    scale = np.minimum.outer(tight.stiffness.diagonal(), tight.stiffness.diagonal())
    assert np.abs((loose.stiffness - tight.stiffness) / scale).max() < 1e-3
    assert loose.stiffness[0, 2] == loose.stiffness[2, 0]
    assert loose.constants() == pytest.approx(tight.constants(), rel=1e-3, abs=1e-6)


def test_the_homogenised_tangent_resolves_the_soft_phase():
    loose, tight = (
        fs.solve(fibres("linear"), GEL, ALONG_FIBRES, fs.Settings(tolerance=tolerance), tangent=True).tangent
        for tolerance in (1e-6, 1e-10)
    )
    assert_close(loose[:2, 2], tight[:2, 2], 1e-4)


@pytest.mark.parametrize("law", [GEL[1], fs.J2(**J2)])
def test_a_strain_that_stress_control_leaves_open_is_warned_of(law):
    result = fs.solve(fibres("linear"), {0: fs.Void(), 1: law}, ALONG_FIBRES)
    assert len(doubts(result)) == 1 and "some strain in xx, yy" in doubts(result)[0]
    assert not doubts(fs.solve(fibres("linear"), {0: law, 1: fs.Void()}, ALONG_FIBRES))


def test_a_solve_that_stops_short_of_its_accuracy_says_so():
    result = fs.solve(fibres("linear"), GEL, ALONG_FIBRES, fs.Settings(max_iterations=1))
    assert abs(result.strain[0, 0] + 0.003) > 1e-5
    assert "the mean strain in xx, yy may be off by" in doubts(result)[0]


def test_a_direction_without_stiffness_is_coupled_to_no_other():
    stiffness = fs.effective_properties(fibres("linear"), {0: fs.Void(), 1: GEL[1]}).stiffness
    assert np.linalg.eigvalsh(stiffness).min() > -1e-10 * stiffness.max()


class Expanding(fs.Material):
    """Graded, with a thermal strain of its own."""

    def update(self, points):
        points.ddsdde[:] = (1 + 0.1 * points.coords[:, :1, None]) * GEL[1].linear_stiffness()
        elastic = points.dstran - 2e-5 * points.dtemp * np.array([1, 1, 1, 0, 0, 0])
        points.stress += np.einsum("pij,pj->pi", points.ddsdde, elastic)


@pytest.mark.parametrize("element", ["fourier", "linear"])
def test_a_law_expands_freely_by_its_own_thermal_strain(element):
    heating = fs.Step(stress=dict.fromkeys(COMPONENTS, 0), temperature=100, increments=2)
    result = fs.solve(fs.Cell(np.zeros((4, 6), int), element=element), Expanding(), heating)
    assert_close(result.strain[-1], [2e-3, 2e-3, 2e-3, 0, 0, 0], 1e-9)


def test_an_ordinary_cell_stops_at_the_tolerance_itself():
    materials = {0: fs.Elastic(young=3, poisson=0.35), 1: fs.Elastic(young=72, poisson=0.2)}
    (increment,) = fs.solve(fibres("linear"), materials, fs.Step(strain={"xx": 0.01}, stress={"yy": 0})).increments
    assert 1e-7 < increment.residuals[-1] <= 1e-6


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            outcome = errors(seed) or "in doubt"
        except fs.IncrementError as failure:
            outcome = f"failed: {failure}"
        print(seed, random_cases.draw(seed).name, outcome, sep="\t", flush=True)
