"""Reads a VTK file in a process of its own, because VTK's readers can crash on a damaged file.

Usage: python vtk_child.py FILE FOLDER MEMORY_LIMIT KIND, where KIND is the type of an XML file or "legacy".
Writes FOLDER/grid.json and one .npy for each array. A refusal is the last line on standard error.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.base import system

#: How far, in voxels, a point may lie from its place on an even grid. Text files often have few digits.
_SLACK = 2e-3


def _numpy(array: Any) -> Any:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkUnsignedCharArray

    if array.IsA("vtkBitArray"):
        unpacked = vtkUnsignedCharArray()
        unpacked.DeepCopy(array)
        array = unpacked
    return vtk_to_numpy(array)


def _reader(kind: str) -> Any:
    if kind != "legacy":
        from vtkmodules import vtkIOXML

        return getattr(vtkIOXML, f"vtkXML{kind}Reader")()
    from vtkmodules.vtkIOLegacy import vtkDataSetReader

    reader = vtkDataSetReader()
    for attribute in ("Scalars", "ColorScalars", "Vectors", "Normals", "Tensors", "TCoords", "Fields"):
        getattr(reader, f"ReadAll{attribute}On")()
    return reader


def _read(path: str, kind: str) -> Any:
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    reader = _reader(kind)
    reader.SetFileName(path)
    reader.Update()
    if complaints := [line for line in window.GetOutput().splitlines() if line.strip() and ", line " not in line]:
        sys.exit(f"VTK cannot read it: {complaints[0].split('): ', 1)[-1]}")
    if kind != "legacy" and reader.GetNumberOfTimeSteps() > 1:
        sys.exit(f"it holds {reader.GetNumberOfTimeSteps()} time steps; save the one that is the cell")
    grid = reader.GetOutput()
    if grid is None or not grid.GetNumberOfPoints():
        sys.exit("it holds no points")
    return grid


def _even_steps(points: Any) -> Any:
    """Return the step along each axis of points indexed [i, j, k, coordinate]; refuse a graded or bent grid."""
    first = points[0, 0, 0].astype(float)
    ends = np.array([points[-1, 0, 0], points[0, -1, 0], points[0, 0, -1]], float)
    steps = (ends - first) / np.maximum(np.subtract(points.shape[:3], 1), 1)[:, None]
    lengths = np.linalg.norm(steps, axis=1)
    rounding = 2 * np.finfo(points.dtype).eps * np.abs(points).max() if points.dtype.kind == "f" else 0
    allowed = _SLACK * min(lengths[lengths > 0], default=0) + rounding
    across = np.tensordot(np.indices(points.shape[:2]), steps[:2], (0, 0))
    for k in range(points.shape[2]):
        off = np.abs(points[:, :, k] - (first + across + k * steps[2])).max(axis=-1)
        if not (off <= allowed).all():
            place = ", ".join(f"{x:.6g}" for x in points[:, :, k].reshape(-1, 3)[off.argmax()])
            sys.exit(f"its points are not evenly spaced, as at ({place}); resample it to an image")
    return steps


def _lattice(grid: Any) -> dict[str, Any]:
    """Return the number of points along each stored axis, the step along each as a row, and the first point."""
    extent = np.reshape(grid.GetExtent(), (3, 2))
    nodes = (extent[:, 1] - extent[:, 0] + 1).tolist()
    if grid.IsA("vtkImageData"):
        directions = np.array([[grid.GetDirectionMatrix().GetElement(i, j) for i in range(3)] for j in range(3)])
        steps = directions * np.array(grid.GetSpacing())[:, None]
        first = grid.GetOrigin() + extent[:, 0] @ steps
    elif grid.IsA("vtkRectilinearGrid"):
        lines = [_numpy(getattr(grid, f"Get{axis}Coordinates")()) for axis in "XYZ"]
        if list(map(len, lines)) != nodes:
            sys.exit(f"it has {list(map(len, lines))} coordinates for {nodes} points")
        along = [np.outer(line, np.eye(3, dtype=line.dtype)[axis]) for axis, line in enumerate(lines)]
        steps = np.array([_even_steps(points[:, None, None])[0] for points in along])
        first = np.array([line[0] for line in lines], float)
    else:
        points = _numpy(grid.GetPoints().GetData())
        if len(points) != np.prod(nodes):
            sys.exit(f"it has {len(points)} points for a grid of {nodes}")
        steps = _even_steps(points.reshape(*nodes[::-1], 3).swapaxes(0, 2))
        first = points[0].astype(float)
    return {"nodes": nodes, "steps": steps.tolist(), "first": first.tolist()}


def _save_mesh(grid: Any, folder: str) -> dict[str, Any]:
    """Save the points and cells, and return the name and dimension of each type of cell."""
    from vtkmodules import vtkCommonDataModel as model

    if not grid.GetNumberOfCells():
        sys.exit("it holds no cells")
    types = np.fromiter(map(grid.GetCellType, range(grid.GetNumberOfCells())), np.uint8)
    np.savez(
        Path(folder, "mesh.npz"),
        points=_numpy(grid.GetPoints().GetData()),
        offsets=_numpy(grid.GetCells().GetOffsetsArray()),
        connectivity=_numpy(grid.GetCells().GetConnectivityArray()),
        types=types,
    )
    kinds = []
    for code in np.unique(types).tolist():
        cell = model.vtkGenericCell()
        cell.SetCellType(code)
        name = cell.GetRepresentativeCell().GetClassName().removeprefix("vtk")
        kinds.append({"code": code, "name": name, "dimension": cell.GetCellDimension()})
    return {"kinds": kinds}


def _save_arrays(grid: Any, folder: str) -> list[dict[str, Any]]:
    arrays: list[dict[str, Any]] = []
    for on_points, data in ((False, grid.GetCellData()), (True, grid.GetPointData())):
        for array in map(data.GetArray, range(data.GetNumberOfArrays())):
            if array is None:  # an array of text
                continue
            file = str(Path(folder, f"{len(arrays)}.npy"))
            np.save(file, _numpy(array))
            components = [array.GetComponentName(i) or "" for i in range(array.GetNumberOfComponents())]
            arrays.append(
                {"name": str(array.GetName()), "file": file, "on_points": on_points, "components": components}
            )
    return arrays


def main(path: str, folder: str, limit: str, kind: str) -> None:
    import vtkmodules.util.numpy_support  # noqa: F401  (loaded before the limit applies)

    system.expect_crash(float(limit))
    try:
        grid = _read(path, kind)
        description = _save_mesh(grid, folder) if grid.IsA("vtkUnstructuredGrid") else _lattice(grid)
        description["arrays"] = _save_arrays(grid, folder)
    except MemoryError:
        sys.exit("it takes more than half of this machine's memory")
    except (AttributeError, TypeError, ValueError, IndexError):  # VTK hands on None for a part that is missing
        sys.exit("VTK cannot read it: a part of it is missing or damaged")
    Path(folder, "grid.json").write_text(json.dumps(description), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
