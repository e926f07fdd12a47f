"""What every decoder of pictures returns: the stored values, page by page, and what the header says of them."""

import dataclasses
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import Values, check_fits
from fe_spectral.io.images.lengths import Edges
from fe_spectral.solver.capacity import machine_memory

COLOUR, PALETTE = "colour", "palette"
#: A palette in which each index is its own brightness, which is how BMP and GIF store grey values.
GREY_RAMP = b"L"
WHITE_IS_ZERO = "its stored values are read, in which 0 stands for white"
ORIENTATION_TAG = 274
#: By the value of that tag: whether to swap rows and columns, and then the steps through the rows and the columns.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
#: Decoding a pixel and turning it into a label takes up to about this many bytes.
_BYTES_A_PIXEL = 16


class Page(NamedTuple):
    """Arrays are indexed [row, column] or [row, column, sample], with the top row first."""

    values: Values
    #: Rows of RGB or RGBA, if the values are indices into them.
    palette: Values | None = None

    def shown(self) -> Values:
        return self.values if self.palette is None else self.palette[self.values]


@dataclass(frozen=True)
class Pages:
    count: int
    height: int
    width: int
    #: Yields the pages of these rising numbers.
    read: Callable[[Sequence[int]], Iterator[Page]]
    #: COLOUR, PALETTE, or a kind of grey such as "8-bit grey". The slices of a folder must agree in it.
    kind: str
    edges: Edges = Edges()
    #: The stored values of black and of white.
    levels: tuple[int, int] = (0, 255)
    #: What was assumed about the file.
    remarks: tuple[str, ...] = ()
    #: The palette as it is stored, or GREY_RAMP, if the headers show that all pages have the same.
    shared_palette: bytes | None = None

    def __post_init__(self) -> None:
        check_fits(_BYTES_A_PIXEL * self.width * self.height, f"a picture of {self.width} x {self.height} pixels")


def most_pixels() -> int:
    """Return the size of the largest page that ``Pages`` accepts."""
    return int(min(machine_memory(), sys.maxsize)) // 4 // _BYTES_A_PIXEL


def upright(pages: Pages, orientation: int) -> Pages:
    """Turn and mirror the pages as TIFF's and EXIF's Orientation tag asks."""
    if orientation in (0, 1):  # some programs write 0 for "not known"
        return pages
    if orientation not in _ORIENTATIONS:
        raise InputError(f"its Orientation tag is {orientation}, and not one of 1 to 8")
    swapped, row_step, column_step = _ORIENTATIONS[orientation]

    def turned(values: Values) -> Values:
        return (values.swapaxes(0, 1) if swapped else values)[::row_step, ::column_step]

    def read(numbers: Sequence[int]) -> Iterator[Page]:
        return (Page(turned(page.values), page.palette) for page in pages.read(numbers))

    remark = f"it is turned or mirrored as its tag Orientation = {int(orientation)} asks, which some viewers ignore"
    shown = dataclasses.replace(pages, read=read, remarks=(*pages.remarks, remark))
    if not swapped:
        return shown
    edges = pages.edges._replace(x=pages.edges.y, y=pages.edges.x)
    return dataclasses.replace(shown, height=pages.width, width=pages.height, edges=edges)
