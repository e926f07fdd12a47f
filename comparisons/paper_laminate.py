"""The paper's laminate: profiles against the exact two-layer solution, Gibbs's phenomenon, and Table 3.

Usage: python comparisons/paper_laminate.py OUT
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from cases import print_table
from scipy.optimize import brentq

import fe_spectral as fs
from fe_spectral.plots.figure import figure

SOFT, SHEAR, ROOT3 = 26 / 31, 0.05, 3**0.5
CELL = fs.Cell(fs.generators.laminate([31, 31], fractions=[SOFT, 1 - SOFT]), [1, 1])
LAWS = {
    "power-elastic": fs.PowerElastic(bulk=2, reference_stress=0.5, reference_strain=0.1, exponent=10),
    "j2": fs.J2(bulk=2, shear=1, yield_stress=0.01, hardening_modulus=0.05, hardening_exponent=0.1),
    "norton": fs.Norton(
        bulk=2, shear=1, reference_stress=0.1, reference_strain=0.1, reference_time=0.1, rate_sensitivity=0.3
    ),
}


def exact_stress(name: str) -> float:
    """The shear stress is uniform, and the layers' strains average to the applied one: a scalar equation."""

    def root(soft_strain: Callable[[float], float], applied: float) -> float:
        return brentq(lambda tau: SOFT * soft_strain(tau) + (1 - SOFT) * tau / 2 - applied, 0, 0.1, xtol=1e-17)

    if name == "power-elastic":
        return root(lambda tau: ROOT3 / 2 * 0.1 * (ROOT3 * tau / 0.5) ** 0.1, SHEAR)
    if name == "j2":
        return root(lambda tau: tau / 2 + ROOT3 / 2 * (max(ROOT3 * tau - 0.01, 0) / 0.05) ** 10, SHEAR)
    plastic = 0.0
    for applied in SHEAR * np.arange(1, 201) / 200:  # backward Euler, as in the cell
        tau = root(lambda tau, p=plastic: tau / 2 + p + ROOT3 / 2 * 1e-3 * (ROOT3 * tau / 0.1) ** (1 / 0.3), applied)
        plastic = (applied - tau / 2) / SOFT
    return tau


def solve(name: str, increments: int) -> fs.Result:
    step = fs.Step(strain={"xy": SHEAR}, increments=increments, time=0.2)
    settings = fs.Settings(method="paper", newton_tolerance=1e-6, linear_tolerance=1e-16)
    return fs.solve(CELL, {0: LAWS[name], 1: fs.Elastic(bulk=2, shear=1)}, step, settings)


def main(out: Path) -> dict[str, float]:
    out.mkdir(parents=True, exist_ok=True)
    results, errors = {name: solve(name, 200 if name == "norton" else 1) for name in LAWS}, {}
    y = (np.arange(31) + 0.5) / 31
    with figure(out / "laminate.png", 3, 2, (4.5, 2.6)) as panels:
        for (left, right), (name, result) in zip(panels.reshape(3, 2), results.items()):
            tau, (stress, strain) = exact_stress(name), (result.fields[key][0, :, 0, 3] for key in ("stress", "strain"))
            exact = np.where(y < SOFT, (SHEAR - (1 - SOFT) * tau / 2) / SOFT, tau / 2)
            errors[name] = max(np.abs(stress / tau - 1).max(), np.abs(strain - exact).max() / SHEAR)
            for axes, ours, theirs, label in (
                (left, stress, tau + 0 * y, "stress_xy / G"),
                (right, strain / SHEAR, exact / SHEAR, "strain_xy / E_xy"),
            ):
                axes.step(y, theirs, where="mid", label="exact")
                axes.plot(y, ours, ".", label="FFT")
                axes.set(title=name, xlabel="y", ylabel=label, ylim=(0, 1.3 * theirs.max()))
        panels[0].legend()
    with figure(out / "gibbs.png") as (axes,):
        strain = results["power-elastic"].fields["strain"][0, :, 0, 3] / SHEAR
        axes.plot(
            (np.arange(930) + 0.5) / 930, fs.interpolate(strain, [930]), "k", lw=1, label="trigonometric interpolation"
        )
        axes.plot(y, strain, ".", label="voxel centres")
        axes.set(xlabel="y", ylabel="strain_xy / E_xy")
        axes.legend()
    print_table("Greatest error against the two-layer solution", list(errors), [list(errors.values())])
    updates = {name: result.increments[-1].updates for name, result in results.items()} | {
        "norton, one increment": solve("norton", 1).increments[0].updates
    }
    rows = [
        [i + 1, *(f"{own[i]:.2e}" if i < len(own) else "" for own in updates.values())]
        for i in range(max(map(len, updates.values())))
    ]
    print_table("Table 3: |strain update| / |mean strain| in the last increment", ["iteration", *updates], rows)
    return errors


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
