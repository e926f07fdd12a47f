"""Time, memory and iterations on the battery electrode of tldr-group/taufactor. Run it on an idle machine."""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cases import COMMAND, Table, measure, print_table, write_case

import fe_spectral as fs

PORES, PARTICLES, BINDER = 0, 85, 170
VOID: Table = {"model": "void"}
PULL: Table = {"strain": {"xx": 0.005}, "stress": {"yy": 0.0, "zz": 0.0}, "increments": 5}
#: Prints the tortuosity along x and the seconds so far, every hundred iterations.
TAUFACTOR = """
import json, sys, time, numpy, taufactor
started = time.perf_counter()
solver, course = taufactor.Solver(numpy.load(sys.argv[1]), device="cpu"), []
while len(course) < 4 or numpy.ptp([tau for tau, _ in course[-4:]]) > 1e-4:
    solver.solve(iter_limit=solver.iter + 100, verbose=False, conv_crit=0.0)
    course.append((float(solver.tau[0]), time.perf_counter() - started))
print(json.dumps(course))
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    iterations: str
    report: Table


def elastic(young: float) -> Table:
    return {"model": "elastic", "young": young, "poisson": 0.3}


def effective(command: str, case: Path, accuracy: float) -> Run:
    started = time.perf_counter()
    words = [COMMAND, command, case, "--accuracy", str(accuracy), "--out", case.parent, "--overwrite"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        counts = [int(count) for count in re.findall(r": (\d+) iterations", process.stdout.read())]
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    report = json.loads((case.parent / f"{command}.json").read_text())
    return Run(
        time.perf_counter() - started, usage.ru_maxrss * 1024 // 10**6, f"{min(counts)} to {max(counts)}", report
    )


def stiffnesses(folder: Path, electrode: np.ndarray) -> None:
    rows = []
    for n, faces, pores, accuracy in (
        *((n, "periodic", 0, 1e-3) for n in (64, 64, 128, 256)),
        (128, "periodic", 0, 1e-4),
        (256, "mirror", 0, 1e-3),
        *((128, "periodic", pores, 1e-3) for pores in (1.4, 0.14, 0.014)),
    ):
        cell = {"phases": electrode[:n, :n, :n], "element": "linear", "boundary": faces}
        materials = {PORES: elastic(pores) if pores else VOID, PARTICLES: elastic(140.0), BINDER: elastic(2.0)}
        run = effective("stiffness", write_case(folder / "case.toml", cell, materials, PULL, 1e-6), accuracy)
        moduli = ", ".join(f"{run.report['constants'][f'E_{axis}']:.2f}" for axis in "xyz")
        rows.append([f"{n}³", faces, f"{pores:g}", f"{accuracy:.0e}", run.iterations, *run[:2], moduli])
    header = ["voxels", "faces", "E of the pores", "accuracy", "iterations a load", "seconds", "MB", "E"]
    print_table("Stiffness", header, rows[1:])  # the first has compiled the kernels


def plasticity(folder: Path, electrode: np.ndarray) -> None:
    cell = {"phases": electrode[:64, :64, :64], "element": "linear-bbar", "boundary": "mirror"}
    binder = elastic(2.0) | {"model": "j2", "yield_stress": 0.02, "hardening_modulus": 0.1}
    rows = []
    for name in ("auto", "green"):
        case = write_case(
            folder / "case.toml", cell, {PORES: VOID, PARTICLES: elastic(140.0), BINDER: binder}, PULL, 1e-5
        )
        case.write_text(case.read_text().replace("[solver]\n", f'[solver]\npreconditioner = "{name}"\n'))
        run = measure(case, repeats=2)
        rows.append([name, run.iterations, run.seconds, run.megabytes, f"{run.stress[0]:.7f}"])
    print_table("Plasticity", ["preconditioner", "iterations", "seconds", "MB", "stress_xx"], rows)


def tortuosities(folder: Path, electrode: np.ndarray, python: str) -> None:
    corner = fs.Cell(electrode[80:144, 80:144, 80:144])
    cells = {f"64³ from the middle, each voxel cut in {n}³": corner.subdivided(n).phases for n in (1, 2, 3)} | {
        "256³": electrode
    }
    rows = []
    for name, phases in cells.items():
        pores = (phases == PORES).astype(np.uint8)
        cell = {"phases": pores, "element": "linear", "boundary": "mirror"}
        case = write_case(folder / "case.toml", cell, {0: VOID, 1: {"conductivity": 1.0}}, PULL, 1e-6)
        ours = min(effective("conductivity", case, 1e-3) for _ in range(2))
        np.save(folder / "pores.npy", pores)
        course = json.loads(subprocess.check_output([python, "-c", TAUFACTOR, folder / "pores.npy"]).splitlines()[-1])
        taus, seconds = np.transpose(course)
        reached = np.flatnonzero(np.append(True, np.abs(taus / taus[-1] - 1) > 1e-3))[-1]
        rows.append(
            [
                name,
                f"{ours.report['tortuosity'][0]:.3f}",
                f"{taus[-1]:.3f}",
                ours.iterations,
                *ours[:2],
                seconds[reached],
            ]
        )
    header = [
        "voxels",
        "τ along x",
        "TauFactor's",
        "iterations a load",
        "seconds for x, y and z",
        "MB",
        "its seconds for x",
    ]
    print_table("Tortuosity", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("electrode", type=Path, help="electrode.tiff")
    parser.add_argument("--taufactor", metavar="PYTHON", help="an interpreter that has TauFactor")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        case = write_case(Path(scratch, "case.toml"), {"phases": str(arguments.electrode.absolute())}, {}, PULL, 1e-6)
        image = fs.load_case(case).cell.phases
        stiffnesses(Path(scratch), image)
        plasticity(Path(scratch), image)
        if arguments.taufactor:
            tortuosities(Path(scratch), image, arguments.taufactor)
