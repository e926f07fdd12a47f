"""Regular meshes as cells, and a cell's mesh as a file."""

import contextlib
import dataclasses
import io
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral import Cell, InputError
from fe_spectral.extend import (
    Image,
    NamedImage,
    Options,
    Values,
    check_fits,
    labels_from_sets,
    listed,
    mesh_image,
    notes,
    open_image,
    pick_array,
    replacing,
)

_PHYSICAL = "gmsh:physical"
_GEOMETRICAL = "gmsh:geometrical"
_BOOKKEEPING = (_GEOMETRICAL, "gmsh:dim_tags", "vtkOriginalCellIds", "vtkGhostType")
#: The usual reason why meshio fails on a sound file.
_ADVICE = {
    "xdmf": "; for a grid, name the HDF5 file that holds its data",
    "ansys or gmsh": "; from Gmsh, save only the elements of physical groups (Mesh.SaveAll = 0)",
}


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
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            mesh = meshio.read(path)
        except ImportError as error:
            raise InputError(f"meshio needs the package {error.name} to read it") from None
        except PermissionError:
            raise
        except (SystemExit, Exception):  # it exits on a file that it cannot parse, or trips somewhere inside
            formats = " or ".join(meshio.extension_to_filetypes[path.suffix.lower()])
            advice = _ADVICE.get(formats, "")
            raise InputError(f"it is damaged, or a kind of {formats} file that meshio cannot read{advice}") from None
    if complaint := " ".join(said.getvalue().replace("Warning:", "").split()):
        notes.warn(f"{path}: meshio says: {complaint[:200]}")
    return _from_meshio(mesh, options.array, path)


def _from_meshio(mesh: Any, array: str | None, source: object = "the mesh") -> Image:
    """Faces and edges that mark boundaries are passed over; elements count in the order of the solid blocks."""
    top = max((block.dim for block in mesh.cells), default=0)
    solid = [number for number, block in enumerate(mesh.cells) if block.dim == top]
    kinds = {mesh.cells[number].type for number in solid}
    if not kinds or kinds - {"quad", "hexahedron"}:
        found = ", ".join(sorted(kinds)) or "no"
        raise InputError(
            f"the mesh is not a full regular grid: it has {found} elements, and not only quad or hexahedron"
        )
    corners = np.concatenate([mesh.cells[number].data for number in solid])
    points = np.asarray(mesh.points, float)
    if corners.size == 0 or corners.min() < 0 or corners.max() >= len(points):
        raise InputError("it has no elements, or one with a node that it does not hold")
    numbers = np.arange(len(corners))
    data = {name: np.concatenate([blocks[n] for n in solid]) for name, blocks in mesh.cell_data.items()}
    data = {name: values.ravel() for name, values in data.items() if values.size == len(corners)}
    sets = _element_sets(mesh, solid)
    chosen = _label_array(mesh, data, sets, array, source)
    if chosen is None:
        labels, names = labels_from_sets(sets, len(corners), array)
        return mesh_image(points, corners, labels, numbers, names=names)
    names = {}
    if chosen == _PHYSICAL:
        tags = {name: int(tag[0]) for name, tag in mesh.field_data.items() if tag[1] == top}
        data[chosen], names = _physical_groups(data[chosen], tags, sets, source)
    image = mesh_image(points, corners, np.zeros_like(numbers), numbers, names=names)
    assert image.host is not None
    values = data[chosen][image.host.rows]  # as they are stored, since grey values may yet be thresholded
    return NamedImage(**vars(dataclasses.replace(image, reader=lambda box: values[box])), array=chosen)


def _physical_groups(
    first: Values, tags: dict[str, int], sets: dict[str, Values], source: object
) -> tuple[Values, dict[str, list[int]]]:
    """Return a tag for each element, and the tags by name.

    An element may be in several groups, of which meshio gives the ``first``. A group of all elements gives way.
    """
    labels = first.copy()
    of_all = [tag for name, tag in tags.items() if len(sets.get(name, ())) == len(labels)]
    parts = {name: sets[name] for name, tag in tags.items() if name in sets and tag not in of_all}
    for name, members in parts.items():
        labels[members[np.isin(labels[members], of_all)]] = tags[name]
    hidden = [name for name, members in parts.items() if (labels[members] != tags[name]).any()]
    if hidden:
        told = f"elements of {listed(hidden)} are in an earlier physical group too, and take the label of that"
        notes.assumed(source, f'{told}; to choose the groups, list them as array = "A,B" in [cell]')
    return labels, {name: [tag] for name, tag in tags.items() if name not in hidden}


def _element_sets(mesh: Any, solid: list[int]) -> dict[str, Values]:
    """Return the sets that have members in the ``solid`` blocks."""
    starts = np.cumsum([0, *(len(mesh.cells[number].data) for number in solid)])
    sets = {
        name: np.concatenate(
            [start + np.asarray([] if blocks[n] is None else blocks[n], int) for start, n in zip(starts, solid)]
        )
        for name, blocks in mesh.cell_sets.items()
        if not name.startswith("gmsh:")
    }
    return {name: members for name, members in sets.items() if len(members)}


def _label_array(
    mesh: Any, data: dict[str, Values], sets: dict[str, Values], array: str | None, source: object
) -> str | None:
    """Return the cell array that holds the labels, or None if they count the element sets."""
    if array in data:
        return array
    own = {name: values for name, values in data.items() if name not in _BOOKKEEPING}
    whole = {name: values for name, values in own.items() if (values == np.rint(values)).all()}
    if sets and not (array is None and _PHYSICAL in whole):
        if array is None and whole:
            told = f"its element sets are taken as the phases, and not {listed(list(whole))}"
            notes.assumed(source, f"{told}; array in [cell] overrides this")
        return None
    on_points = [name for name, values in mesh.point_data.items() if values.size == len(mesh.points)]
    on_points = [name for name in on_points if name not in _BOOKKEEPING]
    if array in on_points or (on_points and not own):
        raise InputError(f"{array or listed(on_points)}: given on points; a mesh needs a value for each cell")
    if own or array is not None:
        return pick_array(own if array else whole or own, array)
    others = f"; array = '{_GEOMETRICAL}' takes its volumes" if _GEOMETRICAL in data else ""
    notes.assumed(source, f"it has no array of labels and no sets, so all its elements are taken as phase 0{others}")
    return None


def write_mesh(path: Path, cell: Cell) -> None:
    """Write the FE reference's mesh with the phase of each element."""
    import meshio
    from skfem.io.meshio import to_meshio

    from fe_spectral_skfem.bricks import tensor_mesh

    mesh, indices = tensor_mesh(cell)
    phases = cell.phases[tuple(indices[:, mesh.t].min(axis=1))].ravel()
    points = np.pad(mesh.p.T, ((0, 0), (0, 3 - len(indices)))) + cell.origin
    (block,) = to_meshio(mesh, encode_cell_data=False).cells
    edges = points[block.data[0, [1, 3, 4 % block.data.shape[1]]]] - points[block.data[0, 0]]
    inverted = np.linalg.det(edges[: len(indices), : len(indices)]) < 0
    corners = block.data[:, [0, 3, 2, 1, 4, 7, 6, 5][: block.data.shape[1]]] if inverted else block.data
    with replacing(path) as scratch:
        meshio.write(scratch, meshio.Mesh(points, [(block.type, corners)], cell_data={"phase": [phases]}))
