"""Reads a VTK grid in a process of its own, because VTK's readers can crash on a damaged file.

Usage: python vtk_child.py FILE FOLDER MEMORY_LIMIT. Writes FOLDER/grid.json and one .npy for each array.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def _reader(path: str) -> Any:
    with open(path, "rb") as file:
        head = file.read(4096)
    if b"<VTKFile" in head:
        from vtkmodules import vtkIOXML

        kinds = [
            kind
            for kind in ("PImageData", "ImageData", "RectilinearGrid")
            if f'"{kind}"'.encode() in head.replace(b"'", b'"')
        ]
        return getattr(vtkIOXML, f"vtkXML{kinds[0]}Reader")()
    from vtkmodules.vtkIOLegacy import vtkDataSetReader

    reader = vtkDataSetReader()
    for kind in ("Scalars", "ColorScalars", "Vectors", "Fields"):
        getattr(reader, f"ReadAll{kind}On")()
    return reader


def main(path: str, folder: str, limit: str) -> None:
    import numpy as np
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    with suppress(ImportError, ValueError, OSError, OverflowError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(float(limit)),) * 2)
    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    reader = _reader(path)
    reader.SetFileName(path)
    reader.Update()
    if complaints := [line for line in window.GetOutput().splitlines() if line.strip() and ", line " not in line]:
        sys.exit(complaints[0].split("): ", 1)[-1])
    grid = reader.GetOutput()
    extent = np.reshape(grid.GetExtent(), (3, 2))
    if grid.IsA("vtkImageData"):
        if not grid.GetDirectionMatrix().IsIdentity():
            sys.exit("its grid is rotated (Direction); resample it on the axes")
        spacing = np.array(grid.GetSpacing())
        origin = grid.GetOrigin() + extent[:, 0] * spacing
    else:
        lines = [vtk_to_numpy(getattr(grid, f"Get{axis}Coordinates")()).astype(float) for axis in "XYZ"]
        spacing = np.array([np.ptp(line) / (len(line) - 1) if len(line) > 1 else 0.0 for line in lines])
        if any(np.abs(np.diff(line) - h).max(initial=0) > 1e-3 * h for line, h in zip(lines, spacing)):
            sys.exit("its coordinates are not evenly spaced")
        origin = np.array([line[0] for line in lines])
    arrays: list[dict[str, Any]] = []
    for on_points, data in enumerate((grid.GetCellData(), grid.GetPointData())):
        for array in filter(None, map(data.GetArray, range(data.GetNumberOfArrays()))):
            np.save(Path(folder, f"{len(arrays)}.npy"), vtk_to_numpy(array))
            arrays.append({"name": array.GetName(), "points": on_points, "components": array.GetNumberOfComponents()})
    nodes = (extent[:, 1] - extent[:, 0] + 1).tolist()
    description = {"nodes": nodes, "spacing": spacing.tolist(), "origin": origin.tolist(), "arrays": arrays}
    Path(folder, "grid.json").write_text(json.dumps(description))


if __name__ == "__main__":
    main(*sys.argv[1:])
