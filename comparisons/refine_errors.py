"""The errors that ``mesh_study`` estimates, against the true ones on cells with a closed-form response.

python comparisons/refine_errors.py
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import fe_spectral as fs
from fe_spectral.base import notes

#: Of the inclusion and of its coating, in a cell with unit edges.
RADII = (0.25, 0.42)
#: The shear modulus of each of Hashin's phases over its bulk modulus.
SHEAR = 0.6


class Problem(NamedTuple):
    #: Returns the labels on that many times as many voxels along each axis.
    draw: Callable[[int], Any]
    materials: dict[int, fs.Material]
    step: fs.Step
    #: The exact mean stress; NaN where it is not known.
    stress: Any


def centres(voxels: int, dimensions: int) -> Any:
    return (np.indices([voxels] * dimensions) + 0.5) / voxels


def hashin(voxels: int, contrast: float, dimensions: int = 3) -> Problem:
    """A coated sphere or cylinder, in the matrix that it does not disturb under uniform expansion."""

    def draw(factor: int) -> Any:
        radius = np.linalg.norm(centres(voxels * factor, dimensions) - 0.5, axis=0)
        return sum(radius < limit for limit in RADII)

    # In plane strain the bulk modulus is K + G / 3; either way the coating resists with K + 4 G / 3.
    coating = 1.0 if dimensions == 3 else 1 + SHEAR / 3
    fraction = (RADII[0] / RADII[1]) ** dimensions
    jump = (contrast - 1) * coating
    neutral = coating + fraction * jump / (1 + (1 - fraction) * jump / (1 + 4 * SHEAR / 3))
    moduli = [neutral / coating, 1.0, contrast]
    materials: Any = {label: fs.Elastic(bulk=bulk, shear=SHEAR * bulk) for label, bulk in enumerate(moduli)}
    expansion = fs.Step(strain=dict.fromkeys(["xx", "yy", "zz"][:dimensions], 1.0))
    return Problem(draw, materials, expansion, np.where(np.arange(6) < dimensions, dimensions * neutral, np.nan))


def laminate(voxels: int, contrast: float, normal: tuple[int, int]) -> Problem:
    """Two layers of equal thickness across ``normal``, stretched along x."""

    def draw(factor: int) -> Any:
        height = np.tensordot(normal, centres(voxels * factor, 2), 1) + 1e-6  # no centre lies on an interface
        return height % 1 < 0.5

    materials: Any = {0: fs.Elastic(young=1, poisson=0.3), 1: fs.Elastic(young=contrast, poisson=0.2)}
    soft, stiff = (material.linear_stiffness() for material in materials.values())
    x, y = normal
    jumps = np.array([[x, 0, 0], [0, y, 0], [0, 0, 0], [y, x, 0], [0, 0, x], [0, 0, y]])
    mean = np.eye(6)[0]
    half_jump = jumps @ np.linalg.solve(jumps.T @ (soft + stiff) @ jumps, jumps.T @ (stiff - soft) @ mean)
    stress = (soft @ (mean + half_jump) + stiff @ (mean - half_jump)) / 2
    return Problem(draw, materials, fs.Step(strain={"xx": 1.0}), stress)


def errors(problem: Problem, element: str) -> tuple[float, float, float]:
    """Return the true error of the mean stress, and its estimates from the image alone and from the true shapes."""
    cell = fs.Cell(problem.draw(1), element=element)
    with notes.collected(silent=True):
        image, shapes = (
            fs.mesh_study(cell, problem.materials, problem.step, factors=[2, 4], redraw=redraw).estimates["stress"]
            for redraw in (None, problem.draw)
        )
    true = np.nanmax(np.abs(image.responses[0, 0] - problem.stress)) / image.scale
    return true, image.total_error, shapes.total_error


FAMILIES = {
    "laminate": [laminate(n, 10, normal) for n in (16, 25, 32) for normal in ((1, 2), (1, 3))],
    "coated sphere": [hashin(n, contrast) for n in (12, 16, 21) for contrast in (10, 0.1)],
    "coated cylinder": [hashin(n, contrast, 2) for n in (16, 25, 32) for contrast in (10, 0.1)],
}


def main() -> None:
    print("cell | true error | estimate over it, from the image | from the shapes")
    for name, problems in FAMILIES.items():
        elements = ("fourier", "linear", "linear-reduced")
        true, *estimates = np.array([errors(problem, element) for problem in problems for element in elements]).T
        columns = [name, f"{true.min():.2%} to {true.max():.1%}"]
        for ratios in estimates / true:
            within = ((ratios > 1 / 3) & (ratios < 3)).sum()
            columns.append(f"{ratios.min():.2f} to {ratios.max():.1f}; {within} of {len(ratios)} within 3")
        print(" | ".join(columns), flush=True)


if __name__ == "__main__":
    main()
