"""The picture of a mesh study: a row for the mean stress and one for the mean strain."""

from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.analysis.mesh_study.errors import Estimate
from fe_spectral.analysis.mesh_study.report import element_error, shown_components, worst_increment
from fe_spectral.analysis.mesh_study.study import MeshStudy
from fe_spectral.base.arrays import Array
from fe_spectral.physics.voigt import COMPONENTS
from fe_spectral.plots.curves import from_zero
from fe_spectral.plots.figure import figure

#: The opacities of the coarsest and of the finest grid's curves.
_SHADES = (0.3, 1.0)
_PANELS = 3


def _draw_history(axes: Any, quantity: str, found: Estimate, time: Array) -> None:
    time = from_zero(time)
    for c in shown_components(found):
        for response, shade in zip(found.responses, np.linspace(*_SHADES, len(found.factors))):
            (line,) = axes.plot(time, from_zero(response[:, c]), color=f"C{c}", alpha=shade, linewidth=1)
        line.set_label(COMPONENTS[c])
        if found.extrapolated is not None:
            axes.plot(time, from_zero(found.extrapolated[:, c]), "k:", linewidth=1)
    dotted = "" if found.extrapolated is None else "; dotted: extrapolated"
    axes.set(xlabel="time", ylabel=f"mean {quantity}", title=f"darker: finer{dotted}")


def _draw_approach(axes: Any, found: Estimate) -> None:
    """Draw how the response moves as the voxels shrink, and where it is heading."""
    row = worst_increment(found)
    sizes = 1 / np.array(found.factors)
    for c in shown_components(found):
        change = 100 * (found.responses[:, row, c] - found.responses[0, row, c]) / found.scale
        axes.plot(sizes, change, "o-", color=f"C{c}", label=COMPONENTS[c])
        if found.extrapolated is not None:
            limit = 100 * (found.extrapolated[row, c] - found.responses[0, row, c]) / found.scale
            axes.plot([0, sizes[-1]], [limit, change[-1]], ":*", color=f"C{c}", markevery=[0], markersize=10)
    noise = 100 * found.noise
    axes.axhspan(-noise, noise, color="grey", alpha=0.2, label="solver's tolerance")
    order = "" if found.order is None else f", order {found.order:.1f}"
    axes.set(xlabel="voxel size over yours", ylabel="change from your grid, %", xlim=(-0.05, 1.05))
    axes.set_title(f"increment {row + 1}: {found.verdict}{order}")


def _draw_errors(axes: Any, found: Estimate, time: Array) -> None:
    """Draw the distance of each grid from the best response, through the history."""
    extrapolated = found.extrapolated is not None
    for factor, response in zip(found.factors, found.responses if extrapolated else found.responses[:-1]):
        errors = 100 * np.abs((response - found.best) * found.solved).max(axis=1) / found.scale
        axes.plot(time, errors, ".-", label="your grid" if factor == 1 else f"factor {factor}")
    axes.axhspan(0, 100 * found.noise, color="grey", alpha=0.2)
    reference = "extrapolated response" if extrapolated else "finest grid"
    axes.set(xlabel="time", ylabel=f"distance from the {reference}, %", xlim=(0, None), ylim=(0, None))
    axes.set_title(f"element's error: {element_error(found)}")


def plot_study(path: Path, study: MeshStudy) -> None:
    with figure(path, len(study.estimates), _PANELS, (4.6, 3.7)) as panels:
        for row, (quantity, found) in zip(panels.reshape(-1, _PANELS), study.estimates.items()):
            time = study.levels[0].result.time[: len(found.solved)]
            _draw_history(row[0], quantity, found, time)
            _draw_approach(row[1], found)
            _draw_errors(row[2], found, time)
        for axes in panels:
            axes.grid(alpha=0.3)
            axes.title.set_fontsize(10)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(fontsize=8)
