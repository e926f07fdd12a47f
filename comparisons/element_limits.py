"""Where each element goes wrong, against converged answers, and whether it is warned of there.

Usage: python comparisons/element_limits.py

The limits in fe_spectral/model/element_choice/limits.py rest on these tables; docs/elements.md gives the method.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from cases import print_table
from scipy.ndimage import gaussian_filter

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral.model.cell import ELEMENTS

SETTINGS = fs.Settings(tolerance=1e-5, threads=1)
#: The bulk modulus that gives Poisson's ratio 0.3 with a unit shear modulus.
BULK = 13 / 6
SOLID = fs.Elastic(bulk=BULK, shear=1)
METAL = {"young": 70e3, "poisson": 0.33}
CERAMIC = fs.Elastic(young=400e3, poisson=0.2)


class Outcome(NamedTuple):
    #: The mean shear stress that does work on the step's strain.
    stress: float
    iterations: int
    warned: bool


def blobs(shape: tuple[int, ...], fraction: float, width: float) -> np.ndarray:
    """Irregular regions of label 1, cut from smoothed noise."""
    noise = gaussian_filter(np.random.default_rng(1).normal(size=shape), width, mode="wrap")
    return (noise < np.quantile(noise, fraction)).astype(int)


def masonry(wall: int, post: int, n: int = 32) -> np.ndarray:
    """Walls and posts of label 0 in the pattern of a brick bond, so that the walls bend under a pull along x."""
    phases = np.ones((n, n), int)
    phases[:wall] = phases[n // 2 : n // 2 + wall] = 0
    phases[: n // 2, :post] = phases[n // 2 :, n // 2 : n // 2 + post] = 0
    return phases


def crack(length: int, n: int = 48) -> np.ndarray:
    phases = np.zeros((n, n), int)
    phases[0, :length] = 1
    return phases


def scaled(factor: float) -> fs.Elastic:
    return fs.Elastic(bulk=BULK * factor, shear=factor)


def shear(strain: float, increments: int = 1) -> fs.Step:
    """Pure shear whose planes of slip lie at 45 degrees to the grid."""
    return fs.Step(strain={"xx": strain, "yy": -strain}, increments=increments)


def outcome(cell: fs.Cell, materials: dict, step: fs.Step) -> Outcome:
    result = fs.solve(cell, materials, step, SETTINGS, output=fs.Output(fields=False))
    iterations = sum(row.linear_iterations for row in result.increments)
    xx, yy, _, xy, _, _ = result.stress[-1]
    return Outcome(xy if "xy" in step.strain else (xx - yy) / 2, iterations, bool(result.warnings))


def converged(cell: fs.Cell, materials: dict, step: fs.Step) -> tuple[float, float]:
    """Return the stress extrapolated from three B-bar grids, and how far the finest of them is from it."""
    factors = (2, 4, 8) if cell.planar else (1, 2, 4)
    a, b, c = (outcome(cell.replace(element="linear-bbar").subdivided(n), materials, step).stress for n in factors)
    limit = c - (c - b) ** 2 / (c - 2 * b + a)  # Aitken
    return limit, abs(c / limit - 1)


def row(name: str, images: Sequence[np.ndarray], first: fs.Material, second: fs.Material, step: fs.Step) -> list[str]:
    """For each element, the worst error and the most iterations over the images; bold if any run warns."""
    cells, materials = [fs.Cell(image) for image in images], {0: first, 1: second}
    limits, gaps = np.array([converged(cell, materials, step) for cell in cells]).T
    entries = [name]
    for element in ELEMENTS:
        if element == "fourier" and isinstance(second, fs.Void):
            entries.append("refused")
            continue
        stresses, iterations, warned = zip(*(outcome(c.replace(element=element), materials, step) for c in cells))
        worst = max(stresses / limits - 1, key=abs)
        entry = f"{100 * worst:+,.1f} ({max(iterations):,})"
        entries.append(f"**{entry}**" if any(warned) else entry)
    return [*entries, f"{100 * gaps.max():.1f}"]


def elastic_rows() -> list[list[str]]:
    discs = fs.generators.spheres([31, 31], fraction=0.35, count=4)
    images = [discs, blobs((32, 32), 0.3, 1.5), fs.generators.spheres([12, 12, 12], fraction=0.2)]
    pairs = {f"K/G = {k:g}, filler 10": (fs.Elastic(bulk=k, shear=1), scaled(10)) for k in (2, 9, 11, 50, 5000)}
    pairs |= {f"filler 1/{c:,.0f}": (SOLID, scaled(1 / c)) for c in (100, 300, 1e3, 1e4, 1e6)}
    pairs |= {f"filler {c:,.0f}": (SOLID, scaled(c)) for c in (300, 1e3, 1e4, 1e6)}
    pairs["filler with K = 2, G = 1/100"] = SOLID, fs.Elastic(bulk=2, shear=0.01)
    pairs["K/G = 5000, filler 300"] = fs.Elastic(bulk=5000, shear=1), scaled(300)
    pairs["K/G = 5000, filler 100,000"] = fs.Elastic(bulk=5000, shear=1), scaled(1e5)
    return [row(name, images, *pair, shear(0.01)) for name, pair in pairs.items()]


def flow_rows() -> list[list[str]]:
    discs = [fs.generators.spheres([23, 23], fraction=0.3, count=3)]
    plastic = fs.J2(**METAL, yield_stress=120, hardening_modulus=300)
    strains = 0.0007, 0.001, 0.0015, 0.005, 0.025
    rows = [row(f"`j2`, strain {e:g}", discs, plastic, CERAMIC, shear(e, 2)) for e in strains]
    for strain in (0.005, 0.025):
        along = fs.Step(strain={"xy": strain}, increments=2)
        rows.append(row(f"`j2`, strain {strain:g} in xy", discs, plastic, CERAMIC, along))
    rows.append(row("`j2` with pores, strain 0.005", discs, plastic, fs.Void(), shear(0.005, 2)))
    for strength in (1000, 30, 3, 1):
        creep = fs.Norton(
            **METAL, reference_stress=strength, reference_strain=0.01, reference_time=1, rate_sensitivity=0.3
        )
        rows.append(row(f"`norton`, reference stress {strength}", discs, creep, CERAMIC, shear(0.01, 2)))
    power = fs.PowerElastic(bulk=70e3, reference_stress=120, reference_strain=0.01, exponent=0.5)
    return [*rows, row("`power-elastic`, exponent 0.5", discs, power, CERAMIC, shear(0.01))]


def geometry_rows() -> list[list[str]]:
    speck = fs.generators.spheres([48, 48], fraction=0.008)
    soft, rubber = scaled(1e-6), fs.Elastic(bulk=BULK, shear=1e-4)
    cases = {
        "soft speck": (speck, SOLID, soft),
        "rigid speck": (speck, SOLID, scaled(1e6)),
        "rigid speck in rubber": (speck, rubber, SOLID),
        "soft crack, 0.8 %": (crack(18), SOLID, soft),
        "round pores": (fs.generators.spheres([32, 32], fraction=0.3, count=4), SOLID, fs.Void()),
        "3D foam, 30 % pores": (blobs((12, 12, 12), 0.3, 1.2), SOLID, fs.Void()),
        "3D foam, 60 % pores": (blobs((12, 12, 12), 0.6, 1.2), SOLID, fs.Void()),
    }
    rows = [row(name, [image], *pair, shear(0.01)) for name, (image, *pair) in cases.items()]
    pull = fs.Step(strain={"xx": 0.01}, stress={"yy": 0})
    for wall, post in (1, 1), (1, 3), (2, 2), (4, 4):
        rows.append(row(f"walls {wall}, posts {post}", [masonry(wall, post)], SOLID, fs.Void(), pull))
    return rows


def main() -> None:
    for title, rows in (("Elastic", elastic_rows), ("Flow", flow_rows), ("Geometry", geometry_rows)):
        with notes.collected(silent=True):
            print_table(title, [title, *(f"`{element}`" for element in ELEMENTS), "Gap"], rows())


if __name__ == "__main__":
    main()
