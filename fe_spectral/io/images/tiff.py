"""TIFF, through tifffile and imagecodecs: what its samples stand for."""

import logging
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.base.errors import InputError
from fe_spectral.io.images import suffixes
from fe_spectral.io.images.colours import ARRAYS
from fe_spectral.io.images.image import Options, Values, reading
from fe_spectral.io.images.pages import COLOUR, ORIENTATION_TAG, PALETTE, WHITE_IS_ZERO, Page, Pages, upright
from fe_spectral.io.images.tiff_edges import tiff_edges
from fe_spectral.io.images.tiff_planes import Stack, find_stack, select_planes

SIGNATURES = (b"II", b"MM")
#: Values of the tags PhotometricInterpretation, PlanarConfiguration and Compression.
_MINISWHITE, _RGB, _INDEXED, _CMYK, _YCBCR = 0, 2, 3, 5, 6
_PLANAR = 2
_JPEG = (6, 7, 33007, 34892)
#: Colour spaces that are converted to RGB, by Pillow's names and their number of samples.
_CONVERTED = {(_CMYK, 4): "CMYK", (_YCBCR, 3): "YCbCr"}
#: tifffile logs these and carries on, with zeros or fewer pages.
_DAMAGE = re.compile(r"page|corrupt|series|missing|segment|strip|tile", re.IGNORECASE)


def _check_chain(tiff: Any) -> None:
    """Follow the links from page to page. tifffile stops at a broken one, and goes round a long circle for ever."""
    file, layout = tiff.filehandle, tiff.tiff
    seen: set[int] = set()
    offset = tiff.pages.first.offset
    while offset:
        if offset in seen:
            raise InputError("it is damaged: its pages run in a circle")
        seen.add(offset)
        try:
            file.seek(offset)
            (tags,) = struct.unpack(layout.tagnoformat, file.read(layout.tagnosize))
            file.seek(offset + layout.tagnosize + tags * layout.tagsize)
            (offset,) = struct.unpack(layout.offsetformat, file.read(layout.offsetsize))
        except struct.error:
            raise InputError(f"it is damaged or cut short at page {len(seen)}") from None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import tifffile

    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        message = re.sub(r"<.*?> ", "", record.getMessage())
        if record.levelno >= logging.WARNING and _DAMAGE.search(message):
            complaints.append(message)
        return False

    logger = logging.getLogger("tifffile")
    level = logger.level
    logger.setLevel(logging.WARNING)
    logger.addFilter(keep)
    try:
        with tifffile.TiffFile(path) as tiff:
            if not tiff.pages:
                raise InputError("it is damaged or cut short: it has no pages")
            _check_chain(tiff)
            if tiff.series and not complaints:
                yield tiff
    finally:
        logger.removeFilter(keep)
        logger.setLevel(level)
    if complaints:
        raise InputError(f"it is damaged or cut short: {complaints[0].removesuffix('. Missing data are zeroed')}")


def is_one_set(files: Sequence[Path]) -> bool:
    """Return whether these files are the parts of an OME-TIFF, which any one of them stands for."""
    if files[0].suffix.lower() not in suffixes.TIFF:
        return False
    with reading(files[0].name), _opened(files[0]) as tiff:
        if not any(series.is_multifile for series in tiff.series):
            return False
        parts = {page.parent.filename for series in tiff.series for page in series}
    return parts == {path.name for path in files}


def _colour_space(page: Any) -> str | None:
    """Return "RGB", the name of a space that is converted to it, or None if the samples are no colours."""
    if page.photometric == _RGB or (page.photometric == _YCBCR and page.compression in _JPEG):
        return "RGB"
    if page.dtype != np.uint8 or page.compression in _JPEG:  # a JPEG's CMYK may be inverted
        return None
    return _CONVERTED.get((page.photometric, page.samplesperpixel))


