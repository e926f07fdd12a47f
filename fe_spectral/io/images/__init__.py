"""Voxel images: the reader is chosen by the file's suffix, and imports its library only then."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from fe_spectral import plugins
from fe_spectral.errors import InputError
from fe_spectral.io.images import arrays, hdf5, pictures, vtk
from fe_spectral.io.images.image import Image, Options, reading

HDF5 = (".h5", ".hdf5", ".hdf", ".he5", ".dream3d", ".nxs")
_RAW = (".raw", ".bin", ".img", ".vol", ".dat")
#: Suffixes, their reader, and the keys that mean something to it.
_FORMATS: list[tuple[tuple[str, ...], Callable[..., Image], tuple[str, ...]]] = [
    ((".npy",), arrays.open_npy, ()),
    ((".npz",), arrays.open_npz, ("array",)),
    (pictures.SUFFIXES, pictures.open_picture, ("array", "colours")),
    (HDF5, hdf5.open_hdf5, ("array", "axes")),
    (vtk.SUFFIXES, vtk.open_vtk, ("array",)),
    (_RAW, arrays.open_raw, ("shape", "dtype", "offset")),
]


def _reader(path: Path, options: Options) -> tuple[Callable[..., Image], tuple[str, ...]]:
    suffix = ".png" if path.is_dir() else path.suffix.lower()
    if suffix == ".vtk" and vtk.declared_nodes(path) is None:
        suffix = ".vtu"  # a legacy file may hold an unstructured mesh
    for suffixes, reader, keys in _FORMATS:
        if suffix in suffixes:
            return reader, keys
    if options.shape is not None:
        return _FORMATS[-1][1:]
    for name in (suffix, "mesh"):
        if name in plugins.names("readers"):
            return plugins.load("readers", name), ("array",)
    raise InputError(f"no reader knows the suffix '{suffix}'; for raw data give shape and dtype in [cell]")


def open_image(path: Path, options: Options, vectors: bool = False) -> Image:
    """Open a file of labels or grey values; with ``vectors``, one that has several numbers a voxel."""
    with reading(path):
        if not (path.is_file() or path.is_dir()):
            raise InputError("it is neither a file nor a folder")
        reader, keys = _reader(path, options)
        for key in ("array", "axes", "shape", "dtype", "offset", "colours"):
            if getattr(options, key) is not None and key not in keys:
                raise InputError(f"the key '{key}' does not apply to this kind of file")
        if vectors and reader not in (arrays.open_npy, arrays.open_npz, hdf5.open_hdf5, vtk.open_vtk):
            raise InputError("orientations by voxel come from .npy, .npz, HDF5 or VTK files")
        return dataclasses.replace(reader(path, options, True) if vectors else reader(path, options), name=str(path))
