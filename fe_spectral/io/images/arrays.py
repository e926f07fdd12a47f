""".npy and .npz."""

import math
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import MAX_SCANNED, Image, Options, Values, check_fits, pick_array, read_box
from fe_spectral.model.sources import Box

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
#: What people call the edges of a voxel or of the cell, or the coordinates of the voxels.
_LIKE_A_SPACING = re.compile(r"spacing|resolution|(voxel|pixel)_?size|(^|/)([dhl]?[xyz]|size|scale)$", re.IGNORECASE)


def tell_unread_spacing(path: Path, others: Iterable[str], options: Options) -> None:
    """Say so if one of a file's other arrays looks like a spacing, for which the format has no convention."""
    found = sorted(filter(_LIKE_A_SPACING.search, others))
    if found and not options.sized:
        notes.assumed(path, f"its array '{found[0]}' is not read and voxels are taken as cubes; give size in [cell]")


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    first = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)


def _open_array(opener: Opener, available: int, vectors: bool) -> Image:
    with opener() as file:
        (shape, fortran, dtype) = _header(file)
        offset = file.tell()
    if dtype.kind not in "biuf":
        raise InputError(f"it holds {dtype} and not numbers; pickled objects are never loaded")
    if len(shape) - vectors not in (2, 3):
        raise InputError(f"expected a 2D or 3D array{' of vectors' * vectors}, found shape {shape}")
    if offset + math.prod(shape) * dtype.itemsize > available:
        raise InputError(f"its header promises shape {shape} of {dtype}, more than the file holds")
    nx, ny, nz = (*shape[: len(shape) - vectors], 1)[:3]
    full = (nx, ny, nz, *shape[len(shape) - vectors :])

    def read(box: Box) -> Values:
        with opener() as file:
            if not fortran:
                return read_box(file, offset, dtype, full, box)
            check_fits(math.prod(full[3:]) * 8, "one voxel")
            starts = [offset + c * nx * ny * nz * dtype.itemsize for c in range(math.prod(full[3:]))]
            parts = [read_box(file, start, dtype, (nz, ny, nx), box[::-1]).T for start in starts]
            return np.stack(parts, axis=-1) if vectors else parts[0]

    return Image((nx, ny, nz), read, components=math.prod(full[3:]))


def open_npy(path: Path, options: Options, vectors: bool = False) -> Image:
    return _open_array(lambda: path.open("rb"), path.stat().st_size, vectors)


def open_npz(path: Path, options: Options, vectors: bool = False) -> Image:
    with zipfile.ZipFile(path) as archive:
        members = {info.filename[:-4]: info for info in archive.infolist() if info.filename.endswith(".npy")}

        def plausible(info: zipfile.ZipInfo) -> bool:
            with archive.open(info) as file:
                return len(members) == 1 or len(_header(file)[0]) - vectors in (2, 3)

        member = members[pick_array(members, options.array, plausible)]
    if not vectors:
        tell_unread_spacing(path, (name for name, other in members.items() if other is not member), options)
    if member.file_size > MAX_SCANNED:
        raise InputError(f"it unpacks to {member.file_size} bytes, over the limit of 16 GiB; save it as .npy or raw")

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            yield file

    return _open_array(opener, member.file_size, vectors)
