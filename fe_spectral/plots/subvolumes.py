"""The picture of a study of sub-cells: a panel for each entry on the diagonal of the matrix."""

from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.analysis.subvolumes.study import Subvolumes
from fe_spectral.plots.figure import figure

_COLUMNS = 3
#: Each kind of face is drawn this much further to the right, so that its points hide no others.
_STAGGER = 1.025


def _draw_entry(axes: Any, study: Subvolumes, entry: int) -> None:
    for number, (boundary, sizes) in enumerate(study.sizes.items()):
        edges = np.array([study.edge(size) for size in sizes]) * _STAGGER ** (number - 1)
        means = [size.mean[entry, entry] for size in sizes]
        deviations = [size.deviation[entry, entry] for size in sizes]
        label = boundary.described(study.cell.planar)
        axes.errorbar(edges, means, deviations, fmt="o-", color=f"C{number}", capsize=3, markersize=4, label=label)
        for edge, size in zip(edges, sizes):
            values = [sample.matrix[entry, entry] for sample in size.samples]
            axes.plot([edge] * len(values), values, ".", color=f"C{number}", alpha=0.35, markersize=4)
    ticks = [study.edge(size) for size in sizes]
    axes.set(xscale="log", xlabel="edge of the sub-cells, in voxels")
    axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.set_ylim(bottom=max(0.0, axes.get_ylim()[0]))
    axes.grid(alpha=0.3)


def plot_subvolumes(path: Path, study: Subvolumes, symbol: str) -> None:
    with figure(path, len(study.components) // _COLUMNS, _COLUMNS, (4.6, 3.7)) as panels:
        for entry, (axes, name) in enumerate(zip(panels, study.components)):
            _draw_entry(axes, study, entry)
            axes.set_ylabel(f"{symbol} {name}")
        panels[0].legend(title="faces", fontsize=8, title_fontsize=8)
        panels[0].figure.suptitle("dots: each sub-cell; lines: their mean; bars: one standard deviation", fontsize=10)
