"""Regular VTK grids, XML or legacy, with cell or point data."""

import json
import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from fe_spectral.capacity import machine_memory
from fe_spectral.errors import InputError
from fe_spectral.io.images.image import Image, Options, check_fits, from_array, pick_array

SUFFIXES = (".vti", ".pvti", ".vtr", ".vtk")


def declared_nodes(path: Path) -> int | None:
    """Return the number of grid points that the header promises, or None if it is not of a regular grid."""
    with path.open("rb") as file:
        head = file.read(2**20).decode("latin-1")
    if extent := re.search(r"""(?:ImageData|RectilinearGrid)\s[^>]*WholeExtent\s*=\s*["']([-\d\s]+)["']""", head):
        ends = list(map(int, extent[1].split()))
        return math.prod(abs(high - low) + 1 for low, high in zip(ends[::2], ends[1::2]))
    regular = re.search(r"DATASET\s+(STRUCTURED_POINTS|RECTILINEAR_GRID)", head, re.IGNORECASE)
    sizes = re.search(r"DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", head, re.IGNORECASE)
    return math.prod(map(int, sizes.groups())) if regular and sizes else None


def open_vtk(path: Path, options: Options, vectors: bool = False) -> Image:
    nodes, size = declared_nodes(path), path.stat().st_size
    if nodes is None:
        raise InputError("its header is not that of a VTK image or rectilinear grid")
    check_fits(nodes, f"its grid of {nodes} points")
    if nodes > 8 * 10_000 * size and path.suffix.lower() != ".pvti":  # beyond any compressor that VTK has
        raise InputError(f"its header promises {nodes} points, more than {size} bytes can hold")
    with tempfile.TemporaryDirectory() as folder:
        child = [sys.executable, "-P", str(Path(__file__).with_name("vtk_child.py"))]
        limit = str(machine_memory() / 2 + 1e9)
        try:
            done = subprocess.run(
                [*child, str(path.resolve()), folder, limit], capture_output=True, timeout=30 + (size + nodes) / 2e6
            )
        except subprocess.TimeoutExpired:
            raise InputError("VTK's reader does not finish; the file is damaged") from None
        if done.returncode:
            lines = done.stderr.decode(errors="replace").strip().splitlines()
            raise InputError(
                f"VTK cannot read it: {lines[-1][:200] if lines and done.returncode > 0 else 'it is damaged'}"
            )
        grid = json.loads(Path(folder, "grid.json").read_text())
        names = [array["name"] for array in grid["arrays"]]
        found = {
            f"{('cell', 'point')[array['points']]}/" * (names.count(array["name"]) > 1) + str(array["name"]): (
                number,
                array,
            )
            for number, array in enumerate(grid["arrays"])
        }
        name = pick_array(found, options.array, lambda item: item[1]["components"] == 1)
        number, array = found[name]
        values = np.load(Path(folder, f"{number}.npy"))
    if (array["components"] > 1) != vectors:
        raise InputError(f"the array {name} has {array['components']} component(s) a voxel")
    # A value on a point stands for the voxel around that point.
    shape = [n if array["points"] else max(n - 1, 1) for n in grid["nodes"]]
    if len(values) != math.prod(shape):
        raise InputError(f"the array {name} has {len(values)} values for a grid of {shape}")
    finest = min((h for h, n in zip(grid["spacing"], grid["nodes"]) if n > 1), default=1.0)
    spacing = tuple(h if n > 1 or h > 0 else finest for h, n in zip(grid["spacing"], grid["nodes"]))
    origin = tuple(x - array["points"] * h / 2 for x, h in zip(grid["origin"], spacing))
    return from_array(values.reshape(*shape[::-1], *values.shape[1:]).swapaxes(0, 2), spacing=spacing, origin=origin)
