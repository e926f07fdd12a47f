"""From the pixels of a picture to labels or grey values."""

import re

import numpy as np

from fe_spectral.errors import InputError
from fe_spectral.io.images.image import Options, Values

COLOUR_HINT = (
    'the labels of a colour picture are its colours, as in phases = ["#ff0000"]; for blended edges list the true '
    "colours in [cell] as colours = [...], or set threshold"
)


def parse_colour(text: str) -> int:
    if not re.fullmatch(r"#[0-9a-fA-F]{6}", text):
        raise InputError(f'{text!r} is not a colour such as "#ff8000"')
    return int(text[1:], 16)


def drop_alpha(page: Values, array: str | None) -> Values:
    """Return a page as grey or RGB; transparency that varies could be the picture, so it needs ``array``."""
    if array not in (None, "colour", "alpha"):
        raise InputError(f'array = {array!r}: a picture has the arrays "colour" and "alpha"')
    if page.ndim == 3 and page.shape[2] > 4:
        raise InputError(f"it has {page.shape[2]} channels; save one of them")
    if page.ndim == 2 or page.shape[2] == 3:
        if array == "alpha":
            raise InputError('array = "alpha": the picture has no transparency')
        return page
    if array is None and np.ptp(page[..., -1]):
        raise InputError('it is partly transparent; set array = "colour" or array = "alpha" in [cell]')
    return page[..., -1] if array == "alpha" else page[..., 0] if page.shape[2] == 2 else page[..., :3]


def is_grey(page: Values) -> bool:
    return page.ndim == 2 or bool((page == page[..., :1]).all())


def colour_labels(page: Values, options: Options, packed: bool) -> Values:
    """Return one number a pixel: the nearest of ``colours``, the brightness, 0xRRGGBB if ``packed``, or the grey."""
    if options.colours is not None:
        pixels = (page if page.ndim == 3 else page[..., None]) / np.float32(257 if page.dtype.itemsize == 2 else 1)
        colours = [np.array(list(parse_colour(text).to_bytes(3)), np.float32) for text in options.colours]
        return np.argmin([np.square(pixels - colour).sum(axis=2) for colour in colours], axis=0).astype(np.uint8)
    if page.ndim == 2:
        return page
    if options.grey:
        return (page * np.array([299.0, 587.0, 114.0])).sum(axis=2) / 1000
    if not packed:
        return page[..., 0]
    if page.dtype != np.uint8:
        raise InputError(f"its colours are of {page.dtype}; set colours or threshold in [cell]")
    return (page.astype(np.int32) << np.array([16, 8, 0], np.int32)).sum(axis=2, dtype=np.int32)
