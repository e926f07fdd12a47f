"""Measures of the geometry do not depend on the number of MPI ranks."""

import shutil
import subprocess
import sys
from pathlib import Path

from support import needs_module, needs_program

SCRIPT = """
import itertools

import numpy as np
from mpi4py import MPI

import fe_spectral as fs
from fe_spectral.analysis.connectivity import connectivity
from fe_spectral.analysis.mismatch import SOLID, mismatch
from fe_spectral.grid.choice import make_grid
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.element_choice.geometry import thin_share


def measures(cell, comm):
    grid = make_grid(cell.shape, 1, comm)
    solid = cell.slab(grid.start, grid.stop) > 0
    assignment = Assignment(cell, {0: fs.Void(), 1: fs.Elastic(bulk=1, shear=1)}, grid)
    thin = float(thin_share(assignment, np.array([False, True])))
    return repr((connectivity(solid, grid, cell.boundary), mismatch(solid, grid, cell, SOLID), thin))


random = np.random.default_rng(0)
x, y = np.indices((16, 64))
bars = (y + x // 4) % 8 < 4
images = [bars, bars.T, *(random.random((nx, 5, 4)) < f for nx in (4, 7) for f in (0.1, 0.2, 0.3, 0.4))]
for phases, faces in itertools.product(images, ("periodic", "mirror", "free")):
    cell = fs.Cell(phases, boundary={"x": faces})
    print(measures(cell, MPI.COMM_WORLD) == measures(cell, None), flush=True)
"""


@needs_module("mpi4py_fft")
@needs_program("mpiexec")
def test_three_ranks_find_what_one_does(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    words = [launcher, "-n", "3", sys.executable, tmp_path / "script.py"]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and done.stdout.count("True") == 3 * 30, done.stdout + done.stderr
