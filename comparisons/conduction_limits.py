"""The error of each element in conduction, against converged answers, and whether it is warned of.

Usage: python comparisons/conduction_limits.py

The limits in fe_spectral/model/element_choice/conduction.py rest on this table; docs/conductivity.md gives the method.
"""

import re

import numpy as np
from cases import print_table
from element_limits import SETTINGS, blobs

import fe_spectral as fs
from fe_spectral.base import notes

ELEMENTS = ("fourier", "linear", "linear-reduced")


def meander(n: int = 32) -> np.ndarray:
    """A line of label 1, one voxel wide, that crosses the cell along x with four bends."""
    phases = np.zeros((n, n), int)
    phases[: n // 2, 2] = phases[n // 2 :, n - 3] = 1
    phases[0, 2 : n - 2] = phases[n // 2, 2 : n - 2] = 1
    return phases


def solve(cell: fs.Cell, conductivities: tuple[float, float]) -> tuple[float, int, bool]:
    """Return the mean conductivity (of a 2D cell, in its plane), the most iterations of a load, and if it warned."""
    lines: list[str] = []
    with notes.collected(silent=True):
        found = fs.effective_conductivity(cell, dict(enumerate(conductivities)), SETTINGS, progress=lines.append)
    mean = found.conductivity.diagonal()[: 2 if cell.planar else 3].mean()
    iterations = max(map(int, re.findall(r"(\d+) iterations", " ".join(lines))))
    return mean, iterations, any(warning.startswith("element") for warning in found.warnings)


def converged(phases: np.ndarray, conductivities: tuple[float, float]) -> float:
    """Aitken's extrapolation from three subdivisions of the voxels."""
    cell = fs.Cell(phases, element="linear")
    coarse, middle, fine = (
        solve(cell.subdivided(factor), conductivities)[0] for factor in ((2, 4, 8) if cell.planar else (1, 2, 4))
    )
    return fine - (middle - fine) ** 2 / (coarse - 2 * middle + fine)


def row(name: str, phases: np.ndarray, conductivities: tuple[float, float]) -> list[str]:
    entries = [name, "{:g}, {:g}".format(*conductivities)]
    truth = converged(phases, conductivities)
    for element in ELEMENTS:
        if element == "fourier" and not all(conductivities):
            entries.append("refused")
            continue
        mean, iterations, warned = solve(fs.Cell(phases, element=element), conductivities)
        entries.append(f"{100 * (mean / truth - 1):+.1f} % ({iterations}){' !' if warned else ''}")
    return entries


def main() -> None:
    smooth, rough = (blobs((16, 16, 16), 0.35, width) for width in (1.5, 0.7))
    studies = [
        ("smooth blobs", smooth, [(0.1, 1), (0.01, 1), (1e-3, 1), (1e-5, 1), (0, 1)]),
        ("rough blobs", rough, [(0.1, 1), (0, 1)]),
        ("thin barrier", meander(), [(1, 0.1), (1, 0.03), (1, 0.01)]),
        ("thin path", meander(), [(0, 1)]),
    ]
    rows = [row(name, phases, pair) for name, phases, pairs in studies for pair in pairs]
    print_table("Error (iterations); ! is warned of", ["Cell", "Conductivities", *ELEMENTS], rows)


if __name__ == "__main__":
    main()
