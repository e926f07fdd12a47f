"""Set-up plus solve of the elastic sphere in a warm process; prints seconds, peak megabytes and the stress as JSON.

Usage: python warm_solve.py SOLVER N TOLERANCE, where SOLVER is muspectre, skfem, or an element of fe-spectral.
It also runs in muSpectre's environment, so it imports fe-spectral only when asked to.
"""

import json
import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from cases import sphere

PHASES = (3.0, 0.35), (72.0, 0.22)


def with_muspectre(phases: np.ndarray, tolerance: float) -> float:
    import muSpectre

    cell = muSpectre.Cell(list(phases.shape), [1.0] * 3, muSpectre.Formulation.small_strain)
    laws = [
        muSpectre.material.MaterialLinearElastic1_3d.make(cell, f"phase {i}", *pair) for i, pair in enumerate(PHASES)
    ]
    for pixel, label in enumerate(phases.ravel("F").tolist()):
        laws[label].add_pixel(pixel)
    cell.initialise()
    krylov = muSpectre.solvers.KrylovSolverCG(cell, tolerance, 10_000)
    result = muSpectre.solvers.newton_cg(cell, np.diag([0.01, 0.0, 0.0]), krylov, tolerance, tolerance)
    return float(result.stress.reshape(9, -1, order="F")[0].mean())


def with_fe_spectral(phases: np.ndarray, tolerance: float, solver: str) -> float:
    import fe_spectral as fs

    element, backend = ("linear", solver) if solver == "skfem" else (solver, "spectral")
    materials = {label: fs.Elastic(young=young, poisson=poisson) for label, (young, poisson) in enumerate(PHASES)}
    step, settings = fs.Step(strain={"xx": 0.01}), fs.Settings(tolerance=tolerance)
    return float(fs.solve(fs.Cell(phases, element=element), materials, step, settings, backend=backend).stress[0, 0])


def main(solver: str, n: int, tolerance: float) -> None:
    phases, times = sphere(n), []
    for _ in range(3):
        started = time.perf_counter()
        stress = (
            with_muspectre(phases, tolerance) if solver == "muspectre" else with_fe_spectral(phases, tolerance, solver)
        )
        times.append(time.perf_counter() - started)
        if len(times) == 1:  # later solves can only add what the allocator has not given back
            peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    print(json.dumps([min(times[1:]), peak, stress]))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
