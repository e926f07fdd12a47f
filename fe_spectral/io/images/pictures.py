"""Pictures, TIFF stacks and folders of slices. x runs along a row, y runs up, and z is the page."""

import functools
import logging
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.cell import Box
from fe_spectral.errors import InputError
from fe_spectral.io.images.colours import COLOUR_HINT, colour_labels, drop_alpha, is_grey
from fe_spectral.io.images.image import GREY_HINT, Image, Options, Values, check_fits, read_box, reading

TIFF = (".tif", ".tiff")
SUFFIXES = (*TIFF, ".png", ".bmp", ".gif", ".jpg", ".jpeg", ".pgm", ".pbm", ".ppm", ".webp")


@dataclass(frozen=True)
class Pages:
    """``read`` yields the pages asked for as [row, column] or [row, column, channel], top row first."""

    count: int
    height: int
    width: int
    read: Callable[[Sequence[int]], Iterator[Values]]
    coloured: bool
    spacing: tuple[float, ...] | None = None


def _pillow(path: Path, by_colour: bool) -> Pages:
    import PIL.Image
    import PIL.ImageOps

    def opened() -> Any:
        limit, PIL.Image.MAX_IMAGE_PIXELS = PIL.Image.MAX_IMAGE_PIXELS, None  # our own limit follows
        try:
            return PIL.Image.open(path)
        finally:
            PIL.Image.MAX_IMAGE_PIXELS = limit

    def page(picture: Any) -> Values:
        with warnings.catch_warnings(action="ignore"):
            picture = PIL.ImageOps.exif_transpose(picture)
        if picture.mode in ("CMYK", "YCbCr", "LAB", "HSV", "LA", "PA") or (picture.mode == "P" and by_colour):
            picture = picture.convert("RGBA")
        return np.asarray(picture, np.uint8 if picture.mode == "1" else None)

    def read(numbers: Sequence[int]) -> Iterator[Values]:
        with opened() as picture:
            for number in numbers:
                picture.seek(number)
                yield page(picture)

    with opened() as picture:
        check_fits(16 * picture.width * picture.height, f"a picture of {picture.width} x {picture.height} pixels")
        first, count = page(picture), getattr(picture, "n_frames", 1)
    return Pages(count, first.shape[0], first.shape[1], read, first.ndim == 3)


def _tiff_spacing(tiff: Any) -> tuple[float, ...] | None:
    """Return a calibration. Plain dots per inch are a printing size, and count only for their aspect."""
    page, notes = tiff.pages.first, tiff.imagej_metadata
    if tiff.is_ome:
        sizes = [re.search(rf'PhysicalSize{axis}="([^"]+)"', tiff.ome_metadata) for axis in "XYZ"]
        return tuple(float((size or sizes[0])[1]) for size in sizes) if sizes[0] else None  # type: ignore[index]
    across, down = page.resolution
    if not (across and down) or (notes is None and across == down and page.resolutionunit <= 2):
        return None
    return 1 / across, 1 / down, abs(float((notes or {}).get("spacing", 1 / across)))


def _full_pages(tiff: Any) -> list[int]:
    """Return the numbers of the pages that are no thumbnails."""
    numbers, seen = [], set()
    for number, page in enumerate(tiff.pages):
        if page.offset in seen:
            raise InputError("it is damaged: its pages run in a circle")
        seen.add(page.offset)
        numbers += [number] * (not page.is_reduced)
    return numbers


