"""The effective conductivity against closed forms, an assembled solve, and invariants."""

import itertools

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from support import ELEMENTS, TIGHT, assert_close, irregular

SKEW = np.array([[4.0, 1.0, -0.5], [1.0, 2.0, 0.3], [-0.5, 0.3, 1.0]])
PRINCIPAL = [7.0, 0.5, 2.0]


def solve(phases, conductivities, element="linear", settings=TIGHT, **cell):
    return fs.effective_conductivity(fs.Cell(phases, element=element, **cell), conductivities, settings)


def layers(tensors, fractions, axis):
    """The gradient along the layers and the flux across them are uniform, so the partial inverse is averaged."""

    def exchanged(k):
        row, pivot = k[axis], k[axis, axis]
        result = k - np.outer(k[:, axis], row) / pivot
        result[axis] = -row / pivot
        result[:, axis] = k[:, axis] / pivot
        result[axis, axis] = 1 / pivot
        return result

    return exchanged(sum(fraction * exchanged(k) for k, fraction in zip(tensors, fractions)))


def assembled(tensors, spacing):
    """Return the effective tensor of trilinear bricks with a tensor each, by a sparse direct solve."""
    shape, corners = tensors.shape[:3], np.array(list(itertools.product((0, 1), repeat=3)))
    signs = 2 * corners - 1
    slopes = np.array(  # [Gauss point, axis, corner]
        [[signs[:, a] * np.delete(1 + signs * point, a, 1).prod(1) for a in range(3)] for point in signs / 3**0.5]
    ) / (4 * np.array(spacing)[:, None])
    voxels, k = np.array(list(np.ndindex(shape))), tensors.reshape(-1, 3, 3)
    nodes = np.ravel_multi_index(tuple((voxels[:, None] + corners).T), shape, mode="wrap").T
    bricks = np.einsum("gia,vij,gjb->vab", slopes, k, slopes) / 8
    matrix = scipy.sparse.coo_array((bricks.ravel(), (nodes.repeat(8, 1).ravel(), np.tile(nodes, 8).ravel())))
    loads = np.zeros((len(k), 3))
    np.add.at(loads, nodes, np.einsum("ia,vij->vaj", slopes.mean(0), k))
    regular = (matrix + 1e-11 * scipy.sparse.eye_array(len(k))).tocsc()  # nodes in pores, and the constant
    return k.mean(0) - loads.T @ scipy.sparse.linalg.splu(regular).solve(loads) / len(k)


@pytest.mark.parametrize("element", [*ELEMENTS, "auto"])
@pytest.mark.parametrize("shape, axis", [((5, 2, 3), 0), ((2, 3, 5), 2), ((3, 5, 1), 1)])
def test_a_laminate_of_anisotropic_layers(element, shape, axis):
    phases = (np.indices(shape)[axis] >= 2).astype(int)
    found = solve(phases, {0: SKEW, 1: PRINCIPAL}, element, size=[1.0, 2.0, 0.7])
    assert_close(found.conductivity, layers([SKEW, np.diag(PRINCIPAL)], [0.4, 0.6], axis), 1e-9)
    assert found.hashin_shtrikman is None and found.tortuosity is None and not found.warnings


def test_a_laminate_attains_both_wiener_bounds():
    found = solve(fs.generators.laminate([2, 4, 2], fractions=[0.25, 0.75]), {0: 1, 1: 9}, "fourier")
    assert_close(found.conductivity, np.diag([7, 3, 7]), 1e-10)
    assert_close(found.wiener, [3 * np.eye(3), 7 * np.eye(3)], 1e-14)


@pytest.mark.parametrize("element", ["fourier", "linear-reduced"])
def test_kellers_relation(element):
    """K(a, b) R K(b, a) R^T = a b for a quarter turn R. On an odd grid these two elements keep it exactly."""
    phases, turn = irregular((9, 7)), np.array([[0, -1], [1, 0]])
    one, other = (solve(phases, dict(enumerate(pair)), element).conductivity for pair in ((2, 9), (9, 2)))
    assert_close(one[:2, :2] @ turn @ other[:2, :2] @ turn.T, 18 * np.eye(2), 1e-9)
    assert one[2, 2] == pytest.approx(np.where(phases, 9, 2).mean())


