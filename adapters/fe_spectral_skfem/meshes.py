"""Regular meshes as cells, and a cell's mesh as a file."""

import contextlib
import io
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.cell import Cell
from fe_spectral.errors import InputError
from fe_spectral.io.atomic import replacing
from fe_spectral.io.images import open_image
from fe_spectral.io.images.image import Image, Options, check_fits, pick_array
from fe_spectral.io.mesh import labels_from_sets, mesh_image

_BOOKKEEPING = ("gmsh:geometrical", "gmsh:dim_tags", "vtkOriginalCellIds", "vtkGhostType")


def cell_from_mesh(mesh: Any, array: str | None = None, *, element: str = "fourier") -> Cell:
    """Return the cell of a regular quad or hex mesh: a scikit-fem mesh, a meshio mesh, or a file.

    The labels come from the cell data ``array``, or count the element sets (which ``array`` may list, with commas);
    ``cell.sets`` gives them by name. ``cell.to_host(field)`` puts a result in the mesh's element order.
    """
    if isinstance(mesh, str | PathLike):
        return open_image(Path(mesh), Options(array=array)).cell(element=element)
    if hasattr(mesh, "cells"):
        return _from_meshio(mesh, array).cell(element=element)
    if (
        not hasattr(mesh, "t")
        or mesh.t.shape[0] != 2 ** mesh.dim()
        or mesh.dim() == 1
        or mesh.p.shape[1] != mesh.t.max() + 1
    ):
        raise InputError(
            f"the mesh is not a full regular grid: a {type(mesh).__name__} has no linear quadrilaterals or bricks"
        )
    labels, names = labels_from_sets(mesh.subdomains or {}, mesh.nelements, array)
    return mesh_image(mesh.p.T, mesh.t.T, labels, np.arange(mesh.nelements), names=names).cell(element=element)


def open_mesh(path: Path, options: Options) -> Image:
    import meshio

    if path.suffix.lower() not in meshio.extension_to_filetypes:
        raise InputError(f"no reader knows the suffix '{path.suffix}'; for raw data give shape and dtype in [cell]")
    check_fits(4 * path.stat().st_size, "reading it")
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            mesh = meshio.read(path)
        except SystemExit:  # how meshio reports a file that it cannot parse
            raise InputError("meshio cannot read it") from None
    return _from_meshio(mesh, options.array)


def _from_meshio(mesh: Any, array: str | None) -> Image:
    """Faces and edges that mark boundaries are passed over; elements count in the order of the solid blocks."""
    top = max((block.dim for block in mesh.cells), default=0)
    solid = [number for number, block in enumerate(mesh.cells) if block.dim == top]
    kinds = {mesh.cells[number].type for number in solid}
    if not kinds or kinds - {"quad", "hexahedron", "pixel", "voxel"}:
        found = ", ".join(sorted(kinds)) or "no"
        raise InputError(
            f"the mesh is not a full regular grid: it has {found} elements, and not only quad or hexahedron"
        )
    corners = np.concatenate([mesh.cells[number].data for number in solid])
    starts = np.cumsum([0, *(len(mesh.cells[number].data) for number in solid)])
    data = {name: np.concatenate([blocks[n] for n in solid]) for name, blocks in mesh.cell_data.items()}
    data = {name: values.ravel() for name, values in data.items() if values.size == len(corners)}
    sets = {
        name: np.concatenate(
            [start + np.asarray([] if blocks[n] is None else blocks[n], int) for start, n in zip(starts, solid)]
        )
        for name, blocks in mesh.cell_sets.items()
        if not name.startswith("gmsh:")
    }
    whole = {name: values for name, values in data.items() if (values == np.rint(values)).all()}
    candidates = {name: values for name, values in whole.items() if name not in _BOOKKEEPING}
    by_data = array in whole or (bool(candidates) and (not sets or (array is None and "gmsh:physical" in whole)))
    if by_data:
        chosen = array if array in whole else pick_array(candidates, array)
        labels = whole[chosen].astype(np.int64)
        tags = mesh.field_data.items() if chosen == "gmsh:physical" else ()
        names = {name: [int(tag[0])] for name, tag in tags if tag[1] == top}
    else:
        labels, names = labels_from_sets(sets, len(corners), array)
    return mesh_image(np.asarray(mesh.points, float), corners, labels, np.arange(len(corners)), names=names)


def write_mesh(path: Path, cell: Cell) -> None:
    """Write the FE reference's mesh with the phase of each element."""
    import meshio
    from skfem.io.meshio import to_meshio

    from fe_spectral_skfem.periodic import tensor_mesh

    mesh, indices = tensor_mesh(cell)
    phases = cell.phases[tuple(indices[:, mesh.t].min(axis=1))].ravel()
    points = np.pad(mesh.p.T, ((0, 0), (0, 3 - len(indices)))) + cell.origin
    (block,) = to_meshio(mesh, encode_cell_data=False).cells
    edges = points[block.data[0, [1, 3, 4 % block.data.shape[1]]]] - points[block.data[0, 0]]
    inverted = np.linalg.det(edges[: len(indices), : len(indices)]) < 0
    corners = block.data[:, [0, 3, 2, 1, 4, 7, 6, 5][: block.data.shape[1]]] if inverted else block.data
    with replacing(path) as scratch:
        meshio.write(scratch, meshio.Mesh(points, [(block.type, corners)], cell_data={"phase": [phases]}))
