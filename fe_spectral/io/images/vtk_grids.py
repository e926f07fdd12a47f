"""From the grids and arrays of a VTK file to an image."""

import dataclasses
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import Image, Options, Values, from_array, pick_array
from fe_spectral.io.images.named import NamedImage
from fe_spectral.io.images.placement import placed
from fe_spectral.model.sources import Box

_GHOSTS = "vtkGhostType"
_VALID = "vtkValidPointMask"
_BOOKKEEPING = (_GHOSTS, _VALID, "vtkGhostLevels", "vtkOriginalCellIds", "vtkOriginalPointIds", "gmsh:geometrical")
#: Bits of vtkGhostType: a copy from another piece of the grid; a blanked point; a blanked or refined cell.
_DUPLICATE = 1
_HIDDEN_POINT = 2
_HIDDEN_CELL = 32 | 8
#: The cells that can be voxels, and their corners.
_CORNERS = {"Pixel": 4, "Quad": 4, "Voxel": 8, "Hexahedron": 8}


class DataArray(NamedTuple):
    name: str
    file: str
    on_points: bool
    #: The name of each component, which may be empty.
    components: list[str]

    def load(self, count: int) -> Values:
        values = np.load(self.file)
        if len(values) != count:
            places = "points" if self.on_points else "cells"
            raise InputError(f"the array {self.name} has {len(values)} values for {count} {places}")
        return np.asarray(values)


class Source(NamedTuple):
    path: Path
    arrays: list[DataArray]
    #: The file joins the pieces of a parallel run, whose ghost cells are copies of one another.
    is_joined: bool

    def by_name(self) -> dict[str, DataArray]:
        """A name that both cells and points have is told apart as cell/name and point/name."""
        names = [array.name for array in self.arrays]
        places = {False: "cell", True: "point"}
        return {
            f"{places[array.on_points]}/{array.name}" if names.count(array.name) > 1 else array.name: array
            for array in self.arrays
        }

    def flags(self, name: str, on_points: bool, count: int, default: int = 0) -> Values:
        for array in self.arrays:
            if (array.name, array.on_points) == (name, on_points):
                return array.load(count).astype(np.uint8)
        return np.broadcast_to(np.uint8(default), count)


def _is_plausible(array: DataArray, vectors: bool) -> bool:
    return array.name not in _BOOKKEEPING and len(array.components) in ((3, 4) if vectors else (1,))


def _checked(array: DataArray, vectors: bool) -> DataArray:
    if (len(array.components) > 1) != vectors:
        raise InputError(f"the array {array.name} has {len(array.components)} component(s) a voxel")
    return array


def _named(image: Image, name: str, source: Source) -> NamedImage:
    found = source.by_name()
    array = found[name]
    siblings = [
        other
        for other, item in found.items()
        if other != name and item.on_points == array.on_points and _is_plausible(item, vectors=False)
    ]
    fields = vars(dataclasses.replace(image, components=len(array.components)))
    return NamedImage(**fields, array=name, siblings=tuple(siblings), component_names=tuple(array.components))


def structured(
    source: Source, nodes: list[int], steps: Values, first: Values, options: Options, vectors: bool
) -> Image:
    """``steps`` has a row for each stored axis: the way from one point to the next."""
    found = source.by_name()
    name = pick_array(found, options.array, lambda array: _is_plausible(array, vectors))
    array = _checked(found[name], vectors)
    shape = nodes if array.on_points else [max(count - 1, 1) for count in nodes]
    values = _indexed(array.load(math.prod(shape)), shape)
    if options.axes == "zyx":
        raise InputError('axes = "zyx": VTK gives the order of the axes; "xyz" takes them as they are stored')
    if array.on_points:
        notes.assumed(source.path, f"{name} is given on points, each of which is taken as the centre of a voxel")
    absent = _absent(source, nodes, array.on_points)

    def read(box: Box) -> Values:
        for cause, voxels in absent.items():
            if count := int(voxels[box].sum()):
                raise InputError(f"{count} voxels are {cause}; a cell is a full box, so fill them or use crop")
        return values[box]

    steps = _with_flat_axes(steps, shape)
    lengths = np.linalg.norm(steps, axis=1)
    image = dataclasses.replace(from_array(values), reader=read)
    if (steps == np.diag(lengths)).all() and (lengths.all() or options.sized):
        origin = first - lengths / 2 if array.on_points else first
        spacing = tuple(lengths.tolist()) if lengths.all() else None
        image = dataclasses.replace(image, spacing=spacing, origin=tuple(origin.tolist()))
    else:
        centre = first if array.on_points else first + steps.sum(axis=0) / 2
        directions = np.where(lengths[:, None] > 0, steps, np.eye(3))
        image = placed(image, lengths.tolist(), directions, centre, source.path, options)
    return _named(image, name, source)


def _indexed(values: Values, shape: list[int]) -> Values:
    """VTK lets the first axis vary fastest."""
    return values.reshape(*shape[::-1], *values.shape[1:]).swapaxes(0, 2)


