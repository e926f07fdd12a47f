"""Iterations against the condition number: linear for the basic scheme, its root for CG (the paper's section 3.2).

Usage: python comparisons/paper_iterations.py OUT
"""

import sys
from pathlib import Path

import numpy as np
from cases import print_table

import fe_spectral as fs
from fe_spectral.plots.figure import figure

CONTRASTS = [10, 30, 100, 300, 1000]


def iterations(method: str, contrast: float) -> int:
    """With Poisson's ratio zero, the condition number is the ratio of the moduli."""
    cell = fs.Cell(fs.generators.fibres([127, 127], fraction=0.3, count=6))
    materials = {0: fs.Elastic(young=1, poisson=0), 1: fs.Elastic(young=contrast, poisson=0)}
    settings = fs.Settings(method=method, linear_tolerance=1e-10, newton_tolerance=0.999)
    return fs.solve(cell, materials, fs.Step(strain={"xx": 0.01}), settings).increments[0].linear_iterations


def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    rows = []
    with figure(out / "iterations.png") as (axes,):
        for label, method in (("basic scheme", "basic"), ("CG", "paper")):
            counts = [iterations(method, contrast) for contrast in CONTRASTS]
            rows.append([label, *counts, float(np.polyfit(np.log(CONTRASTS), np.log(counts), 1)[0])])
            axes.plot(np.log10(CONTRASTS), np.log10(counts), "o-", label=f"{label}, slope {rows[-1][-1]:.2f}")
        axes.set(xlabel="log10 condition number", ylabel="log10 iterations")
        axes.legend()
    print_table("Iterations for a residual drop of 1e-10", ["condition number", *map(str, CONTRASTS), "exponent"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
