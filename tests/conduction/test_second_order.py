"""The tensor from the energies of rough solves, against the mean fluxes of tight ones."""

import re

import numpy as np
import pytest

import fe_spectral as fs
from support import TIGHT, irregular


@pytest.mark.parametrize("element", ["fourier", "linear", "linear-reduced"])
@pytest.mark.parametrize("shape", [(9, 8), (5, 6, 7)])
@pytest.mark.parametrize("contrast", [3, 300])
def test_rough_solves_meet_the_tolerance(element, shape, contrast):
    cell = fs.Cell(irregular(shape, contrast), element=element, orientations=fs.Orientations.random(contrast))
    conductivities = {0: [1.0, 1.5, 2.0], 1: float(contrast)}
    lines = []
    rough = fs.effective_conductivity(cell, conductivities, progress=lines.append).conductivity
    tight = fs.effective_conductivity(cell, conductivities, TIGHT, fields=True).conductivity
    assert np.abs((rough - tight) / np.sqrt(np.outer(tight.diagonal(), tight.diagonal()))).max() <= 1e-6
    assert float(re.search(r"residual (\S+)", lines[0])[1]) > 1e-6
