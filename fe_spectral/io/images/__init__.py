"""Voxel images: the reader is chosen by the file's suffix, and imports its library only then."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from fe_spectral.base import notes, plugins
from fe_spectral.base.errors import InputError
from fe_spectral.io.images import arrays, hdf5, matlab, metaimage, nifti, nrrd, pictures, raw, vtk
from fe_spectral.io.images.image import FILE_KEYS, Image, Options, reading

HDF5 = (".h5", ".hdf5", ".hdf", ".he5", ".dream3d", ".nxs")
_RAW = raw.open_raw, ("shape", "dtype", "offset")
_SCAN_KEYS = ("axes", "channel", "time")
#: Suffixes, their reader, and the keys that mean something to it.
_FORMATS: list[tuple[tuple[str, ...], Callable[..., Image], tuple[str, ...]]] = [
    ((".npy",), arrays.open_npy, ()),
    ((".npz",), arrays.open_npz, ("array",)),
    (pictures.SUFFIXES, pictures.open_picture, ("array", "colours", *_SCAN_KEYS)),
    (HDF5, hdf5.open_hdf5, ("array", *_SCAN_KEYS)),
    (vtk.SUFFIXES, vtk.open_vtk, ("array", "axes")),
    (metaimage.SUFFIXES, metaimage.open_metaimage, _SCAN_KEYS),
    (nrrd.SUFFIXES, nrrd.open_nrrd, _SCAN_KEYS),
    (nifti.SUFFIXES, nifti.open_nifti, _SCAN_KEYS),
    ((".mat",), matlab.open_matlab, ("array", "axes")),
    (raw.SUFFIXES, *_RAW),
]
#: Files that may be read as raw data behind a header, if the case gives their shape.
_ALSO_RAW = (*metaimage.SUFFIXES, *nrrd.SUFFIXES, *nifti.SUFFIXES, ".mat", ".lsm", ".stk", ".pnm")


def _suffix(path: Path) -> str:
    if path.is_dir():
        return ".png"
    return ".nii.gz" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()


def _reader(path: Path, options: Options) -> tuple[Callable[..., Image], tuple[str, ...]]:
    suffix = _suffix(path)
    if suffix in _ALSO_RAW and options.shape is not None:
        notes.assumed(path, "shape is given, so it is read as raw data and its header is passed over")
        return _RAW
    if suffix in raw.PACKED_SUFFIXES and options.shape is None and Path(path.stem).suffix.lower() not in raw.SUFFIXES:
        raise InputError("only raw data, with shape and dtype in [cell], and .nii.gz are read packed; unpack it")
    for suffixes, reader, keys in _FORMATS:
        if suffix in suffixes:
            return reader, keys
    if options.shape is not None:
        return _RAW
    if suffix in plugins.names("readers"):
        return plugins.load("readers", suffix), ("array",)
    if suffix in _mesh_suffixes():
        return plugins.load("readers", "mesh"), ("array",)
    images = [known for suffixes, _, _ in _FORMATS for known in suffixes]
    others = sorted({*plugins.names("readers"), *_mesh_suffixes()} - {*images, "mesh"})
    raise InputError(
        f"no reader knows the suffix '{suffix}'; for raw data give shape and dtype in [cell]. "
        f"Images are read from {' '.join(images)} and folders of slices, and meshes from {' '.join(others)}"
    )


def _mesh_suffixes() -> list[str]:
    if "mesh" not in plugins.names("readers"):
        return []
    import meshio

    return [suffix for suffix in meshio.extension_to_filetypes if suffix.count(".") == 1]


def open_image(path: Path, options: Options, vectors: bool = False) -> Image:
    """Open a file of labels or grey values; with ``vectors``, one that has several numbers a voxel."""
    with reading(path):
        if not (path.is_file() or path.is_dir()):
            raise InputError("it is neither a file nor a folder")
        reader, keys = _reader(path, options)
        for key in FILE_KEYS:
            if getattr(options, key) is not None and key not in keys:
                raise InputError(f"the key '{key}' does not apply to this kind of file")
        if vectors and reader not in (arrays.open_npy, arrays.open_npz, hdf5.open_hdf5, vtk.open_vtk):
            raise InputError("orientations by voxel come from .npy, .npz, HDF5 or VTK files")
        return dataclasses.replace(reader(path, options, True) if vectors else reader(path, options), name=str(path))
