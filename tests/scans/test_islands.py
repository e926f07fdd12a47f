"""The warning that loose solid spoils the strain between free faces."""

import numpy as np
import pytest

import fe_spectral as fs
from support import STIFF


@pytest.mark.parametrize(
    "sides, island, warned", [("free", True, True), ("free", False, False), ("mirror", True, False)]
)
def test_only_an_island_between_free_faces_is_warned_of(sides, island, warned):
    phases = np.zeros((6, 7, 4), int)
    phases[:, :4] = 1
    phases[2, 5, 1] = island
    cell = fs.Cell(phases, element="linear", boundary={"x": "mirror", "y": sides})
    result = fs.solve(cell, {0: fs.Void(), 1: fs.Elastic(**STIFF)}, [fs.Step(strain={"xx": 1e-3})])
    assert any("1 % of the solid is in loose pieces" in warning for warning in result.warnings) == warned