def test_full_integration_tends_to_kellers_relation_from_above():
    cell = fs.Cell(fs.generators.spheres([12, 12], fraction=0.4), element="linear")
    excess = [
        np.prod([fs.effective_conductivity(finer, dict(enumerate(k))).conductivity[0, 0] for k in ((1, 5), (5, 1))]) - 5
        for finer in (cell, cell.subdivided(4))
    ]
    assert 0 < excess[1] < excess[0] / 5 < 0.05


@pytest.mark.parametrize("element", ["fourier", "linear"])
@pytest.mark.parametrize("dimensions, n", [(2, 96), (3, 27)])
def test_a_coated_sphere_is_neutral_in_its_effective_medium(element, dimensions, n):
    radius = np.linalg.norm(np.indices((n,) * dimensions) - (n - 1) / 2, axis=0) / n
    phases = np.digitize(radius, [0.3, 0.48])
    core, coat, shift = 6.0, 2.0, (dimensions - 1) * 2.0
    share = (phases == 0).sum() / (phases < 2).sum()
    medium = 1 / (share / (core + shift) + (1 - share) / (coat + shift)) - shift
    found = solve(phases, {0: core, 1: coat, 2: medium}, element, fs.Settings(precision="double"))
    assert found.conductivity.diagonal()[:dimensions] == pytest.approx([medium] * dimensions, rel=4e-3)
    assert found.wiener[1][0, 0] > 1.03 * medium > 1.06 * found.wiener[0][0, 0]  # so the test can tell


@pytest.mark.parametrize("shape, dimensions", [((4, 5), 2), ((4, 5, 2), 3)])
def test_the_hashin_shtrikman_bounds_are_maxwells_formula(shape, dimensions):
    def maxwell(matrix, inclusion):
        polarisation = 0.5 * (inclusion - matrix) / (inclusion + (dimensions - 1) * matrix)
        return matrix * (1 + (dimensions - 1) * polarisation) / (1 - polarisation)

    assert solve(irregular(shape), {0: 2, 1: 7}).hashin_shtrikman == pytest.approx((maxwell(2, 7), maxwell(7, 2)))
    assert solve(irregular(shape), {0: 0, 1: 7}).hashin_shtrikman == pytest.approx((0, maxwell(7, 0)))


@pytest.mark.parametrize("element", ["fourier", "linear"])
def test_a_rotated_single_crystal(element):
    angles = [20.0, 50.0, 110.0]
    rotation = Rotation.from_euler("ZXZ", angles, degrees=True)
    axes, quaternion = rotation.as_matrix(), np.roll(rotation.as_quat(), 1)
    for orientations in (
        fs.Orientations.bunge({0: angles}),
        fs.Orientations.quaternions({0: quaternion}),
        fs.Orientations.bunge(np.tile(angles, (2, 3, 2, 1))),
    ):
        found = solve(np.zeros((2, 3, 2), int), SKEW, element, orientations=orientations)
        assert_close([found.conductivity, *found.wiener], [axes @ SKEW @ axes.T] * 3, 1e-12)


@pytest.mark.parametrize("element", ["linear", "linear-bbar"])
@pytest.mark.parametrize("shape", [(5, 4, 3), (7, 6, 1)])
def test_oriented_grains_and_pores_against_an_assembled_solve(element, shape):
    phases, size, turned = irregular(shape, labels=5), np.array([1.0, 2.0, 0.6]), fs.Orientations.random(3)
    axes = turned.of_labels(np.arange(5))
    tensors = axes @ np.array([np.zeros((3, 3)), 30 * np.eye(3), SKEW, SKEW, np.diag([3, 1, 0])]) @ axes.swapaxes(1, 2)
    given = {0: 0, (1,): 30, range(2, 4): SKEW, "rest": [3, 1, 0]}
    found = solve(phases, given, element, size=size, orientations=turned)
    assert_close(found.conductivity, assembled(tensors[phases], size / shape), 1e-8)
    assert_close(found.wiener, [np.zeros((3, 3)), tensors[phases].mean(axis=(0, 1, 2))], 1e-13)
    assert not found.warnings


