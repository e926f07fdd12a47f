"""Raw files, plain or packed, whose shape and type the case gives."""

import re
from pathlib import Path

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.io.images import suffixes
from fe_spectral.io.images.image import Image, Options
from fe_spectral.io.images.payload import SPACE, Axis, Payload, open_payload

_SIGNATURES = {b"\x1f\x8b\x08": "gzip", b"BZh": "bzip2", b"\xfd7zXZ\0": "xz"}
#: Of the headers that lie beside their raw data and can be read.
_HEADER_SUFFIXES = (".mhd", ".nhdr")


def _dtype(text: str, path: Path) -> np.dtype:
    spelling = text.strip().lower()
    try:
        dtype = np.dtype(spelling)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "biuf":
        raise InputError(f'dtype = {text!r}: expected a number type such as "uint8", "int16" or ">u2"')
    if dtype.itemsize > 1 and spelling[0] not in "<>":
        dtype = dtype.newbyteorder("<")
        notes.assumed(path, f'it is read as little-endian; for big-endian set dtype = ">{dtype.str[1:]}" in [cell]')
    return dtype


def _header_beside(path: Path) -> str | None:
    stem = Path(path.stem).stem if path.suffix.lower() in suffixes.PACKED else path.stem
    return next((stem + suffix for suffix in _HEADER_SUFFIXES if path.with_name(stem + suffix).is_file()), None)


def _check_against_name(path: Path, shape: list[int]) -> None:
    """The number of bytes cannot show that sizes are in the wrong order, but a name such as a_70x50x60.raw can."""
    for spelled in re.findall(r"[0-9]+(?:x[0-9]+)+", path.name.lower()):
        sizes = list(map(int, spelled.split("x")))
        if sizes != shape and sorted(sizes) == sorted(shape):
            notes.warn(f"{path}: its name says {spelled}, but shape = {shape}; the size that varies fastest goes first")


def open_raw(path: Path, options: Options) -> Image:
    size = path.stat().st_size
    header = _header_beside(path)
    if options.shape is None or options.dtype is None:
        needs = f'a raw file ({size} bytes) needs shape = [nx, ny, nz] and dtype, such as "uint8", in [cell]'
        raise InputError(f"{needs}; or name {header} instead" if header else needs)
    if len(options.shape) not in (2, 3):
        raise InputError(f"shape = {options.shape}: expected two or three sizes")
    dtype = _dtype(options.dtype, path)
    offset = options.offset or 0
    nx, ny, nz = (*options.shape, 1)[:3]
    needed = offset + nx * ny * nz * dtype.itemsize
    with path.open("rb") as file:
        start = file.read(8)
    encoding = next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), "raw")
    if needed == size and path.suffix.lower() not in suffixes.PACKED:  # voxels may start like a packed file
        encoding = "raw"
    if encoding == "raw" and needed != size:
        raise InputError(f"shape = {options.shape} of dtype {dtype} makes {needed} bytes, but the file has {size}")
    if header:
        notes.assumed(path, f"{header} beside it is not read; name that file to use its shape and spacing")
    _check_against_name(path, options.shape)
    axes = [Axis(SPACE, count) for count in (nx, ny, nz)]
    return open_payload(Payload([path], dtype, encoding, skip=offset), axes, options)
