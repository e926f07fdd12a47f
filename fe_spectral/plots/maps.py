"""Slices and 3D views of a field."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.base import system
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.base.validation import choice
from fe_spectral.io.results.stored import Snapshot
from fe_spectral.physics.voigt import COMPONENTS
from fe_spectral.plots.figure import draw_map, figure


def scalar_field(snapshot: Snapshot, name: str) -> tuple[str, Array]:
    """Return a field, or one component of it as in stress_xy, under its proper name."""
    fields = {}
    for key, values in snapshot.cells.items():
        if values.ndim == 3:
            fields[key] = values
        else:
            suffixes = COMPONENTS if values.shape[3] == 6 else range(1, values.shape[3] + 1)
            fields |= {f"{key}_{suffix}": values[..., c] for c, suffix in enumerate(suffixes)}
    name = name if name in fields else choice("--field", name, fields)
    return name, fields[name]


def plot_slice(path: Path, snapshot: Snapshot, field: str, normal: str = "z", index: int | None = None) -> None:
    (name, values) = scalar_field(snapshot, field)
    axis = "xyz".index(normal)
    index = values.shape[axis] // 2 if index is None else index
    if not 0 <= index < values.shape[axis]:
        raise InputError(f"--slice: {normal} runs from 0 to {values.shape[axis] - 1}")
    others = [other for other in range(3) if other != axis]
    extent = [snapshot.origin[a] + end * snapshot.spacing[a] for a in others for end in (0, values.shape[a])]
    with figure(path, 1, 2) as panels:
        for axes, title, shown, colours in zip(
            panels, ("phase", name), (snapshot.cells["phase"], values), ("gray", "viridis")
        ):
            draw_map(axes, shown.take(index, axis), f"{title}, {normal} = voxel {index}", extent, cmap=colours)
            axes.set(xlabel="xyz"[others[0]], ylabel="xyz"[others[1]])


def plot_view(path: Path, snapshot: Snapshot, field: str, warp: float = 0.0, hide: list[int] | None = None) -> None:
    """Render the cell's surface, without the phases in ``hide``, displaced by ``warp`` times its displacement."""
    import pyvista

    name, values = scalar_field(snapshot, field)
    grid = pyvista.ImageData(dimensions=np.add(values.shape, 1), spacing=snapshot.spacing, origin=snapshot.origin)
    grid.cell_data["shown"] = values.ravel("F").astype(float)
    grid.point_data["displacement"] = snapshot.displacement.swapaxes(0, 2).reshape(-1, 3)
    kept = ~np.isin(snapshot.cells["phase"].ravel("F"), hide or [])
    if not kept.any():
        raise InputError("--hide: nothing is left to show")
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    outside = vtkDataSetSurfaceFilter()
    outside.SetInputData(grid if kept.all() else grid.extract_cells(kept))
    outside.Update()
    surface = pyvista.wrap(outside.GetOutput())
    surface.points = surface.points + warp * surface.point_data["displacement"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, figure(path, panel=(7, 6)) as (axes,):
        # VTK aborts its process where it finds no way to render, so it gets one of its own.
        surface.save(Path(folder, "surface.vtp"))
        child = [*system.script_command(Path(__file__).with_name("render_child.py")), folder]
        if subprocess.run(child, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0:
            _show_rendering(axes, Path(folder, "view.png"), surface.get_data_range("shown"), name)
        else:
            _paint(axes, surface, name)


def _show_rendering(axes: Any, path: Path, limits: tuple[float, float], name: str) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.image import imread

    axes.imshow(imread(path))
    axes.set_axis_off()
    axes.figure.colorbar(ScalarMappable(Normalize(*limits), "viridis"), ax=axes, shrink=0.7, label=name)


def _paint(axes: Any, surface: Any, name: str) -> None:
    """Without OpenGL: project the faces, and paint them from back to front."""
    from matplotlib.collections import PolyCollection

    view = np.array([[-1, 1, 0] / np.sqrt(2), [-1, -1, 2] / np.sqrt(6), [1, 1, 1] / np.sqrt(3)])
    corners = np.asarray(surface.points)[surface.regular_faces] @ view.T
    order = np.argsort(corners[..., 2].mean(axis=1))
    faces = PolyCollection(
        corners[order, :, :2], array=surface.cell_data["shown"][order], edgecolors="face", linewidths=0.2
    )
    axes.add_collection(faces)
    axes.autoscale()
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.figure.colorbar(faces, ax=axes, shrink=0.7, label=name)
