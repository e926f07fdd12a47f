"""NIfTI-1 and NIfTI-2. nibabel parses the header; the voxels are read as those of any raw file."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import Image, Options, Values
from fe_spectral.io.images.lengths import decimal
from fe_spectral.io.images.payload import CHANNEL, SPACE, TIME, Axis, Payload, open_payload
from fe_spectral.io.images.placement import placed

_ROLES = (SPACE, SPACE, SPACE, TIME, CHANNEL, CHANNEL, CHANNEL)
#: From NIfTI's coordinates (right, anterior, superior) to ITK's (left, posterior, superior).
_TO_ITK = np.diag([-1.0, -1.0, 1.0, 1.0])
#: The bits of ``xyzt_units`` that are about space, and their meanings.
_SPACE_BITS = 0b111
_UNITS = {1: "m", 2: "mm", 3: "µm"}
#: The header's numbers have single precision.
_ROUNDING = 1e-4


def _header(path: Path) -> tuple[Any, bool]:
    """Return the header as it is stored, without nibabel's repairs, and whether the file is gzipped."""
    import gzip

    import nibabel

    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if packed else path.open("rb") as file:
        block = file.read(nibabel.Nifti2Header.sizeof_hdr)
    for kind in (nibabel.Nifti1Header, nibabel.Nifti2Header):
        if kind.may_contain_header(block):
            return kind(block[: kind.sizeof_hdr], check=False), packed
    raise InputError("it is no NIfTI file")


def _agree(one: Values, other: Values) -> bool:
    return bool(np.abs(one - other).max() <= _ROUNDING * np.abs(one).max())


def _affine(header: Any, path: Path) -> Values | None:
    """Return the matrix from a voxel's indices to its centre, if the header has one."""
    if header["pixdim"][0] == 0:
        header["pixdim"][0] = 1  # the standard's reading of a handedness that is not set
    sform = header.get_sform() if header["sform_code"] > 0 else None
    qform = header.get_qform() if header["qform_code"] > 0 else None
    affine = qform if sform is None else sform
    if affine is None:
        return None
    rank = min(3, header["dim"][0])
    if sform is not None and qform is not None and not _agree(sform[:3, :rank], qform[:3, :rank]):
        notes.assumed(path, "its sform and its qform differ, and the sform is taken")
    elif not _agree(np.linalg.norm(affine[:3, :rank], axis=0), np.abs(header["pixdim"][1 : rank + 1])):
        notes.assumed(path, "its sform and its pixdim give different spacings, and the sform's is taken")
    if affine[0, 0] < 0 and affine[1, 1] < 0:
        notes.assumed(path, "its x and y are taken as ITK and 3D Slicer take them, opposite to NIfTI's own")
        return _TO_ITK @ affine
    return affine


def open_nifti(path: Path, options: Options) -> Image:
    header, packed = _header(path)
    sizes, dtype = header.get_data_shape(), header.get_data_dtype()
    axes = [Axis(role, size) for role, size in zip(_ROLES, sizes)]
    if dtype.names:  # RGB or RGBA
        axes.insert(0, Axis(CHANNEL, len(dtype.names)))
        dtype = dtype[0]
    if dtype.kind not in "iuf":
        raise InputError(f"its voxels are of {dtype}, and not real numbers")
    offset = max(header.get_data_offset(), header.single_vox_offset)
    stored = image = open_payload(Payload([path], dtype, "gzip" if packed else "raw", skip=offset), axes, options)
    slope, intercept = header.get_slope_inter()
    if slope is not None and (slope, intercept) != (1, 0):
        notes.assumed(path, f"its stored values are multiplied by scl_slope = {slope:g}, and {intercept:g} is added")
        image = dataclasses.replace(stored, reader=lambda box: stored.reader(box).astype(float) * slope + intercept)
    image = dataclasses.replace(image, unit=_UNITS.get(int(header["xyzt_units"]) & _SPACE_BITS, ""))
    rank = min(3, len(sizes))
    precision = header["pixdim"].dtype.type
    affine = _affine(header, path)
    if affine is None:
        spacing = [abs(decimal(edge)) for edge in header["pixdim"][1 : rank + 1]]
        return placed(image, spacing, np.eye(rank), None, path, options)
    directions = affine[:3, :rank].T
    spacing = [decimal(precision(edge)) for edge in np.linalg.norm(directions, axis=1)]
    centre = np.array([decimal(precision(coordinate)) for coordinate in affine[:rank, 3]])
    return placed(image, spacing, directions, centre, path, options)