@pytest.mark.parametrize("element", ["fourier", "linear", "linear-reduced"])
def test_units_and_the_order_of_the_axes_do_not_matter(element):
    phases, size, order = irregular((5, 4, 3), seed=2), np.array([1.0, 2.0, 0.6]), [2, 0, 1]
    base = solve(phases, {0: SKEW, 1: 9}, element, size=size).conductivity
    for unit, length in ((1e-20, 1e-9), (1e15, 1e6)):
        scaled = solve(phases, {0: unit * SKEW, 1: unit * 9}, element, size=length * size)
        assert_close(scaled.conductivity, unit * base, 1e-9)
    both = np.ix_(order, order)
    permuted = solve(phases.transpose(order), {0: SKEW[both], 1: 9}, element, size=size[order])
    assert_close(permuted.conductivity, base[both], 1e-9)


@pytest.mark.parametrize("keys", [{"precision": "mixed"}, {"method": "paper"}, {"method": "basic"}])
def test_every_method_gives_the_same(keys):
    phases, given = irregular((5, 4, 3)), {0: 1e-15 * SKEW, 1: 9e-15}
    found = solve(phases, given, settings=fs.Settings(**keys))
    assert_close(found.conductivity, solve(phases, given).conductivity, 1e-6)


@pytest.mark.parametrize("element", ["linear", "linear-reduced"])
def test_a_straight_channel_has_no_tortuosity_and_conducts_along_itself_alone(element):
    phases = np.zeros((5, 3, 6), int)
    phases[1:3, :, 1:4] = [[[1]], [[2]]]
    found = solve(phases, {0: 0, 1: 3.0, 2: [3, 3, 3]}, element, fs.Settings())
    assert found.conducting_fraction == pytest.approx(0.2)
    assert found.conductivity == pytest.approx(np.diag([0, 0.6, 0]), abs=0)
    assert found.formation_factor == pytest.approx([np.inf, 5, np.inf])
    assert found.tortuosity == pytest.approx([np.inf, 1, np.inf])
    assert len(found.warnings) == 1 and "nothing percolates along x, z" in found.warnings[0]


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-12])
def test_a_wall_blocks_a_porous_cell_and_one_hole_opens_it(tolerance):
    phases, given = irregular((8, 9, 7), labels=3), {0: 0, 1: 1, 2: 40}
    phases[3] = 0
    walled = solve(phases, given, settings=fs.Settings(tolerance=tolerance, max_linear_iterations=500))
    assert not walled.conductivity[0].any() and walled.conductivity[1, 1] > 1
    assert "nothing percolates along x," in walled.warnings[0]
    phases[2:5, 4, 4] = 1
    holed = solve(phases, given, settings=fs.Settings(tolerance=tolerance))
    expected = assembled(np.array([0, 1, 40])[phases][..., None, None] * np.eye(3), [1, 1, 1])
    assert holed.conductivity[0, 0] == pytest.approx(expected[0, 0], rel=max(tolerance, 1e-7))
    assert not any("percolates" in warning for warning in holed.warnings)


def test_diagonal_channels_conduct_nothing_across_themselves():
    i, j = np.indices((12, 12))
    phases = ((i + j) % 12 < 5) * (1 + irregular((12, 12)))
    found = solve(phases, {0: 0, 1: 1, 2: 3}, settings=fs.Settings())
    assert np.abs(found.conductivity @ [1, 1, 0]).max() < 1e-6 * found.conductivity[0, 0]
    assert abs(np.linalg.eigvalsh(found.conductivity)[0]) < 1e-14
    assert "nothing percolates along (0.707, 0.707, 0)" in found.warnings[0]


def test_a_poor_conductor_is_not_taken_for_an_insulator_until_round_off_hides_it():
    phases = np.array([[0, 0, 0], [1, 1, 1], [1, 2, 1], [1, 1, 1]])
    poor = solve(phases, {0: 1e-9, 1: 1, 2: 0}, settings=fs.Settings())
    assert poor.conductivity[0, 0] == pytest.approx(4e-9, rel=1e-5) and "percolates" not in str(poor.warnings)
    hidden = solve(phases, {0: 1e-18, "rest": 1}, settings=fs.Settings())
    assert hidden.conductivity[0, 0] == 0 and "lost in round-off" in str(hidden.warnings)


def test_a_cell_of_insulators():
    found = solve(irregular((3, 3, 2)), 0)
    assert not found.conductivity.any() and found.tortuosity is None and "x, y, z" in found.warnings[0]


