"""MATLAB files: up to version 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

import functools
import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fe_spectral.base import notes, system
from fe_spectral.base.errors import InputError
from fe_spectral.io.images.arrays import tell_unread_spacing
from fe_spectral.io.images.image import Image, Options, Values, check_fits, pick_array
from fe_spectral.model.sources import Box

_NUMBERS = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_HDF5_VERSION = 2


class _Variable(NamedTuple):
    #: MATLAB's sizes, and a reader of slices in their order.
    shape: tuple[int, ...]
    read: Callable[[tuple[slice, ...]], Values]


def _load(path: Path, name: str, shape: tuple[int, ...]) -> dict[str, Values]:
    """Return a variable, or the fields of a struct, by their paths."""
    check_fits(8 * math.prod(shape), f"{name}, which is read whole,")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "arrays.npz")
        child = system.script_command(Path(__file__).with_name("matlab_child.py"))
        done = subprocess.run([*child, str(path), name, str(copy)], capture_output=True)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"SciPy cannot read {name}: {cause[:200] or 'it is damaged'}")
        with np.load(copy) as arrays:
            return {key.removeprefix("/"): values for key, values in arrays.items()}


def _classic(path: Path) -> dict[str, _Variable]:
    import scipy.io

    load = functools.cache(functools.partial(_load, path))

    def part(name: str, shape: tuple[int, ...], box: tuple[slice, ...]) -> Values:
        return load(name, shape)[name][box]

    found = {}
    for name, shape, kind in scipy.io.whosmat(path):
        if kind in _NUMBERS:
            found[name] = _Variable(shape, functools.partial(part, name, shape))
        elif kind == "struct":
            found.update({key: _Variable(field.shape, field.__getitem__) for key, field in load(name, shape).items()})
    return found


def _hdf5(path: Path) -> dict[str, _Variable]:
    import h5py

    found = {}

    def part(name: str, box: tuple[slice, ...]) -> Values:
        with h5py.File(path, "r") as file:
            dataset = file[name]
            if dataset.external or dataset.is_virtual:
                raise InputError(f"{name} keeps its data in other files")
            check_fits(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize, f"one chunk of {name}")
            return dataset[box[::-1]].T

    def visit(name: str, item: Any) -> None:
        numeric = np.bytes_(item.attrs.get("MATLAB_class", "")).decode() in _NUMBERS
        if numeric and isinstance(item, h5py.Dataset) and not name.startswith("#"):  # "#refs#" holds cells' contents
            found[name] = _Variable(item.shape[::-1], functools.partial(part, name))

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return found


def open_matlab(path: Path, options: Options) -> Image:
    import scipy.io.matlab

    found = _hdf5(path) if scipy.io.matlab.matfile_version(path)[0] == _HDF5_VERSION else _classic(path)

    def plausible(variable: _Variable) -> bool:
        return len(variable.shape) in (2, 3) and (len(found) == 1 or sum(size > 1 for size in variable.shape) > 1)

    name = pick_array(found, options.array and options.array.replace(".", "/"), plausible)
    variable = found[name]
    rank = len(variable.shape)
    if rank not in (2, 3):
        raise InputError(f"{name} has the sizes {variable.shape}; expected a 2D or 3D array")
    order = list(range(rank))[:: -1 if options.axes == "zyx" else 1]
    if options.axes is None:
        indices = ", ".join("xyz"[:rank])
        notes.assumed(path, f'{name} is read as {name}({indices}); for the reverse set axes = "zyx" in [cell]')
    tell_unread_spacing(path, found.keys() - {name}, options)
    nx, ny, nz = (*(variable.shape[axis] for axis in order), 1)[:3]

    def read(box: Box) -> Values:
        values = variable.read(tuple(box[axis] for axis in order))
        if values.dtype.kind not in "biuf":
            raise InputError(f"{name} does not hold real numbers")
        return np.atleast_3d(values.transpose(order))

    return Image((nx, ny, nz), read)
