"""Error against cost under refinement for FFT and FE, and the locking of full integration in plastic flow.

Usage: python comparisons/fe_against_fft.py DP600_IMAGE OUT

Voxels are subdivided, so the geometry stays the same. The error is that of the mean stress, against the value
extrapolated from the three finest "linear-bbar" grids.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from cases import FERRITE, MARTENSITE, print_table, pure_shear, sphere
from PIL import Image

import fe_spectral as fs
from fe_spectral.physics.voigt import von_mises
from fe_spectral.plots.figure import figure

METHODS = [(element, "spectral") for element in ("fourier", "linear-reduced", "linear-bbar", "linear")] + [
    ("linear-bbar", "skfem")
]


def name_of(element: str, backend: str) -> str:
    return element + ", FE" * (backend == "skfem")


def timed(cell: fs.Cell, materials: dict, step: fs.Step, backend: str) -> tuple[float, np.ndarray]:
    started = time.perf_counter()
    result = fs.solve(
        cell, materials, step, fs.Settings(tolerance=1e-5), backend=backend, output=fs.Output(fields=False)
    )
    return time.perf_counter() - started, von_mises(result.stress)


def refine(title: str, cell: fs.Cell, materials: dict, step: fs.Step, levels: int, axes: Any) -> dict[str, np.ndarray]:
    """Print and draw one study; return the response of each method on the coarsest grid, and on the finest of all."""
    runs = {}
    for element, backend in METHODS:
        cells = [cell.replace(element=element).subdivided(2**level) for level in range(levels - (backend == "skfem"))]
        timed(cells[0], materials, step, backend)  # loads the kernels
        runs[name_of(element, backend)] = [timed(fine, materials, step, backend) for fine in cells]
    a, b, c = (curve[-1] for _, curve in runs["linear-bbar"][-3:])
    limit = c - (c - b) ** 2 / (c - 2 * b + a)  # Aitken
    rows = []
    for name, own in runs.items():
        errors = [curve[-1] / limit - 1 for _, curve in own]
        rows.append(
            [
                name,
                *(f"{100 * error:+.2f} % in {seconds:.2g} s" for error, (seconds, _) in zip(errors, own)),
                *[""] * (levels - len(own)),
            ]
        )
        axes.plot(np.log10([seconds for seconds, _ in own]), np.log10(np.abs(errors)), "o-", label=name)
    axes.set(title=title, xlabel="log10 seconds", ylabel="log10 error in mean stress")
    axes.legend()
    side = f"{'²' if cell.planar else '³'}"
    print_table(title, ["element", *(f"{cell.shape[0] * 2**level}{side}" for level in range(levels))], rows)
    return {name: own[0][1] for name, own in runs.items()} | {"linear-bbar, finest grid": runs["linear-bbar"][-1][1]}


def main(image: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    crop = fs.Cell(np.asarray(Image.open(image))[::-1].T[100:151, 300:351])
    steels, shear = {0: fs.J2(**FERRITE), 255: fs.J2(**MARTENSITE)}, fs.Step(**pure_shear(0.005, 10))
    composite = {0: fs.Elastic(young=3, poisson=0.35), 1: fs.Elastic(young=72, poisson=0.22)}
    with figure(out / "fe_against_fft.png", 1, 3) as axes:
        curves = refine("DP600 crop, plastic", crop, steels, shear, 4, axes[0])
        refine("Sphere, elastic", fs.Cell(sphere(12)), composite, fs.Step(strain={"xy": 0.01}), 4, axes[1])
        for name, curve in curves.items():
            axes[2].plot(np.linspace(0, 0.005, 11)[1:], curve, label=name)
        axes[2].set(title='DP600 crop: "linear" locks', xlabel="equivalent strain", ylabel="equivalent stress / E")
        axes[2].legend()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else sys.exit(__doc__)
