"""The differences between a spectral run and an FE run of one cell, as numbers, VTK files and a figure."""

from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.cell import Cell
from fe_spectral.io import vtk
from fe_spectral.io.stored import Snapshot, StoredRun, read_snapshot
from fe_spectral.plots.curves import draw_curves
from fe_spectral.plots.figure import draw_map, figure
from fe_spectral.voigt import MANDEL, Array


def _relative(difference: float, size: float) -> float:
    return float(difference / size) if size else float(difference > 0)


def _field_difference(first: Snapshot, second: Snapshot, name: str, where: Any) -> float:
    """The root mean square of the difference over some voxels, relative to that of the FE field there."""
    a, b = first.cells[name][where] * MANDEL, second.cells[name][where] * MANDEL
    return _relative(float(np.linalg.norm(a - b)), float(np.linalg.norm(b)))


def differences(spectral: StoredRun, fe: StoredRun, voids: list[int]) -> dict[str, Any]:
    """Means are compared over all increments, and fields at the last. Voids have no strain of their own."""
    (_, *ours), (_, *theirs) = spectral.response(), fe.response()
    first, second = (read_snapshot(run.field_file(None)) for run in (spectral, fe))
    phases = first.cells["phase"]
    labels, counts = np.unique(phases[~np.isin(phases, voids)], return_counts=True)
    regions = {"all": ~np.isin(phases, voids)} | {
        str(label): phases == label for label in np.sort(labels[np.argsort(-counts)[:20]])
    }
    return {
        "shape": list(phases.shape),
        **{
            f"mean_{name}": _relative(np.abs(a - b).max(), np.abs(b).max())
            for name, a, b in zip(("strain", "stress"), ours, theirs)
        },
        "fields": {
            region: {name: _field_difference(first, second, name, where) for name in ("stress", "strain")}
            for region, where in regions.items()
        },
        **{
            side: {
                "element": run.summary["element"],
                "seconds": run.summary["timings"]["solve"],
                "megabytes": run.summary["peak_memory_bytes"] / 1e6,
                "last_stress": stress[-1].tolist(),
            }
            for side, run, stress in (("spectral", spectral, ours[1]), ("fe", fe, theirs[1]))
        },
    }


def _three(first: dict[str, Array], second: dict[str, Array]) -> dict[str, Array]:
    return {
        f"{name}_{side}": values
        for name in first
        if name != "phase"
        for side, values in (
            ("spectral", first[name]),
            ("fe", second[name]),
            ("difference", first[name] - second[name]),
        )
    }


def write_series(folder: Path, cell: Cell, spectral: StoredRun, fe: StoredRun) -> None:
    """Write each field three times: of either side, and their difference."""
    times, entries = spectral.response()[0], []
    for number, path in spectral.field_files().items():
        first, second = read_snapshot(path), read_snapshot(fe.field_file(number))
        cells = {"phase": first.cells["phase"], **_three(first.cells, second.cells)}
        points = _three({"displacement": first.displacement}, {"displacement": second.displacement})
        tensors = [name for name in cells if name.rpartition("_")[0] in first.tensors]
        vtk.write_image(folder / path.name, cell, cells, points, tensors)
        entries.append((float(times[number - 1]), path.name))
    vtk.write_series(folder / "fields.pvd", entries)


def draw(path: Path, spectral: StoredRun, fe: StoredRun) -> None:
    a, b = (read_snapshot(run.field_file(None)).cells["von_mises"] for run in (spectral, fe))
    a, b = a[:, :, a.shape[2] // 2], b[:, :, a.shape[2] // 2]
    limits, reach = {"vmin": min(a.min(), b.min()), "vmax": max(a.max(), b.max())}, np.abs(a - b).max() or 1.0
    with figure(path, 2, 2) as axes:
        draw_map(axes[0], a, f"von Mises stress, spectral ({spectral.summary['element']})", **limits)
        draw_map(axes[1], b, f"von Mises stress, FE ({fe.summary['element']})", **limits)
        draw_map(axes[2], a - b, "spectral minus FE", cmap="RdBu_r", vmin=-reach, vmax=reach)
        draw_curves(axes[3], *spectral.response()[1:], "spectral")
        draw_curves(axes[3], *fe.response()[1:], "FE", "x")