def test_the_fields_of_a_laminate_with_flux_down_the_gradient():
    cell = fs.Cell([[0, 0], [1, 1]], size=[4.0, 2.0], element="linear")
    assert not fs.effective_conductivity(cell, {0: 1, 1: 3}).fields
    fields = fs.effective_conductivity(cell, {0: 1, 1: 3}, TIGHT, fields=True).fields
    assert_close(np.diff(fields["x"]["potential"][:, 0, 0]), [3, 1], 1e-10)
    assert_close(fields["x"]["flux"], np.broadcast_to([-1.5, 0, 0], (2, 2, 1, 3)), 1e-10)
    assert_close(fields["z"]["flux"][:, 0, 0], [[0, 0, -1], [0, 0, -3]], 1e-10)


BLOCK = np.pad(np.ones((4, 4), int), 2)
BARRIER = np.pad(np.ones((1, 6), int), ((4, 3), (1, 1)))
LOOP = np.pad(np.ones((1, 8), int), ((4, 3), (0, 0))) | np.eye(8, dtype=int)[2]


@pytest.mark.parametrize(
    "phases, given, element, said",
    [
        (BLOCK, {0: 1, 1: 1e3}, "fourier", '"fourier" rings'),
        (BLOCK, {0: 1, 1: [1, 0, 1]}, "fourier", "is infinite"),
        (BLOCK, {0: 1, 1: [1, 2, 1e6]}, "fourier", None),
        (BLOCK, {0: 100, 1: 1}, "fourier", None),
        (BLOCK, {0: 1, 1: 1e3}, "linear", None),
        (BLOCK, {0: 1, 1: 0}, "linear-reduced", None),
        (BARRIER, {0: 100, 1: 1}, "fourier", '"fourier" leaks'),
        (BARRIER[1:, 1:], {0: 100, 1: 1}, "fourier", None),
        (BARRIER, {0: 10, 1: 1}, "fourier", None),
        (LOOP, {0: 0, 1: 1}, "linear-reduced", "hourglass"),
        (np.array([[0, 0], [1, 1]]), {0: 1, 1: 1e6}, "fourier", None),
    ],
)
def test_warnings_about_the_element(phases, given, element, said):
    warnings = [text for text in solve(phases, given, element, fs.Settings()).warnings if text.startswith("element")]
    assert len(warnings) == bool(said) and all(said in text and 'element = "linear"' in text for text in warnings)


def test_a_result_beyond_the_bounds_is_warned_of():
    checkerboard = np.indices((2, 2)).sum(axis=0) % 2
    assert "above the upper Hashin-Shtrikman bound" in solve(checkerboard, {0: 1, 1: 20}).warnings[-1]


@pytest.mark.parametrize("second, element", [(10, "fourier"), (11, "linear"), (0, "linear"), ([1, 50, 1], "linear")])
def test_auto(second, element):
    assert solve(BLOCK, {0: 1, 1: second}, "auto").element == element


@pytest.mark.parametrize(
    "given, cause",
    [
        ({0: 1, 1: 0}, 'insulator; set element = "linear"'),
        ({0: 1}, "label 1 has no conductivity"),
        ({0: None, "rest": 1}, "label 0 has no conductivity"),
        ({0: 1, 1: -1}, r"conductivities\[1\]: .* negative"),
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], "negative in some direction"),
        ([[1, 0.1, 0], [0, 1, 0], [0, 0, 1]], "not symmetric"),
        ([1, 2], "one number, three, or three rows"),
        ([[1, 0, 0], [0, 1], 1], "one number, three, or three rows"),
        (np.nan, "not a finite number"),
        ("copper", "conductivity = 'copper'"),
        (fs.Void(), "conductivity = Void"),
        ({(0, 1): 1, 1: 2}, "label 1 is given two"),
    ],
)
def test_bad_conductivities(given, cause):
    with pytest.raises(fs.InputError, match=cause):
        solve(BLOCK, given, "fourier")


def test_an_anisotropic_label_needs_its_orientation():
    turned = fs.Orientations.bunge({1: (10, 0, 0)})
    assert solve(BLOCK, {0: 1, 1: SKEW}, orientations=turned).conductivity[0, 1] > 0
    with pytest.raises(fs.InputError, match="none is given for label 0"):
        solve(BLOCK, {0: SKEW, 1: 1}, orientations=turned)
