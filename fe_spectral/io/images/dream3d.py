"""The layout of DREAM.3D's files: version 6, and version 7, which is also called NX."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import Values
from fe_spectral.io.images.named import GRAIN, PHASE, numbered, speaks_of

_ROOTS = ("DataContainers", "DataStructure")
_FIELDS = ("DIMENSIONS", "SPACING", "ORIGIN")
_MASKS = ("Mask", "GoodVoxels")
#: Version 6 marks a table of phases by this AttributeMatrixType.
_CELL_ENSEMBLE = 11


class Geometry(NamedTuple):
    """An Image Geometry. All is in the order x, y, z."""

    group: Any
    shape: tuple[int, ...]
    spacing: Values
    origin: Values


def geometry_of(dataset: Any) -> Geometry | None:
    group = dataset
    while group.name != "/":
        group = group.parent
        if all(f"_SIMPL_GEOMETRY/{key}" in group for key in _FIELDS):
            shape, spacing, origin = (group[f"_SIMPL_GEOMETRY/{key}"][:3].ravel() for key in _FIELDS)
        elif all(f"_{key}" in group.attrs for key in _FIELDS):
            shape, spacing, origin = (np.ravel(group.attrs[f"_{key}"]) for key in _FIELDS)
        else:
            continue
        return Geometry(group, tuple(map(int, shape)), spacing, origin)
    return None


def is_dream3d(dataset: Any) -> bool:
    return dataset.name.split("/")[1] in _ROOTS or geometry_of(dataset) is not None


def is_by_voxel(dataset: Any) -> bool:
    geometry = geometry_of(dataset)
    return geometry is not None and dataset.shape[:3] == geometry.shape[::-1]


def not_by_voxel(dataset: Any) -> InputError:
    """Return the refusal of an array that lies on no regular grid."""
    if geometry_of(dataset) is None:
        return InputError(f"{dataset.name[1:]} belongs to no Image Geometry; resample it to one in DREAM.3D")
    return InputError(f"{dataset.name[1:]} has shape {dataset.shape}, which is not one value for each voxel")


def row_kind(table: Any) -> str:
    """Return whether a table has a row for each grain or for each phase."""
    matrix = table.parent
    is_ensemble = _CELL_ENSEMBLE in np.ravel(matrix.attrs.get("AttributeMatrixType", [])).tolist()
    if is_ensemble or "CrystalStructures" in matrix or speaks_of(matrix.name.rpartition("/")[2]) == PHASE:
        return PHASE
    return GRAIN


def tell_of_bad_voxels(dataset: Any, part: tuple[slice, ...], values: Values, path: Path) -> bool:
    """Say if a part of the array has voxels that DREAM.3D counts as bad; return whether it has."""
    name = dataset.name.rpartition("/")[2]
    if numbered(name) and not values.all():
        notes.assumed(path, f"{name} is 0 where DREAM.3D found no {numbered(name)}; 0 is taken as one like any other")
        return True
    for mask in _MASKS:
        good = dataset.parent.get(mask)
        if mask != name and good is not None and is_by_voxel(good) and not good[part].all():
            notes.assumed(path, f"its array {mask} marks some voxels as bad; they keep their {name}")
            return True
    return False