def _with_flat_axes(steps: Values, shape: list[int]) -> Values:
    """Give an axis of one voxel and no thickness the finest spacing, in the direction that the others leave free."""
    steps = steps.copy()
    lengths = np.linalg.norm(steps, axis=1)
    for axis in np.flatnonzero((lengths == 0) & np.equal(shape, 1)):
        free = np.abs(steps).sum(axis=0).argmin()
        steps[axis, free] = min(lengths[lengths > 0], default=1.0)
    return steps


def _absent(source: Source, nodes: list[int], on_points: bool) -> dict[str, Values]:
    """Return the voxels that are no part of the grid, by cause."""
    if not any(array.name in (_GHOSTS, _VALID) for array in source.arrays):
        return {}
    cells = [max(count - 1, 1) for count in nodes]
    of_points = _indexed(source.flags(_GHOSTS, True, math.prod(nodes)), nodes)
    of_cells = _indexed(source.flags(_GHOSTS, False, math.prod(cells)), cells)
    valid = _indexed(source.flags(_VALID, True, math.prod(nodes), default=1), nodes)
    blanked = ((of_points & _HIDDEN_POINT) > 0) | (valid == 0)
    hidden_cells = (of_cells & _HIDDEN_CELL) > 0
    if on_points:
        shown = np.zeros(nodes, bool)  # a point is there as long as one of its cells is
        for corner in _corners(nodes):
            shown[corner] |= ~hidden_cells
        blanked |= ~shown
    else:
        blanked = np.any([blanked[corner] for corner in _corners(nodes)], axis=0) | hidden_cells
    absent = {f"blanked ({_GHOSTS} or {_VALID})": blanked}
    if not source.is_joined:
        absent[f"ghosts from another piece ({_GHOSTS})"] = ((of_points if on_points else of_cells) & _DUPLICATE) > 0
    return absent


def _corners(nodes: list[int]) -> list[tuple[slice, ...]]:
    """Return for each corner of a cell the points that are that corner of some cell."""
    return [
        tuple(slice(start, start + max(count - 1, 1)) for start, count in zip(starts, nodes))
        for starts in np.ndindex(*np.minimum(nodes, 2))
    ]


def unstructured(
    source: Source, mesh: dict[str, Values], kinds: list[dict[str, Any]], options: Options, vectors: bool
) -> Image:
    """Faces and edges that mark boundaries are passed over, and so are ghost cells and blanked ones."""
    from fe_spectral.io.images.mesh import mesh_image

    if options.axes:
        raise InputError("the key 'axes' does not apply to a mesh")
    top = max(kind["dimension"] for kind in kinds)
    solid = {kind["name"]: kind["code"] for kind in kinds if kind["dimension"] == top}
    if others := sorted(solid.keys() - _CORNERS.keys()):
        raise InputError(
            f"the mesh is not a full regular grid: it has {', '.join(others).lower()} elements, "
            "and not only quad, pixel, hexahedron or voxel"
        )
    count = len(mesh["types"])
    ghosts = source.flags(_GHOSTS, False, count) & (_DUPLICATE | _HIDDEN_CELL)
    if left_out := np.count_nonzero(ghosts):
        notes.assumed(source.path, f"{left_out} ghost or blanked cells ({_GHOSTS}) are left out")
    kept = np.flatnonzero(np.isin(mesh["types"], list(solid.values())) & (ghosts == 0))
    corners = _corner_points(mesh, kept, _CORNERS[next(iter(solid))])
    image = mesh_image(mesh["points"].astype(float), corners, np.zeros(len(kept), int), np.arange(len(kept)))
    name = _mesh_array(source, kept, count, options, vectors)
    if name is None:
        return image
    assert image.host is not None
    values = _checked(source.by_name()[name], vectors).load(count)[kept[image.host.rows]]
    return _named(dataclasses.replace(image, reader=lambda box: values[box]), name, source)


def _corner_points(mesh: dict[str, Values], kept: Values, count: int) -> Values:
    if not len(kept) or (np.diff(mesh["offsets"])[kept] != count).any():
        raise InputError(f"it has no cells, or some without {count} corners")
    corners = mesh["connectivity"][mesh["offsets"][kept, None] + np.arange(count)]
    if corners.min() < 0 or corners.max() >= len(mesh["points"]):
        raise InputError("a cell has a point that the file does not hold")
    return np.asarray(corners)


def _mesh_array(source: Source, kept: Values, count: int, options: Options, vectors: bool) -> str | None:
    """Return the cell array to read. Without a name, one of whole numbers goes before any of results."""
    found = source.by_name()
    plausible = {name: array for name, array in found.items() if _is_plausible(array, vectors)}
    on_cells = {name: array for name, array in plausible.items() if not array.on_points}
    if options.array is None and not plausible and not vectors:
        notes.assumed(source.path, "it has no array of labels, so all its elements are taken as phase 0")
        return None
    if options.array is not None:
        name = options.array if f"cell/{options.array}" not in found else f"cell/{options.array}"
        name = pick_array(found, name)
    else:
        whole = {name: array for name, array in on_cells.items() if not (array.load(count)[kept] % 1).any()}
        name = pick_array((not vectors and whole) or on_cells or plausible, None)
    if found[name].on_points:
        raise InputError(f"the array {name} is given on points; a mesh needs a value for each cell")
    return name