def _stack(tiff: Any, options: Options) -> Stack:
    """Return the pages, with S left only as the axis of colours or of grey and alpha."""
    if options.axes == "xyz":
        raise InputError('axes = "xyz": in a picture x runs along a row')
    stack = find_stack(tiff, None if options.array in ARRAYS else options.array, options.axes == "zyx")
    first = stack.series.keyframe
    if first.samplesperpixel == 1:
        return stack._replace(axes=stack.axes.replace("S", "C"))
    # Unless told otherwise, tifffile stores an array whose first size is 3 or 4 as one page of colour planes.
    unnamed = tiff.is_shaped and "axes" not in tiff.shaped_metadata[0] and options.array not in ARRAYS
    if unnamed and first.planarconfig == _PLANAR and stack.axes == "SYX" and options.channel is None:
        remark = f'its {stack.shape[0]} planes are read as slices; if they are colours, set array = "colour" in [cell]'
        return stack._replace(axes="ZYX", remarks=(*stack.remarks, remark))
    if _colour_space(first) or (first.samplesperpixel == 2 and first.planarconfig != _PLANAR):
        as_colours = stack.series.kind == "shaped" and "S" not in stack.axes and options.channel is None
        return stack._replace(axes=stack.axes.replace("C", "S")) if as_colours else stack
    return stack._replace(axes=stack.axes.replace("S", "C"))


def _palette(page: Any) -> Values:
    colours = page.colormap.T
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


def _to_rgb(values: Values, space: str) -> Values:
    import PIL.Image

    return np.asarray(PIL.Image.frombytes(space, values.shape[1::-1], values.tobytes()).convert("RGB"))


def open_tiff(path: Path, options: Options) -> Pages:
    with _opened(path) as tiff:
        stack = _stack(tiff, options)
        planes = select_planes(stack, options)
        edges = tiff_edges(tiff, stack.series, deep=planes.depth > 1)
        first = stack.series.keyframe
        imagej = tiff.imagej_metadata or {}
        orientation = first.tags.valueof(ORIENTATION_TAG, 1)
        # To ImageJ a palette is a look-up table, which only says how to show grey values.
        for_display = imagej and not imagej.get("8bitcolor") and options.colours is None and options.array != "index"
        indexed = first.photometric == _INDEXED and planes.samples == 1 and not for_display
        palettes = [_palette(page) for page in stack.headers or [first]] if indexed else []
    if first.dtype.kind not in "biuf":
        raise InputError(f"its pixels are of {first.dtype}, and not real numbers")
    remarks = list(stack.remarks)
    space = _colour_space(first) if planes.samples > 2 else None
    converted = space if space != "RGB" else None
    if converted:
        remarks.append(f"its {space} pixels are read as the RGB colours that they show; channel in [cell] picks one")
    if "cf" in imagej:
        remarks.append("its stored values are read, without ImageJ's calibration of grey values")
    bits = int(np.max(first.bitspersample))
    levels = (0, 2**bits - 1 if bits <= 16 and not indexed else 255)
    if first.photometric == _MINISWHITE:
        levels = levels[1], levels[0]
        remarks.append(WHITE_IS_ZERO)

    def read(numbers: Sequence[int]) -> Iterator[Page]:
        with _opened(path) as tiff:
            plane = select_planes(_stack(tiff, options), options).read
            for number in numbers:
                values = plane(number)
                if values.dtype == bool:
                    values = values.astype(np.uint8)
                if converted:
                    values = _to_rgb(values, converted)
                yield Page(values, palettes[number % len(palettes)] if indexed else None)

    kind = f"{bits}-bit grey" if first.dtype.kind in "bu" else f"{first.dtype} grey"
    if indexed:
        kind = PALETTE
    elif planes.samples > 2:
        kind = COLOUR
    stored = {palette.tobytes() for palette in palettes}
    shared = stored.pop() if len(stored) == 1 else None
    pages = Pages(planes.depth, planes.height, planes.width, read, kind, edges, levels, tuple(remarks), shared)
    return upright(pages, orientation)
