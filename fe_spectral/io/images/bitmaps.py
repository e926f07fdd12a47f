"""PNG, GIF, BMP, JPEG, WebP and PNM, each through a library that returns its stored values.

Pillow reads the headers and puts the frames of an animation together. Another library decodes what Pillow alters: it
keeps only the high byte of 16-bit colour, and stretches a PNM to 255.
"""

import dataclasses
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import Values
from fe_spectral.io.images.lengths import from_density
from fe_spectral.io.images.pages import (
    COLOUR,
    ORIENTATION_TAG,
    PALETTE,
    WHITE_IS_ZERO,
    Page,
    Pages,
    most_pixels,
    upright,
)

#: Where a PNG gives the bits of a sample and its colour type, and the number of samples by that type.
_PNG_BITS, _PNG_TYPE = 24, 25
_PNG_SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
#: Where a BMP gives the size of its header and the bits of a pixel; OS/2's header is shorter.
_BMP_HEADER_SIZE, _BMP_BITS, _OS2_BITS, _OS2_HEADER = 14, 28, 24, 12
_BITS_OF_MODE = {"1": 1, "L": 8}
#: Pillow's names for rows of palette indices, by their bits.
_PACKINGS = {1: "P;1", 4: "P;4", 8: "P"}
#: A JPEG's further pictures are previews, and no slices.
_ANIMATED = ("PNG", "GIF", "WEBP")
_settings_lock = threading.RLock()


@contextmanager
def _settings(keep_indices: bool = False) -> Iterator[None]:
    """Pillow's settings are global. The limit on size is to be ours; a GIF may keep its indices while it can."""
    from PIL import GifImagePlugin, Image

    with _settings_lock, warnings.catch_warnings(action="ignore"):  # about EXIF tags, which cameras often get wrong
        before = Image.MAX_IMAGE_PIXELS, GifImagePlugin.LOADING_STRATEGY
        Image.MAX_IMAGE_PIXELS = most_pixels()
        strategies = GifImagePlugin.LoadingStrategy
        GifImagePlugin.LOADING_STRATEGY = (
            strategies.RGB_AFTER_DIFFERENT_PALETTE_ONLY if keep_indices else strategies.RGB_AFTER_FIRST
        )
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS, GifImagePlugin.LOADING_STRATEGY = before


def _opened(path: Path) -> Any:
    import PIL.Image

    with _settings():
        return PIL.Image.open(path, formats=("PNG", "GIF", "BMP", "JPEG", "WEBP"))


def _palette(picture: Any) -> Values:
    """Return 256 rows of RGBA. Pillow drops a palette of black and white, or of all greys in their order."""
    palette = np.full((256, 4), 255, np.uint8)
    if picture.mode == "P":
        colours = np.reshape(picture.getpalette(), (-1, 3))[:256]
        palette[: len(colours), :3] = colours
    else:
        palette[:, :3] = np.minimum(np.arange(256) * (255 if picture.mode == "1" else 1), 255)[:, None]
    transparency = picture.info.get("transparency")
    if isinstance(transparency, bytes):
        palette[: len(transparency), 3] = list(transparency)
    elif transparency is not None:
        palette[transparency, 3] = 0
    return palette


def _is_indexed(picture: Any) -> bool:
    return picture.mode == "P" or (picture.format in ("GIF", "BMP") and picture.mode in _BITS_OF_MODE)


def _page(picture: Any) -> Page:
    if picture.mode == "CMYK":
        return Page(np.asarray(picture.convert("RGB")))
    values = np.asarray(picture, np.uint8 if picture.mode == "1" else None)
    return Page(values, _palette(picture) if _is_indexed(picture) else None)


def _by_pillow(path: Path, keep_indices: bool = False) -> Pages:
    def read(numbers: Sequence[int]) -> Iterator[Page]:
        with _opened(path) as picture:
            for number in numbers:
                with _settings(keep_indices):
                    picture.seek(number)
                    if picture.size != (pages.width, pages.height):
                        raise InputError(f"it is damaged: frame {number + 1} lies outside the picture")
                    page = _page(picture)
                yield page

    with _opened(path) as picture, _settings():
        kind = PALETTE if _is_indexed(picture) else "8-bit grey" if picture.mode == "L" else COLOUR
        density = picture.info.get("jfif_density") or picture.info.get("dpi", (1, 1))
        pages = Pages(1, picture.height, picture.width, read, kind, from_density(*density))
        count = picture.n_frames if picture.format in _ANIMATED else 1
        remarks = []
        if count > 1:
            remarks.append(f"its {count} frames are read as slices; writers may merge equal frames, so check the count")
        if picture.info.get("default_image"):
            remarks.append("its default image is no frame of the animation, and is read as the first slice")
        if picture.mode == "CMYK":
            remarks.append("its CMYK pixels are read as the RGB colours that they show")
        palette = bytes(picture.palette.palette) if picture.mode == "P" else picture.mode.encode()
        return dataclasses.replace(pages, count=count, remarks=tuple(remarks), shared_palette=palette)


