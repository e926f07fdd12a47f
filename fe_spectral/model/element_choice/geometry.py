"""What the arrangement of the phases says about an element's error. All ranks must call, and get one answer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.model.assignment import Assignment
from fe_spectral.model.boundary import DISPLACEMENT, FREE, PERIODIC
from fe_spectral.model.element_choice.limits import SPECK_EXTENT, SPECK_VOLUME
from fe_spectral.model.element_choice.moduli import is_built_in

#: A flag for each material.
Chosen = NDArray[np.bool_]


def _planes(assignment: Assignment, of_label: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Yield a value of the labels over each of this rank's planes of constant x, as [y, z]."""
    for places in assignment.place.reshape(-1, *assignment.cell.shape[1:]):
        yield of_label[places]


def fractions(assignment: Assignment) -> NDArray[np.floating[Any]]:
    """Return the volume fraction of each material."""
    return np.bincount(assignment.material_of_label, assignment.counts) / assignment.grid.total_voxels


def is_layered(assignment: Assignment) -> bool:
    """Return whether the cell is homogeneous or a laminate along an axis, for which every element is exact.

    That does not hold where the layers end on faces that are held or free, nor in a clamped bar with free sides.
    """
    if {DISPLACEMENT, FREE} <= {*assignment.cell.boundary}:
        return False
    kinds = np.arange(len(assignment.labels))
    first_label: dict[str, int] = {}
    for number, material in enumerate(assignment.materials):
        if assignment.is_oriented(number):
            if assignment.cell.orientations and assignment.cell.orientations.per_voxel:
                return False
        elif is_built_in(material):  # any other law may tell its labels apart
            own = assignment.material_of_label == number
            kinds[own] = first_label.setdefault(material.identity(), int(own.argmax()))
    first = next(_planes(assignment, kinds))
    varies = np.zeros(3, int)
    for plane in _planes(assignment, kinds):
        varies |= [(plane != first).any(), (plane != plane[:1]).any(), (plane != plane[:, :1]).any()]
        if varies.sum() > 1:
            break
    varies[0] |= any((other != first).any() for other in assignment.grid.gather(first))
    normals = assignment.grid.sum(varies) > 0
    cut = np.isin(assignment.cell.boundary, (DISPLACEMENT, FREE)) & ~normals
    return not normals.any() or bool(normals.sum() == 1 and not cut.any())


def is_negligible(assignment: Assignment, chosen: Chosen) -> bool:
    """Return whether the chosen materials are absent, or together no more than a speck."""
    if not chosen.any():
        return True
    if fractions(assignment)[chosen].sum() > SPECK_VOLUME:
        return False
    grid = assignment.grid
    along_x, along_y, along_z = (np.zeros(count) for count in grid.shape)
    for x, plane in enumerate(_planes(assignment, chosen[assignment.material_of_label]), grid.start):
        along_x[x] = plane.any()
        along_y += plane.any(axis=1)
        along_z += plane.any(axis=0)
    extents = [(grid.sum(along) > 0).mean() for along in (along_x, along_y, along_z) if len(along) > 1]
    return max(extents) <= SPECK_EXTENT


def thin_share(assignment: Assignment, solid: Chosen) -> float:
    """Return the part of the ``solid`` materials' voxels that have none of their kind on either side along an axis."""
    grid = assignment.grid
    inside = assignment.by_voxel(solid)
    thin = np.zeros_like(inside)
    for axis, faces in enumerate(assignment.cell.boundary):
        along = np.moveaxis(inside, axis, 0)
        before, after = along[-1:], along[:1]
        if axis == 0:
            before, after = grid.from_previous(before.astype(float)) > 0, grid.from_next(after.astype(float)) > 0
        # Beyond a free face there is nothing. A mirror image backs a voxel, and so does a face that is held.
        if faces != PERIODIC and (axis > 0 or grid.start == 0):
            before = np.full_like(before, faces != FREE)
        if faces != PERIODIC and (axis > 0 or grid.stop == grid.shape[0]):
            after = np.full_like(after, faces != FREE)
        padded = np.concatenate([before, along, after])
        thin |= np.moveaxis(~(padded[:-2] | padded[2:]), 0, axis)
    return grid.sum(np.count_nonzero(inside & thin)) / grid.sum(np.count_nonzero(inside))
