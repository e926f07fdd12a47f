"""A mean stress that is a small part of the stress inside the cell."""

import numpy as np
import pytest

import fe_spectral as fs
from support import COMPONENTS, TIGHT, assert_close, irregular


@pytest.mark.parametrize("element", ["fourier", "linear"])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_a_slight_strain_on_top_of_residual_stresses_meets_the_stiffness(element, tolerance):
    """By superposition the mean stress is that of the slight strain alone."""
    cell = fs.Cell(irregular((7, 5, 3)), element=element)
    materials = {0: fs.Elastic(young=10, poisson=0.3), 1: fs.Elastic(young=200, poisson=0.2, eigenstrain=[0.01, 0, 0])}
    relaxed = fs.solve(cell, materials, fs.Step(stress=dict.fromkeys(COMPONENTS, 0.0)), TIGHT, tangent=True)
    slight = np.array([2e-6, 0, 0, 0, 0, 0])
    step = fs.Step(strain=dict(zip(COMPONENTS, (relaxed.strain[0] + slight).tolist())))
    result = fs.solve(cell, materials, step, fs.Settings(tolerance=tolerance))
    assert_close(result.stress[0], relaxed.tangent @ slight, 10 * tolerance)
