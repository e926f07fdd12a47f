"""Pictures, stacks and folders of slices. x runs along a row, y runs up, and z is the page."""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.base.validation import listed
from fe_spectral.io.images import bitmaps, slices, suffixes, tiff
from fe_spectral.io.images.colours import ARRAYS, COLOUR_HINT, colour_labels, drop_alpha, is_grey, unlisted_colours
from fe_spectral.io.images.image import GREY_HINT, Image, Options, Values, pick_index
from fe_spectral.io.images.lengths import voxel_spacing
from fe_spectral.io.images.pages import COLOUR, PALETTE, Page, Pages
from fe_spectral.io.images.palettes import PALETTE_HINT, legend, resolve_palettes
from fe_spectral.model.sources import Box

#: A picture is known by its first bytes, since suffixes get changed.
_DECODERS: dict[bytes, Callable[[Path], Pages]] = {
    rb"\x89PNG": bitmaps.open_png,
    rb"GIF8": bitmaps.open_gif,
    rb"BM": bitmaps.open_bmp,
    rb"\xff\xd8|RIFF....WEBP": bitmaps.open_photo,
    rb"P[1-7]\s": bitmaps.open_pnm,
}


def _file(path: Path, options: Options) -> Pages:
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith(tiff.SIGNATURES):
        return tiff.open_tiff(path, options)
    decoder = next((decoder for mark, decoder in _DECODERS.items() if re.match(mark, start, re.DOTALL)), None)
    if decoder is None:
        raise InputError("it does not start like a TIFF, PNG, BMP, GIF, JPEG, WebP or PNM file")
    for key in ("axes", "time"):
        if getattr(options, key) is not None:
            raise InputError(f"the key '{key}' applies to no picture but a TIFF")
    if options.array not in (None, *ARRAYS):
        raise InputError(f"array = {options.array!r}: a picture has the arrays {', '.join(ARRAYS)}")
    return decoder(path) if options.channel is None else _one_channel(decoder(path), options)


def _one_channel(pages: Pages, options: Options) -> Pages:
    def read(numbers: Sequence[int]) -> Iterator[Page]:
        for page in pages.read(numbers):
            samples = np.atleast_3d(page.shown())
            yield Page(samples[..., pick_index("channel", samples.shape[2], options)])

    return dataclasses.replace(pages, read=read, kind="one channel")


def _folder(folder: Path, options: Options) -> Pages:
    files = sorted(
        path for path in folder.iterdir() if path.suffix.lower() in suffixes.PICTURES and path.name[0] != "."
    )
    if not files:
        raise InputError(f"the folder holds no slices ({', '.join(suffixes.PICTURES)})")
    if tiff.is_one_set(files):
        return _file(files[0], options)
    series = slices.in_order(files)
    if strays := slices.strays(files, folder.iterdir()):
        notes.assumed(folder, f"{listed(strays)}: named like a slice, but of a format that is not read, and left out")
    return slices.stacked(series, lambda path: _file(path, options), options.sized)


def _tell_of_unlisted(path: Path, pages: Iterator[Values], colours: list[str], levels: tuple[int, int]) -> None:
    unlisted = {own: nearest for page in pages for own, nearest in unlisted_colours(page, colours, levels).items()}
    for own, nearest in unlisted.items():
        notes.assumed(path, f"much of it is {own}, which is not in colours in [cell] and counts as {nearest}")


def open_picture(path: Path, options: Options) -> Image:
    pages = _folder(path, options) if path.is_dir() else _file(path, options)
    if pages.kind == PALETTE:
        pages = resolve_palettes(pages, options)
    elif options.array == "index":
        raise InputError('array = "index": the picture has no palette')
    for remark in pages.remarks:
        notes.assumed(path, remark)
    spacing = voxel_spacing(pages.edges, pages.count > 1, path, options)

    def pixels(numbers: Sequence[int]) -> Iterator[Values]:
        return (drop_alpha(page.values, options.array) for page in pages.read(numbers))

    def in_colour(numbers: Sequence[int]) -> bool:
        by_value = options.grey or options.colours is not None or options.array == "alpha"
        return pages.kind == COLOUR and not by_value and not all(map(is_grey, pixels(numbers)))

    # Opening a stack looks at three slices, for the wording of messages; the labels depend on all.
    sampled = sorted({0, pages.count // 2, pages.count - 1})
    looks_coloured = in_colour(sampled)
    if options.colours is not None:
        _tell_of_unlisted(path, pixels(sampled), options.colours, pages.levels)
    packed = functools.cache(lambda: looks_coloured or in_colour(range(pages.count)))

    def read(box: Box) -> Values:
        rows = slice(pages.height - box[1].stop, pages.height - box[1].start)
        parts = [
            colour_labels(page[rows, box[0]], options, packed(), pages.levels)[::-1].T.copy()
            for page in pixels(range(box[2].start, box[2].stop))
        ]
        return np.stack(parts, axis=2)

    hint = COLOUR_HINT if looks_coloured else PALETTE_HINT if pages.kind == PALETTE else GREY_HINT
    shape = pages.width, pages.height, pages.count
    return Image(
        shape,
        read,
        spacing=spacing,
        unit=pages.edges.unit,
        hint=hint,
        coloured=looks_coloured,
        legend=lambda: legend(pages),
    )
