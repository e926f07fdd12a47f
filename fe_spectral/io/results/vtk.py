"""VTK image files and their time series, written straight from the arrays."""

import html
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.atomic import replacing, write_text
from fe_spectral.grid.serial import Grid
from fe_spectral.model.cell import Cell

#: ParaView takes six components as XX, YY, ZZ, XY, YZ, XZ. The permutation is its own inverse.
PARAVIEW_ORDER = [0, 1, 2, 3, 5, 4]
_TENSOR_NAMES = "".join(f' ComponentName{i}="{name}"' for i, name in enumerate(("XX", "YY", "ZZ", "XY", "YZ", "XZ")))
Arrays = Mapping[str, NDArray[Any]]


def _quoted(text: str) -> str:
    return f'"{html.escape(text)}"'


def _opening(kind: str) -> str:
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
    )


def _extent(cell: Cell, start: int, stop: int) -> str:
    return f'"{start} {stop} 0 {cell.shape[1]} 0 {cell.shape[2]}"'


def _placement(cell: Cell) -> str:
    return f'Origin="{" ".join(map(repr, cell.origin))}" Spacing="{" ".join(map(repr, cell.spacing))}"'


def _attributes(name: str, values: NDArray[Any], tensors: Collection[str]) -> str:
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.dtype.itemsize)
    name_text = _quoted("".join(letter if letter.isprintable() else " " for letter in name))
    components = values.shape[3] if values.ndim == 4 else 1
    return f'type="{kind}" Name={name_text} NumberOfComponents="{components}"' + _TENSOR_NAMES * (name in tensors)


def _sections(cells: Arrays, points: Arrays) -> list[tuple[str, str, Arrays]]:
    """The active vector is what Warp By Vector picks up."""
    scalar = next((name for name in cells if name.startswith("von_mises")), None)
    nodal = next(iter(points), "")
    kind = "Vectors" if nodal and points[nodal].ndim == 4 else "Scalars"
    return [
        ("PointData", f" {kind}={_quoted(nodal)}" if nodal else "", points),
        ("CellData", f" Scalars={_quoted(scalar)}" if scalar else "", cells),
    ]


def write_image(
    path: Path, cell: Cell, cells: Arrays, points: Arrays, tensors: Collection[str], start: int = 0
) -> None:
    """Write arrays indexed [x, y, z] whose first voxel is at x = ``start``. ``tensors`` are in UMAT's order."""
    extent = _extent(cell, start, start + len(next(iter(cells.values()))))
    lines = [f"<ImageData WholeExtent={extent} {_placement(cell)}>", f"<Piece Extent={extent}>"]
    offset = 0
    for tag, active, arrays in _sections(cells, points):
        lines.append(f"<{tag}{active}>")
        for name, values in arrays.items():
            lines.append(f'<DataArray {_attributes(name, values, tensors)} format="appended" offset="{offset}"/>')
            offset += 8 + values.nbytes
        lines.append(f"</{tag}>")
    lines += ["</Piece>", "</ImageData>", '<AppendedData encoding="raw">', "_"]
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write((_opening("ImageData") + "\n".join(lines)).encode())
        for name, values in (*points.items(), *cells.items()):
            file.write(values.nbytes.to_bytes(8, "little"))
            layers = 1 + 2**22 * values.shape[2] // values.nbytes
            for z in range(0, values.shape[2], layers):
                block = values[:, :, z : z + layers].swapaxes(0, 2)
                block = block[..., PARAVIEW_ORDER] if name in tensors else block
                file.write(np.ascontiguousarray(block, values.dtype.newbyteorder("<")).data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def write_pieces(
    path: Path,
    cell: Cell,
    cells: Arrays,
    points: Arrays,
    tensors: Collection[str],
    pieces: Sequence[tuple[str, int, int]],
) -> None:
    """Write the .pvti that joins the ranks' files, given as (name, first x, last x + 1)."""
    lines = [f'<PImageData WholeExtent={_extent(cell, 0, cell.shape[0])} GhostLevel="0" {_placement(cell)}>']
    for tag, active, arrays in _sections(cells, points):
        lines.append(f"<P{tag}{active}>")
        lines += [f"<PDataArray {_attributes(name, values, tensors)}/>" for name, values in arrays.items()]
        lines.append(f"</P{tag}>")
    lines += [f"<Piece Extent={_extent(cell, start, stop)} Source={_quoted(name)}/>" for name, start, stop in pieces]
    write_text(path, _opening("PImageData") + "\n".join([*lines, "</PImageData>", "</VTKFile>", ""]))


def write_split(
    folder: Path, stem: str, cell: Cell, grid: Grid, cells: Arrays, points: Arrays, tensors: Collection[str]
) -> str:
    """Write each rank's part of the arrays, and return the name of the file that opens them all."""
    name = f"{stem}.vti" if grid.ranks == 1 else f"{stem}_{grid.rank}.vti"
    with grid.together():
        write_image(folder / name, cell, cells, points, tensors, grid.start)
    if grid.ranks == 1:
        return name
    pieces = grid.gather((name, grid.start, grid.stop))
    with grid.together():
        if grid.rank == 0:
            write_pieces(folder / f"{stem}.pvti", cell, cells, points, tensors, pieces)
    return f"{stem}.pvti"


def write_series(path: Path, entries: Sequence[tuple[float, str]]) -> None:
    """Write the .pvd for these times and files."""
    lines = [f'<DataSet timestep="{time!r}" part="0" file={_quoted(name)}/>' for time, name in entries]
    write_text(path, _opening("Collection") + "\n".join(["<Collection>", *lines, "</Collection>", "</VTKFile>", ""]))
