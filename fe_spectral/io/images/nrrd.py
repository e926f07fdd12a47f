"""NRRD, the format of 3D Slicer. pynrrd parses the header.

It does not read the voxels, since it holds all of them for any crop and does not know data in several files.
"""

import dataclasses
import io
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.base.errors import InputError
from fe_spectral.base.text import decode
from fe_spectral.base.validation import choice
from fe_spectral.io.images.image import Image, Options, Values
from fe_spectral.io.images.lengths import Edges, Length, voxel_spacing
from fe_spectral.io.images.payload import CHANNEL, SPACE, TIME, Axis, Payload, data_files, open_payload
from fe_spectral.io.images.placement import placed

_ENCODINGS = {
    "raw": "raw",
    **dict.fromkeys(("txt", "text", "ascii"), "text"),
    **dict.fromkeys(("gz", "gzip"), "gzip"),
    **dict.fromkeys(("bz2", "bzip2"), "bzip2"),
}
#: The format's other spellings of a field.
_SYNONYMS = {
    "datafile": "data file",
    "lineskip": "line skip",
    "byteskip": "byte skip",
    "axismins": "axis mins",
    "axismaxs": "axis maxs",
    "centers": "centerings",
}
_ROLES = {"domain": SPACE, "space": SPACE, "???": SPACE, "none": SPACE, "time": TIME}
_LONGEST_LINE = 2**20
Header = dict[str, Any]


def _header(path: Path) -> tuple[Header, list[str], int]:
    """Return the fields, any list of data files, and where the header ends."""
    import nrrd

    fields, listed = [], []
    with path.open("rb") as file:
        magic = decode(file.readline(_LONGEST_LINE))
        if not magic.startswith("NRRD"):
            raise InputError("it is no NRRD file")
        while line := decode(file.readline(_LONGEST_LINE)).strip():
            key, _, value = line.partition(":")
            key = _SYNONYMS.get(key.lower(), key.lower())
            if not value.startswith("="):  # a program's own "key:=value" says nothing of the voxels
                fields.append(f"{key}:{value}")
            if key == "data file" and value.split()[:1] == ["LIST"]:
                listed = decode(file.read()).splitlines()
        end = file.tell()
    header = nrrd.read_header([magic, *fields])
    for key in ("type", "dimension", "sizes", "encoding"):
        if key not in header:
            raise InputError(f"its header lacks the field '{key}'")
    for key in ("sizes", "kinds", "spacings", "space directions", "units", "centerings", "axis mins", "axis maxs"):
        if key in header and len(header[key]) != header["dimension"]:
            raise InputError(f"its field '{key}' does not have {header['dimension']} entries, one for each axis")
    return header, listed, end


def _dtype(header: Header, encoding: str) -> np.dtype[Any]:
    """Have pynrrd read one number, since it knows the many names of the types."""
    import nrrd

    one = {"type": header["type"].lower(), "dimension": 1, "sizes": np.ones(1, int), "encoding": "raw"}
    if "endian" in header or encoding == "text":
        one["endian"] = header.get("endian", "little").lower()
    try:
        return nrrd.read_data(one, io.BytesIO(bytes(8))).dtype
    except (KeyError, ValueError):
        raise InputError(f"type: {header['type']} is no type of number") from None


def _payload(header: Header, listed: list[str], end: int, path: Path) -> Payload:
    encoding = _ENCODINGS[choice("encoding", header["encoding"], _ENCODINGS)]
    files, start = (data_files(header["data file"], listed, path), 0) if "data file" in header else ([path], end)
    if lines := header.get("line skip", 0):
        if len(files) > 1:
            raise InputError("line skip is not read for data in several files")
        with files[0].open("rb") as file:
            file.seek(start)
            start += sum(len(line) for _, line in zip(range(lines), file))
    skip = header.get("byte skip", 0)
    if encoding == "text":
        start, skip = start + skip, 0
    return Payload(files, _dtype(header, encoding), encoding, start, skip)


def _roles(header: Header) -> list[str]:
    roles = [_ROLES.get(kind.lower(), CHANNEL) for kind in header.get("kinds", ["domain"] * header["dimension"])]
    for axis, direction in enumerate(header.get("space directions", ())):
        if direction is None or np.isnan(direction).all():
            roles[axis] = TIME if roles[axis] == TIME else CHANNEL
        elif len(direction) == 4 and not np.any(direction[:3]):  # as ITK writes a fourth axis
            roles[axis] = TIME
    return roles


def _by_directions(header: Header, axes: list[int]) -> tuple[Any, Values, Values | None]:
    vectors = np.array([header["space directions"][axis][:3] for axis in axes], float)
    centre = header.get("space origin")
    if units := header.get("space units"):
        factors = np.array([Length(1.0, unit).to(units[0]) for unit in units[:3]])
        vectors = vectors * factors
        centre = None if centre is None else centre[:3] * factors
    return np.linalg.norm(vectors, axis=1).tolist(), vectors, centre


def _by_axes(header: Header, axes: list[int], path: Path, options: Options) -> tuple[Any, Values, Values | None]:
    """Without a space, each axis has a spacing or two ends, and samples on nodes or in cells."""

    def field(key: str, axis: int, default: Any = np.nan) -> Any:
        return header[key][axis] if key in header else default

    lengths: list[Length | None] = []
    signs, centres = [], []
    for axis in axes:
        on_nodes = field("centerings", axis, "cell") == "node"
        start, step = field("axis mins", axis), field("spacings", axis)
        if np.isnan(step):
            intervals = header["sizes"][axis] - 1 if on_nodes else header["sizes"][axis]
            step = (field("axis maxs", axis) - start) / max(intervals, 1)
        unit = field("units", axis, "")
        lengths.append(None if np.isnan(step) else Length(abs(float(step)), unit))
        signs.append(-1.0 if step < 0 else 1.0)
        centres.append(Length(start if on_nodes else start + step / 2, unit))
    x, y, z = [*lengths, None][:3]
    spacing = voxel_spacing(Edges(x, y, z), len(axes) == 3, path, options)
    if spacing is None:
        return None, np.diag(signs), None
    centre = None
    if not any(np.isnan(length.value) for length in centres):
        centre = np.array([length.to(centres[0].unit) for length in centres])
    return list(spacing[: len(axes)]), np.diag(signs), centre


def open_nrrd(path: Path, options: Options) -> Image:
    header, listed, end = _header(path)
    roles = _roles(header)
    axes = [Axis(role, int(size)) for role, size in zip(roles, header["sizes"])]
    image = open_payload(_payload(header, listed, end, path), axes, options)
    in_space = [axis for axis, role in enumerate(roles) if role == SPACE]
    if "space directions" in header:
        spacing, directions, centre = _by_directions(header, in_space)
    else:
        spacing, directions, centre = _by_axes(header, in_space, path, options)
    units = header.get("space units") or [header["units"][axis] for axis in in_space if "units" in header] or [""]
    return placed(dataclasses.replace(image, unit=units[0]), spacing, directions, centre, path, options)