def _tiff(path: Path, by_colour: bool) -> Pages:
    import tifffile

    class Damage(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            complaints.append(record.getMessage())

    complaints: list[str] = []
    logger, handler = logging.getLogger("tifffile"), Damage()
    logger.addHandler(handler)
    try:
        with tifffile.TiffFile(path) as tiff:
            first, notes, spacing = tiff.pages.first, tiff.imagej_metadata or {}, _tiff_spacing(tiff)
            check_fits(4 * first.nbytes, f"a page of shape {first.shape}")
            numbers = _full_pages(tiff)
            extra = {axis: n for axis, n in zip(tiff.series[0].axes, tiff.series[0].shape) if axis not in "YXS"}
            order, turned = tiff.byteorder, first.tags.valueof("Orientation", 1) != 1
            decodable = (
                first.compression in tifffile.TIFF.DECOMPRESSORS and first.predictor in tifffile.TIFF.UNPREDICTORS
            )
    finally:
        logger.removeHandler(handler)
    if any("page" in complaint or "corrupt" in complaint for complaint in complaints):
        raise InputError(f"it is damaged or cut short: {complaints[0]}")
    if len(extra) > 1:
        raise InputError(f"it has the axes {extra} besides x and y; save one channel and one time as a plain stack")
    if turned or not decodable or first.bitspersample in (2, 4) or (by_colour and first.photometric == 3):
        pages = _pillow(path, by_colour)
        return Pages(
            len(numbers),
            pages.height,
            pages.width,
            lambda ns: pages.read([numbers[n] for n in ns]),
            pages.coloured,
            spacing,
        )
    height, width, samples = first.imagelength, first.imagewidth, first.samplesperpixel
    # tifffile stores a stack whose first or last size is 3 or 4 as one RGB page, unless told otherwise.
    if samples > 1 and first.planarconfig == 2 and first.shaped_description and len(numbers) == 1:
        stack = functools.cache(lambda: tifffile.imread(path))
        return Pages(samples, height, width, lambda ns: (stack()[n] for n in ns), False, spacing)
    hidden = notes.get("images", 1) if len(numbers) == 1 and samples == 1 and first.is_contiguous else 1

    def read(wanted: Sequence[int]) -> Iterator[Values]:
        with tifffile.TiffFile(path) as tiff, path.open("rb") as file:
            for n in wanted:
                if hidden > 1:  # ImageJ describes only the first page of a large stack
                    box = slice(n, n + 1), slice(0, height), slice(0, width)
                    yield read_box(
                        file, first.dataoffsets[0], first.dtype.newbyteorder(order), (hidden, height, width), box
                    )[0]
                    continue
                page = tiff.pages[numbers[n]]
                if (page.shape, page.dtype) != (first.shape, first.dtype):
                    raise InputError(
                        f"page {n + 1} is {page.shape} of {page.dtype}, "
                        f"unlike the first: {first.shape} of {first.dtype}"
                    )
                values = page.asarray()
                yield np.moveaxis(values, 0, -1) if samples > 1 and page.planarconfig == 2 else values

    return Pages(max(hidden, len(numbers)), height, width, read, samples > 1, spacing)


def _pages(path: Path, by_colour: bool) -> Pages:
    return (_tiff if path.suffix.lower() in TIFF else _pillow)(path, by_colour)


def _natural(path: Path) -> list[Any]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", path.stem.casefold()))]


def _folder(folder: Path, by_colour: bool) -> Pages:
    files = [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and not path.name.startswith(".")]
    if not files:
        raise InputError(f"the folder holds no slices ({', '.join(SUFFIXES)})")
    files.sort(key=_natural)
    series = {(*_natural(path)[::2], path.suffix.lower()[:4]): path.name for path in files}
    if len(series) > 1:
        raise InputError(f"the folder mixes series, such as {' and '.join(list(series.values())[:3])}; keep one")
    steps = np.diff([_natural(path)[-2] for path in files]) if len(_natural(files[0])) == 3 else np.zeros(0)
    if len(set(steps)) > 1:
        raise InputError(f"the slices are unevenly numbered after {files[int(np.argmax(steps))].name}; is one missing?")
    with reading(files[0].name):
        first = _pages(files[0], by_colour)

    def read(numbers: Sequence[int]) -> Iterator[Values]:
        for number in numbers:
            with reading(files[number].name):
                pages = _pages(files[number], by_colour)
                if (pages.count, pages.width, pages.height, pages.coloured) != (
                    1,
                    first.width,
                    first.height,
                    first.coloured,
                ):
                    raise InputError(f"a slice must be one page of the size and kind of {files[0].name}")
                yield from pages.read([0])

    return Pages(len(files), first.height, first.width, read, first.coloured, first.spacing)


def open_picture(path: Path, options: Options) -> Image:
    pages = (_folder if path.is_dir() else _pages)(path, options.grey or options.colours is not None)
    packed = pages.coloured and not options.grey and options.colours is None and options.array != "alpha"
    packed = packed and not all(is_grey(drop_alpha(page, options.array)) for page in pages.read(range(pages.count)))

    def read(box: Box) -> Values:
        rows = slice(pages.height - box[1].stop, pages.height - box[1].start)
        parts = [
            colour_labels(drop_alpha(page, options.array)[rows, box[0]], options, packed)[::-1].T.copy()
            for page in pages.read(range(box[2].start, box[2].stop))
        ]
        return np.stack(parts, axis=2)

    shape = pages.width, pages.height, pages.count
    return Image(shape, read, spacing=pages.spacing, hint=COLOUR_HINT if packed else GREY_HINT)
