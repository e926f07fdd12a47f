"""HDF5, and DREAM.3D files of versions 6 and 7."""

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.cell import Box
from fe_spectral.errors import InputError
from fe_spectral.io.images.image import Image, Options, Values, check_fits, pick_array

log = logging.getLogger("fe_spectral")


def _datasets(file: Any) -> dict[str, Any]:
    import h5py

    found: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and item.shape and len(item.shape) > 1:
            found[name] = item

    file.visititems(visit)
    return found


def _dream3d_geometry(dataset: Any) -> dict[str, Any] | None:
    group = dataset
    while group.name != "/":
        group = group.parent
        if "_SIMPL_GEOMETRY/DIMENSIONS" in group:
            return {key: group[f"_SIMPL_GEOMETRY/{key}"][:3].ravel() for key in ("DIMENSIONS", "SPACING", "ORIGIN")}
        if "_DIMENSIONS" in group.attrs:
            return {key: np.ravel(group.attrs[f"_{key}"]) for key in ("DIMENSIONS", "SPACING", "ORIGIN")}
    return None


def _is_labels(dataset: Any) -> bool:
    if geometry := _dream3d_geometry(dataset):
        return dataset.shape[:3] == tuple(geometry["DIMENSIONS"][::-1]) and dataset.shape[3:] in ((), (1,))
    return dataset.shape[3:] in ((), (1,))


def _attribute(dataset: Any, name: str) -> Any:
    return next((item.attrs[name] for item in (dataset, dataset.parent) if name in item.attrs), None)


def read_rows(path: Path, array: str) -> tuple[Values | None, bool]:
    """Return the dataset if it is a plain table, one row a label; and whether the file is DREAM.3D's."""
    import h5py

    with h5py.File(path, "r") as file:
        found = _datasets(file)
        dataset = found[pick_array(found, array)]
        if dataset.ndim == 2:
            check_fits(dataset.nbytes, array)
        return dataset[()] if dataset.ndim == 2 else None, _dream3d_geometry(dataset) is not None


def open_hdf5(path: Path, options: Options, vectors: bool = False) -> Image:
    import h5py

    with h5py.File(path, "r") as file:
        found = _datasets(file)
        name = pick_array(found, options.array, _is_labels)
        dataset = found[name]
        shape, geometry = dataset.shape, _dream3d_geometry(dataset)
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{name} keeps its data in other files; name one of those instead")
        check_fits(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize, f"one chunk of {name}")
        if not vectors and not _is_labels(dataset):
            raise InputError(f"{name} has shape {shape}, which is not one value for each voxel")
        marked = _attribute(dataset, "permute_order")
        axes = options.axes or ("zyx" if geometry else marked.decode() if isinstance(marked, bytes) else marked)
        spacing = geometry["SPACING"] if geometry else _attribute(dataset, "spacing")
        origin = geometry["ORIGIN"] if geometry else _attribute(dataset, "origin")
    if axes not in (None, "xyz", "zyx"):
        raise InputError(f'{name} is marked as stored in the order {axes!r}; set axes = "xyz" or "zyx" in [cell]')
    if axes is None and not vectors:
        log.info('%s: reading %s as [z, y, x]; if it is [x, y, z], set axes = "xyz" in [cell]', path.name, name)
    rank = min(3, len(shape) - vectors)
    order = list(range(rank))[:: 1 if axes == "xyz" else -1]
    nx, ny, nz = (*(shape[axis] for axis in order), 1)[:3]

    def read(box: Box) -> Values:
        with h5py.File(path, "r") as file:
            values = file[name][tuple(box[axis] for axis in order)]
        values = values.transpose(*order, *range(rank, values.ndim))
        return values.reshape([part.stop - part.start for part in box] + [-1] * vectors)

    def triple(values: Any, last: float) -> tuple[float, ...]:
        # By way of text, so that a float32 0.35 is 0.35.
        return tuple(float(str(value)) for value in (*np.ravel(values), last)[:3])

    return Image(
        (nx, ny, nz),
        read,
        spacing=None if spacing is None or np.size(spacing) not in (2, 3) else triple(spacing, np.min(spacing)),
        origin=(0.0, 0.0, 0.0) if origin is None or np.size(origin) not in (2, 3) else triple(origin, 0.0),
        components=math.prod(shape[rank:]),
    )
