"""VTK files, XML or legacy: their header, the process that reads them, and the choice of an array."""

import json
import math
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any, cast

import numpy as np

from fe_spectral.base import plugins, system
from fe_spectral.base.errors import InputError
from fe_spectral.io.images import vtk_grids
from fe_spectral.io.images.image import Image, Options, check_fits
from fe_spectral.solver.capacity import machine_memory

_XML_KINDS = ("ImageData", "RectilinearGrid", "StructuredGrid", "UnstructuredGrid")
_LEGACY_KINDS = ("STRUCTURED_POINTS", "RECTILINEAR_GRID", "STRUCTURED_GRID", "UNSTRUCTURED_GRID")
#: In legacy meshes meshio calls some types by names that only meshio reads.
_MESHIO_TYPES = "Unsupported data type: vtktype"
_HEAD_BYTES = 2**20
#: Points for each byte of a file: beyond any compressor that VTK has, even at one bit a point.
_DENSEST = 80_000


def _head(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES).decode("latin-1")


def _kind(head: str) -> str:
    """Return the type of an XML file, or "legacy"."""
    if xml := re.search(r"""<VTKFile\s[^>]*?\btype\s*=\s*["'](\w+)""", head):
        kind = xml[1]
        if kind.removeprefix("P") in _XML_KINDS:
            return kind
    elif legacy := re.search(r"^\s*DATASET\s+(\w+)", head, re.IGNORECASE | re.MULTILINE):
        kind = legacy[1]
        if kind.upper() in _LEGACY_KINDS:
            return "legacy"
    else:
        raise InputError("its header is not that of a VTK file")
    raise InputError(f"it holds VTK's {kind}, and no image, rectilinear, structured or unstructured grid")


def _extents(attribute: str, head: str) -> list[list[int]]:
    found = re.findall(rf"""\s{attribute}\s*=\s*["']((?:\s*-?\d+(?![\d])){{6}})\s*["']""", head)
    return [list(map(int, extent.split())) for extent in found]


def _points_in(extent: list[int]) -> list[int]:
    return [abs(high - low) + 1 for low, high in zip(extent[::2], extent[1::2])]


def declared_nodes(path: Path) -> int | None:
    """Return the number of grid points that the header promises, or None if it is not of a regular grid."""
    head = _head(path)
    if whole := _extents("WholeExtent", head):
        return math.prod(_points_in(whole[0]))
    sizes = re.search(r"DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", head, re.IGNORECASE)
    return math.prod(map(int, sizes.groups())) if sizes else None


def _check_pieces(head: str) -> None:
    """VTK leaves the voxels that no piece covers as it finds them in memory."""
    whole = _extents("WholeExtent", head)
    pieces = _extents("Extent", head)
    if not whole or not re.search(r"</P?(ImageData|RectilinearGrid|StructuredGrid)>", head):
        return  # the head may not show all pieces
    cells = [math.prod(max(count - 1, 1) for count in _points_in(extent)) for extent in (whole[0], *pieces)]
    if sum(cells[1:]) < cells[0]:
        raise InputError(f"its pieces cover {sum(cells[1:])} of the {cells[0]} cells of its WholeExtent")


def _read_into(folder: str, path: Path, kind: str, nodes: int) -> dict[str, Any]:
    child = system.script_command(Path(__file__).with_name("vtk_child.py"))
    memory = str(machine_memory() / 2 + 1e9)
    seconds = 30 + (path.stat().st_size + nodes) / 2e6
    if kind.startswith("P"):  # the size of its pieces is not known
        seconds += 300
    try:
        done = subprocess.run([*child, str(path.resolve()), folder, memory, kind], capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise InputError("VTK's reader does not finish; the file is damaged") from None
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        refused = lines and not system.crashed(done.returncode)
        raise InputError(lines[-1][:200] if refused else "VTK cannot read it: it is damaged")
    return dict(json.loads(Path(folder, "grid.json").read_bytes()))


def open_vtk(path: Path, options: Options, vectors: bool = False) -> Image:
    head = _head(path)
    kind = _kind(head)
    nodes = declared_nodes(path) or 0
    size = path.stat().st_size
    check_fits(nodes, f"its grid of {nodes} points")
    if nodes > _DENSEST * size and not kind.startswith("P"):
        raise InputError(f"its header promises {nodes} points, more than {size} bytes can hold")
    _check_pieces(head)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            grid = _read_into(folder, path, kind, nodes)
        except InputError as error:
            if _MESHIO_TYPES not in str(error) or nodes or vectors or "mesh" not in plugins.names("readers"):
                raise
            return cast(Image, plugins.load("readers", "mesh")(path, options))
        arrays = [vtk_grids.DataArray(**array) for array in grid["arrays"]]
        source = vtk_grids.Source(path, arrays, is_joined=kind.startswith("P"))
        if "kinds" not in grid:
            steps = np.array(grid["steps"])
            return vtk_grids.structured(source, grid["nodes"], steps, np.array(grid["first"]), options, vectors)
        with np.load(Path(folder, "mesh.npz")) as mesh:
            return vtk_grids.unstructured(source, dict(mesh), grid["kinds"], options, vectors)
