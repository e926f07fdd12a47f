"""Conductors that cross the cell only through contacts without area."""

import itertools

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.analysis.connectivity import spanned_axes
from fe_spectral.grid.choice import make_grid
from fe_spectral.model.boundary import ALL_PERIODIC

CHECKERBOARD = np.kron([[0, 1], [1, 0]], np.ones((4, 4), int))
BRIDGED = CHECKERBOARD | np.eye(8, dtype=int)[1]


def network_conducts(inside, reach):
    """Join neighbours by unit resistors. An axis is blocked if a potential can undo its mean gradient in all."""
    voxels = np.argwhere(inside)
    numbers = np.full(inside.shape, -1)
    numbers[inside] = range(len(voxels))
    unit = np.eye(len(voxels))
    drops, lengths = [], []
    for step in itertools.product((-1, 0, 1), repeat=3):
        if np.count_nonzero(step) <= reach:
            others = numbers[tuple(((voxels + step) % inside.shape).T)]
            drops.append((unit[others] - unit)[others >= 0])
            lengths.append(np.tile(step, (len(drops[-1]), 1)))
    drops, lengths = np.concatenate(drops), np.concatenate(lengths)
    return np.abs(drops @ np.linalg.lstsq(drops, lengths, rcond=None)[0] - lengths).max(axis=0) > 1e-8


@pytest.mark.parametrize("shape", [(5, 4, 6), (7, 6, 1), (1, 2, 9)])
@pytest.mark.parametrize("reach", [1, 3])
def test_paths_cross_where_a_network_of_resistors_conducts(shape, reach):
    random = np.random.default_rng(0)
    for fraction in np.linspace(0.05, 0.7, 15):
        inside = random.random(shape) < fraction
        inside[0, 0, 0] = True
        spanned = spanned_axes(inside, make_grid(shape, 1, None), ALL_PERIODIC, reach)
        assert (spanned == network_conducts(inside, reach)).all()


@pytest.mark.parametrize(
    "phases, given, element, said",
    [
        (CHECKERBOARD, {0: 1, 1: 100}, "fourier", "along x, y the phases that conduct 100 or more"),
        (CHECKERBOARD, {0: 1, 1: 0}, "linear", "along x, y the"),
        (CHECKERBOARD, {0: 1, 1: 10}, "linear", None),
        (BRIDGED, {0: 1, 1: 100}, "linear-reduced", "along y the"),
        (BRIDGED | BRIDGED.T, {0: 0, 1: 1}, "linear", None),
        (np.pad(CHECKERBOARD, 1), {0: 1, 1: 100}, "linear", None),
    ],
)
def test_the_warning(phases, given, element, said):
    found = fs.effective_conductivity(fs.Cell(phases, element=element), given)
    warnings = [text for text in found.warnings if "corner" in text]
    assert len(warnings) == bool(said) and all(said in text for text in warnings)


@pytest.mark.parametrize("boundary, said", [("periodic", False), ("mirror", True), ({"x": "free"}, False)])
def test_the_warning_respects_the_faces(boundary, said):
    """The stairs climb from one x face to the other, and do not meet themselves there."""
    stairs = np.pad(np.eye(4, dtype=int), [(0, 0), (1, 2)])
    found = fs.effective_conductivity(fs.Cell(stairs, element="linear", boundary=boundary), {0: 0, 1: 1})
    assert any("along x the" in text and "corner" in text for text in found.warnings) == said
