"""MetaImage, the format of ITK: lines of "key = value", and the voxels behind them or in other files.

The header is parsed here because VTK's reader crashes on 64-bit integers and returns zeros for a file that is cut
short, and SimpleITK would add 250 MB to an installation.
"""

import sys
from pathlib import Path

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.base.text import decode
from fe_spectral.base.validation import choice
from fe_spectral.io.images.image import Image, Options, Values
from fe_spectral.io.images.payload import CHANNEL, SPACE, TIME, Axis, Payload, data_files, open_payload
from fe_spectral.io.images.placement import placed

_TYPES = {
    "MET_CHAR": "i1",
    "MET_UCHAR": "u1",
    "MET_SHORT": "i2",
    "MET_USHORT": "u2",
    "MET_INT": "i4",
    "MET_UINT": "u4",
    "MET_LONG": "i4",
    "MET_ULONG": "u4",
    "MET_LONG_LONG": "i8",
    "MET_ULONG_LONG": "u8",
    "MET_FLOAT": "f4",
    "MET_DOUBLE": "f8",
}
_LONGEST_LINE = 2**16


class _Header:
    """Of several keys that mean the same, the first one named here prevails, as in ITK."""

    def __init__(self, path: Path) -> None:
        self._values: dict[str, str] = {}
        with path.open("rb") as file:
            while "elementdatafile" not in self._values:
                line = file.readline(_LONGEST_LINE)
                key, equals, value = decode(line).partition("=")
                if not line or (key.strip() and not equals and not key.startswith("#")):
                    raise InputError('it is no MetaImage header: expected lines of "key = value" up to ElementDataFile')
                self._values[key.strip().lower()] = value.strip()
            self.end = file.tell()
            self.listed = decode(file.read()).splitlines() if value.upper().split()[:1] == ["LIST"] else []

    def text(self, *keys: str, default: str | None = None) -> str:
        found = next((self._values[key.lower()] for key in keys if key.lower() in self._values), default)
        if found is None:
            raise InputError(f"its header lacks {keys[0]}")
        return found

    def flag(self, *keys: str, default: bool = False) -> bool:
        return self.text(*keys, default=str(default))[:1] in ("T", "t", "1")

    def numbers(self, count: int, *keys: str) -> Values | None:
        text = self.text(*keys, default="")
        if not text:
            return None
        try:
            values = np.array(text.split(), float)
        except ValueError:
            values = np.zeros(0)
        if len(values) < count or not np.isfinite(values).all():
            raise InputError(f"{keys[0]} = {text}: expected {count} numbers")
        return values[:count]


def _payload(header: _Header, path: Path) -> Payload:
    code = _TYPES[choice("ElementType", header.text("ElementType").removesuffix("_ARRAY"), _TYPES)]
    big = header.flag("BinaryDataByteOrderMSB", "ElementByteOrderMSB", default=sys.byteorder == "big")
    dtype = np.dtype((">" if big else "<") + code)
    encoding = "zlib" if header.flag("CompressedData") else "raw"
    if not header.flag("BinaryData", default=True):
        encoding = "text"
    entry = header.text("ElementDataFile")
    local = entry.upper() == "LOCAL"
    files = [path] if local else data_files(entry, header.listed, path)
    size = int(header.text("HeaderSize", default="0"))
    start = header.end if local else 0
    return Payload(files, dtype, encoding, size) if size > 0 else Payload(files, dtype, encoding, start, skip=size)


def open_metaimage(path: Path, options: Options) -> Image:
    header = _Header(path)
    if (kind := header.text("ObjectType", default="Image")).lower() != "image":
        raise InputError(f"ObjectType = {kind}: it is no image")
    sizes = [int(word) for word in header.text("DimSize").split()]
    rank = int(header.text("NDims"))
    if rank != len(sizes) or rank not in (2, 3, 4):
        raise InputError(f"NDims = {rank} and DimSize = {sizes}: expected two or three sizes, or four with time")
    axes = [Axis(CHANNEL, int(header.text("ElementNumberOfChannels", default="1")))]
    axes += [Axis(role, size) for role, size in zip((SPACE, SPACE, SPACE, TIME), sizes)]
    image = open_payload(_payload(header, path), axes, options)
    slope = float(header.text("ElementToIntensityFunctionSlope", default="1"))
    if slope != 1 or float(header.text("ElementToIntensityFunctionOffset", default="0")):
        notes.assumed(path, "its stored values are read without its ElementToIntensityFunction, as ITK reads them")
    spacing = header.numbers(rank, "ElementSpacing", "ElementSize")
    if spacing is None and not options.sized:
        notes.assumed(path, "it gives no spacing, so its voxels are taken as cubes; size in [cell] overrides this")
    matrix = header.numbers(rank**2, "TransformMatrix", "Rotation", "Orientation")
    directions = np.eye(rank) if matrix is None else matrix.reshape(rank, rank)
    centre = header.numbers(rank, "Origin", "Offset", "Position")
    return placed(image, None if spacing is None else spacing[:3].tolist(), directions[:3, :3], centre, path, options)