def _upright(pages: Pages, path: Path) -> Pages:
    import PIL.Image

    with _opened(path) as picture, _settings():
        tags = PIL.Image.Image.getexif(picture)  # a PNG's own method would decode the pixels
        return upright(pages, tags.get(ORIENTATION_TAG, 1))


def open_photo(path: Path) -> Pages:
    """Open a JPEG or a WebP. Pillow does not know JPEG of more than 8 bits."""
    import imagecodecs
    import PIL

    try:
        return _upright(_by_pillow(path), path)
    except PIL.UnidentifiedImageError:
        values = imagecodecs.jpeg8_decode(path.read_bytes())
    kind = COLOUR if values.ndim == 3 else "12-bit grey"
    return Pages(1, values.shape[0], values.shape[1], lambda _: iter([Page(values)]), kind, levels=(0, 2**12 - 1))


def open_gif(path: Path) -> Pages:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 1024))
        if not file.read().rstrip(b"\0\r\n").endswith(b"\0;"):  # Pillow would return the frames that are left
            raise InputError("it is damaged or cut short: it lacks the mark that ends a GIF")
    pages = _by_pillow(path, keep_indices=True)
    try:
        palettes = {None if page.palette is None else page.palette.tobytes() for page in pages.read(range(pages.count))}
    except ValueError:  # Pillow cannot draw a frame of greys over one of indices
        return dataclasses.replace(_by_pillow(path), shared_palette=None)
    return pages if len(palettes) == 1 else dataclasses.replace(pages, shared_palette=None)


def open_png(path: Path) -> Pages:
    import imagecodecs

    pages = _by_pillow(path)
    with _opened(path) as picture:
        picture.verify()
    with path.open("rb") as file:
        header = file.read(_PNG_TYPE + 1)
    bits = header[_PNG_BITS]
    samples = _PNG_SAMPLES[header[_PNG_TYPE]]
    if pages.kind == PALETTE:
        return _upright(pages, path)
    if bits == 16 and samples > 1 and pages.count > 1:
        raise InputError("it is an animation of 16-bit colour or transparency; save the slices as a TIFF stack")

    def read(numbers: Sequence[int]) -> Iterator[Page]:
        if bits == 16 and samples > 1:
            yield Page(imagecodecs.png_decode(path.read_bytes())[..., :samples])
            return
        for page in pages.read(numbers):
            yield Page(page.values >> (8 - bits)) if bits in (2, 4) else page  # the bits are repeated to fill a byte

    kind = COLOUR if samples > 2 else f"{bits}-bit grey"
    return _upright(dataclasses.replace(pages, read=read, kind=kind, levels=(0, 2**bits - 1)), path)


def open_bmp(path: Path) -> Pages:
    """Pillow takes a grey palette for the bit depth, so the rows of such a file are unpacked by its header's depth."""
    import PIL.Image

    pages = _by_pillow(path)
    with path.open("rb") as file:
        header = file.read(_BMP_BITS + 1)
    bits = header[_OS2_BITS if header[_BMP_HEADER_SIZE] == _OS2_HEADER else _BMP_BITS]
    with _opened(path) as picture:
        if _BITS_OF_MODE.get(picture.mode, bits) == bits or picture.info["compression"]:
            return pages
        palette = _palette(picture)
        _, _, start, (_, stride, direction) = picture.tile[0]

    def read(numbers: Sequence[int]) -> Iterator[Page]:
        size = (pages.width, pages.height)
        indices = PIL.Image.frombytes("P", size, path.read_bytes()[start:], "raw", _PACKINGS[bits], stride, direction)
        yield Page(np.asarray(indices), palette)

    return dataclasses.replace(pages, read=read)


def open_pnm(path: Path) -> Pages:
    import netpbmfile

    with netpbmfile.NetpbmFile(path) as pnm:
        height, width, samples, white = pnm.height, pnm.width, pnm.depth, pnm.maxval
        bilevel = pnm.magicnumber in ("P1", "P4")
        if pnm.magicnumber not in ("P1", "P2", "P3"):
            row = -(-width // 8) if bilevel else width * samples * pnm.dtype.itemsize
            surplus = path.stat().st_size - pnm.dataoffset - height * row
            if surplus < 0 or surplus > len("\r\n") or (surplus and pnm.header.endswith("\r")):
                raise InputError("its length does not fit its header: it is damaged, or holds several pictures")

    def read(numbers: Sequence[int]) -> Iterator[Page]:
        values = netpbmfile.imread(path)
        if values.size != height * width * samples:
            raise InputError("it holds several pictures; save them as a folder of slices")
        values = values.reshape((height, width) if samples == 1 else (height, width, samples))
        yield Page(values.astype(np.uint8) if bilevel else values)

    if bilevel:
        return Pages(1, height, width, read, "1-bit grey", levels=(1, 0), remarks=(WHITE_IS_ZERO,))
    return Pages(1, height, width, read, COLOUR if samples > 2 else f"grey up to {white}", levels=(0, white))
