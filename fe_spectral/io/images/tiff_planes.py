"""Which pages of a TIFF are the slices: its series, and the meaning of their axes."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import Options, Values, check_fits, pick_array, pick_index
from fe_spectral.io.images.pages import ORIENTATION_TAG

PLAIN_STACK = 'if the pages are slices whatever the header says, set axes = "zyx"'
#: tifffile's letters for z and for axes of which the header says nothing.
_SLICE_AXES = "ZIQ"


class Stack(NamedTuple):
    """The pages of a file as one array, whose axes have tifffile's letters."""

    series: Any
    axes: str
    shape: tuple[int, ...]
    #: Returns the pixels of a page by its number.
    page: Callable[[int], Values]
    remarks: tuple[str, ...] = ()
    #: The header of each slice, if each is a page with a header of its own.
    headers: Sequence[Any] = ()


class Planes(NamedTuple):
    depth: int
    height: int
    width: int
    samples: int
    #: Returns a slice as [row, column] or [row, column, sample].
    read: Callable[[int], Values]


def _is_full(page: Any) -> bool:
    """Return whether a page is not marked as a thumbnail, a mask or a coarser level of a pyramid."""
    return not (page.is_reduced or page.is_mask or page.is_subifd)


def _full_pages(tiff: Any) -> list[Any]:
    return list(filter(_is_full, map(tiff.pages.get, range(len(tiff.pages)))))


def _pixels(page: Any) -> Values:
    handle = page.parent.filehandle
    end = max(start + size for start, size in zip(page.dataoffsets, page.databytecounts))
    if page.keyframe.is_contiguous:  # some writers overstate the last strip
        end = min(end, page.dataoffsets[0] + page.nbytes)
    if end > handle.size:
        raise InputError("the file ends before its data do")
    if not handle.closed:
        return page.asarray()
    handle.open()  # another file of an OME set
    try:
        return page.asarray()
    finally:
        handle.close()


def _contiguous(tiff: Any, first: Any) -> Callable[[int], Values]:
    """ImageJ and tifffile may describe only the first page, and store the others behind it."""

    def page(number: int) -> Values:
        start = first.dataoffsets[0] + number * first.nbytes
        if not first.is_final or start + first.nbytes > tiff.filehandle.size:
            raise InputError("the file ends before its data do")
        return tiff.filehandle.read_array(tiff.byteorder + first.dtype.char, first.size, start)

    return page


