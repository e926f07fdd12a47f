"""Voxels stored one after another: plain, packed or as text, in one file or several.

Raw, MetaImage, NRRD and NIfTI files share this reader, which takes a crop from a plain file without holding the rest.
"""

import bz2
import functools
import gzip
import io
import lzma
import math
import zlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from fe_spectral.base.errors import InputError
from fe_spectral.base.text import find_file
from fe_spectral.io.images.image import Image, Options, Values, check_fits, pick_index, read_box
from fe_spectral.model.sources import Box

#: What an axis stands for.
SPACE, CHANNEL, TIME = "space", "channel", "time"
#: A ``skip`` which says that the voxels are the last bytes.
AT_END = -1
#: The most bytes that may lie before voxels at the end of a packed stream.
_LONGEST_HEADER = 2**20
_PACKED: dict[str, Callable[[IO[bytes]], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


class Axis(NamedTuple):
    role: str
    size: int


@dataclass(frozen=True)
class Payload:
    """Each of ``files`` holds an equal share of the voxels."""

    files: Sequence[Path]
    dtype: np.dtype[Any]
    #: "raw", "text", "zlib", "gzip", "bzip2" or "xz".
    encoding: str = "raw"
    #: Where the encoded data start in a file, and how many bytes to pass over once they are decoded.
    start: int = 0
    skip: int = 0

    def offset(self, name: str, held: int, needed: int) -> int:
        """Return where the voxels start among ``held`` decoded bytes."""
        offset = max(0, held - needed) if self.skip == AT_END else self.skip
        # Programs that write a header may end the file with a line break.
        if not 0 <= held - offset - needed <= (len("\r\n") if self.start and self.encoding == "raw" else 0):
            amount = "more" if held > offset + needed and self.encoding != "raw" else held - offset
            raise InputError(f"its shape and type make {needed} bytes, but {name} holds {amount}")
        return offset

    def decoded(self, path: Path, needed: int) -> bytes:
        """Return one file's share, unpacking little more than is promised."""
        most = needed + 1 + (_LONGEST_HEADER if self.skip == AT_END else self.skip)
        with path.open("rb") as file:
            file.seek(self.start)
            if self.encoding == "raw":
                data = file.read()
            elif self.encoding == "text":
                data = np.array(file.read().replace(b",", b" ").split(), self.dtype).tobytes()
            elif self.encoding == "zlib":
                stream = zlib.decompressobj(zlib.MAX_WBITS | 32)  # with a zlib or a gzip header
                data = stream.decompress(file.read(), most)
                if len(data) < most and not stream.eof:
                    raise InputError("the file ends before its data do")
            else:
                data = _PACKED[self.encoding](file).read(most)
        if len(data) >= most and self.skip == AT_END and self.encoding != "raw":
            raise InputError(f"{path.name} unpacks to much more than the {needed} bytes that its shape and type make")
        offset = self.offset(path.name, len(data), needed)
        return data[offset : offset + needed]


def _stream(payload: Payload, size: int) -> tuple[Callable[[], AbstractContextManager[IO[bytes]]], int]:
    """Return a way to open the plain voxels, and where they start. One plain file is read by parts."""
    first = payload.files[0]
    if len(payload.files) == 1 and payload.encoding == "raw":
        offset = payload.offset(first.name, first.stat().st_size - payload.start, size)
        return lambda: first.open("rb"), payload.start + offset
    share, rest = divmod(size, len(payload.files))
    if rest:
        raise InputError(f"its {size} bytes cannot be shared among {len(payload.files)} files")

    @functools.cache
    def whole() -> bytes:
        check_fits(size, "it is not one plain file, and unpacking it")
        return b"".join(payload.decoded(path, share) for path in payload.files)

    return lambda: io.BytesIO(whole()), 0


def open_payload(payload: Payload, axes: Sequence[Axis], options: Options) -> Image:
    """Return the chosen channel and time. ``axes`` start with the one that varies fastest."""
    if min(axis.size for axis in axes) < 1:
        raise InputError(f"its sizes {[axis.size for axis in axes]} are not all positive")
    if payload.skip < AT_END:
        raise InputError(f"its header asks to skip {payload.skip} bytes")
    axes = [axis for axis in axes if axis.role == SPACE or axis.size > 1]
    places = [number for number, axis in enumerate(axes) if axis.role == SPACE]
    others = {axis.role: axis.size for axis in axes if axis.role != SPACE}
    if len(places) not in (2, 3) or places[-1] - places[0] >= len(places) or len(places) + len(others) < len(axes):
        told = ", ".join(f"{axis.role} {axis.size}" for axis in axes)
        raise InputError(f"it has the axes {told}, which do not make a 2D or 3D image")
    chosen = {role: pick_index(role, others.get(role, 1), options) for role in (CHANNEL, TIME)}
    nx, ny, nz = [*(axes[place].size for place in places), 1][:3]
    strides = [math.prod(axis.size for axis in axes[:number]) for number in range(len(axes) + 1)]
    first = sum(chosen.get(axis.role, 0) * stride for axis, stride in zip(axes, strides))
    per_voxel = strides[places[0]]
    component = first % per_voxel
    opener, offset = _stream(payload, strides[-1] * payload.dtype.itemsize)
    offset += (first - component) * payload.dtype.itemsize

    def read(box: Box) -> Values:
        with opener() as file:
            return read_box(file, offset, payload.dtype, (nz, ny, nx, per_voxel), box[::-1])[..., component].T

    return Image((nx, ny, nz), read)


def data_files(entry: str, listed: Sequence[str], header: Path) -> list[Path]:
    """Return the files that a MetaImage or NRRD header names: one, a list, or a pattern with first, last and step."""
    words = entry.split()
    numbers: list[int] = []
    while "%" in entry and len(words) > 1 and words[-1].lstrip("-").isdigit():
        numbers.insert(0, int(words.pop()))
    if words[0].upper() == "LIST":
        return [find_file(name, header.parent) for name in listed if name.strip()]
    if len(numbers) < 2:
        return [find_file(entry, header.parent)]
    first, last, step = [*numbers, 1][:3]
    series = range(first, last + (1 if step > 0 else -1), step)
    return [find_file(" ".join(words) % number, header.parent) for number in series]
