"""The paper's dual-phase steel in full: 200 increments of pure shear, its response and its plastic strain.

Usage: python comparisons/paper_dp600.py IMAGE OUT, where the image has ferrite 0 and martensite 255.
"""

import sys
from pathlib import Path

import numpy as np
from cases import FERRITE, MARTENSITE, dp600_case, measure, print_table, pure_shear

import fe_spectral as fs
from fe_spectral.io.results.stored import StoredRun, read_snapshot
from fe_spectral.physics.voigt import von_mises
from fe_spectral.plots.curves import from_zero
from fe_spectral.plots.figure import draw_map, figure


def band_angles(field: np.ndarray) -> list[int]:
    """Return the direction, between 0 and 90 and between 90 and 180 degrees, along which the field varies least."""
    power = np.abs(np.fft.fft2(field - field.mean())) ** 2
    kx, ky = np.meshgrid(*map(np.fft.fftfreq, field.shape), indexing="ij")
    by_degree = np.bincount((np.rint(np.degrees(np.arctan2(ky, kx)) + 90).astype(int) % 180).ravel(), power.ravel())
    return [int(by_degree[:90].argmax()), int(by_degree[90:].argmax()) + 90]


def main(image: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    timing = measure(dp600_case(out / "dp600.toml", image, {"every": 100}), repeats=1, out=out / "run")
    run = StoredRun(out / "run")
    (time, _, stress), cells = run.response(), read_snapshot(run.field_file(None)).cells
    plastic, hard = cells["equivalent_plastic_strain"][..., 0], cells["phase"][..., 0] > 0
    with figure(out / "dp600.png", 2, 2, (5.5, 4.6)) as axes:
        axes[0].plot(from_zero(0.1 * time), from_zero(von_mises(stress)), "k", label="DP600")
        for name, constants in (("ferrite", FERRITE), ("martensite", MARTENSITE)):
            alone = fs.solve(fs.Cell([[0]]), fs.J2(**constants), fs.Step(**pure_shear(0.1, 200)))
            axes[0].plot(from_zero(0.1 * time), from_zero(von_mises(alone.stress)), "--", label=name)
        axes[0].set(xlabel="equivalent strain", ylabel="equivalent stress / E")
        axes[0].legend()
        for panel, name, hidden in zip(axes[1:], ("both phases", "ferrite", "martensite"), (False, hard, ~hard)):
            shown = np.where(hidden, np.nan, plastic)
            draw_map(panel, shown, f"plastic strain, {name}", vmin=0, vmax=np.nanpercentile(shown, 99.5), cmap="magma")
    header = [
        "seconds",
        "MB",
        "CG iterations",
        "equivalent stress / E",
        "plastic strain: ferrite",
        "martensite",
        "bands at degrees",
    ]
    means = float(plastic[~hard].mean()), float(plastic[hard].mean())
    row = [
        timing.seconds,
        timing.megabytes,
        timing.iterations,
        f"{von_mises(stress[-1]):.5e}",
        *means,
        str(band_angles(plastic)),
    ]
    print_table("DP600", header, [row])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else sys.exit(__doc__)