def _plain_stack(tiff: Any, series: Any, pages: list[Any]) -> Stack:
    first = pages[0]
    for number, page in enumerate(pages, 1):
        if (page.shape, page.dtype, page.photometric) != (first.shape, first.dtype, first.photometric):
            unlike = f"unlike the first: {first.shape} of {first.dtype}, or has another photometric tag"
            raise InputError(f"page {number} is {page.shape} of {page.dtype}, {unlike}")
        if page.tags.valueof(ORIENTATION_TAG, 1) != first.tags.valueof(ORIENTATION_TAG, 1):
            raise InputError(f"page {number} has another Orientation tag than the first")
    if len(pages) > 1:
        shape = (len(pages), *first.shape)
        return Stack(series, "I" + first.axes, shape, lambda number: _pixels(pages[number]), headers=pages)
    count = max((tiff.imagej_metadata or {}).get("images", 1), series.size // first.size)
    if count == 1 or (first.samplesperpixel > 1 and not series.is_truncated):
        return Stack(series, first.axes, first.shape, lambda _: _pixels(first))
    return Stack(series, "I" + first.axes, (count, *first.shape), _contiguous(tiff, first))


def _is_plain(tiff: Any, images: list[Any]) -> bool:
    """Return whether the header says no more than that there are pages."""
    if images[0].kind == "imagej":
        return not tiff.imagej_metadata.keys() & {"slices", "channels", "frames"}
    if images[0].kind == "shaped" and len(images) > 1:  # written slice by slice
        single = all(series.size == series.keyframe.size and series.shape == images[0].shape for series in images)
        return single and len({series.name for series in images}) == 1
    return images[0].kind in ("generic", "uniform")


def _choose(images: list[Any], array: str | None) -> Any:
    names = [series.name for series in images]
    if not all(names) or len(set(names)) < len(names):
        names = [f"series{number}" for number in range(len(images))]
    by_name = dict(zip(names, images))
    return by_name[pick_array(by_name, array)]


def find_stack(tiff: Any, array: str | None, as_slices: bool) -> Stack:
    """Return the series named ``array`` or the only one; with ``as_slices``, all pages whatever the header says."""
    images = [series for series in tiff.series if _is_full(series.keyframe)]
    if not images:
        raise InputError("it holds no picture in full resolution")
    if tiff.is_ome and images[0].kind in ("generic", "uniform") and len(tiff.pages) > 1 and not as_slices:
        raise InputError(f"its OME metadata do not say which pages are channels, times or slices; {PLAIN_STACK}")
    if array is None and (as_slices or _is_plain(tiff, images)):
        stack = _plain_stack(tiff, images[0], _full_pages(tiff))
    else:
        series = _choose(images, array)
        if series.kind == "imagej" and len(tiff.pages) > len(series) and len(_full_pages(tiff)) > len(series):
            raise InputError(f"it has {len(tiff.pages)} pages, and its header tells of {len(series)}; {PLAIN_STACK}")
        page = _contiguous(tiff, series.keyframe) if series.is_truncated else lambda number: _pixels(series[number])
        stack = Stack(series, series.axes.upper(), series.shape, page)
    if stack.series.is_pyramidal:
        return stack._replace(remarks=("it is a pyramid, of which the full resolution is read",))
    return stack


def select_planes(stack: Stack, options: Options) -> Planes:
    """Fix the channel and the time, and return what is left as slices."""
    import tifffile

    axes = stack.axes
    if options.channel is not None and "C" not in axes:
        axes = axes.replace("S", "C")
    long = [(axis, size) for axis, size in zip(axes, stack.shape) if size > 1 or axis in "XY"]
    sizes = dict(long)
    shape = [size for _, size in long]
    along_z = [axis for axis, _ in long if axis not in "XYSCT"]
    if len(sizes) < len(long) or len(along_z) > 1 or set(along_z) - set(_SLICE_AXES) or not {"X", "Y"} <= set(sizes):
        told = ", ".join(f"{tifffile.TIFF.AXES_NAMES.get(axis, axis)} {size}" for axis, size in long)
        raise InputError(f"it has the axes {told}, which do not make one volume; save one as a plain stack")
    advice = "" if along_z else f"; {PLAIN_STACK}"
    fixed = {
        "C": pick_index("channel", sizes.get("C", 1), options, advice),
        "T": pick_index("time", sizes.get("T", 1), options, advice),
    }
    page_size = stack.series.keyframe.size
    # The leading axes count the pages. If x or y is among them, a slice is spread over all pages.
    leading = next(n for n in range(len(shape) + 1) if math.prod(shape[n:]) <= page_size)
    if {"X", "Y"} & set(list(sizes)[:leading]) or math.prod(shape[leading:]) != page_size:
        leading = 0
    block_size = math.prod(shape[leading:])
    check_fits(4 * block_size * stack.series.dtype.itemsize, f"a page of shape {tuple(shape[leading:])}")
    kept = [axis for axis in sizes if axis in "YXS"]

    @functools.lru_cache(1)
    def block(number: int) -> Values:
        pages = range(number * block_size // page_size, (number + 1) * block_size // page_size)
        return np.stack([stack.page(page) for page in pages]).reshape(shape[leading:])

    def read(z: int) -> Values:
        index = [slice(None) if axis in kept else fixed.get(axis, z) for axis in sizes]
        number = int(np.ravel_multi_index(index[:leading], shape[:leading])) if leading else 0  # type: ignore[arg-type]
        values = block(number)[tuple(index[leading:])]
        return values.transpose([kept.index(axis) for axis in "YXS" if axis in kept])

    return Planes(sizes[along_z[0]] if along_z else 1, sizes["Y"], sizes["X"], sizes.get("S", 1), read)
