"""A folder of slices: their order, and whether they make one series."""

import dataclasses
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import reading
from fe_spectral.io.images.lengths import Edges
from fe_spectral.io.images.pages import Page, Pages

#: Ways to read the numbers in a name, tried in turn: whole, with a decimal point, and with a sign too.
_NUMBERS = (r"([0-9]+)", r"([0-9]+(?:\.[0-9]+)?)", r"(-?[0-9]+(?:\.[0-9]+)?)")
_SAME_SUFFIX = {".tiff": ".tif", ".jpeg": ".jpg"}
#: What microscopes put before the number of a channel or a time.
_NOT_DEPTH = re.compile(r"(?:^|[^a-z])(c|ch|channel|t|time)[-_ ]?$")
#: Calibrations that differ by no more than this are taken for one.
_TOLERANCE = 1e-4


class Series(NamedTuple):
    files: list[Path]
    remarks: tuple[str, ...]


def _mixed(one: Path, other: Path) -> InputError:
    return InputError(f"the folder mixes series, such as {one.name} and {other.name}; keep one")


def _ordered(files: list[Path], pattern: str) -> Series:
    parts = {path: re.split(pattern, path.stem.casefold()) for path in files}
    numbers = {path: [Decimal(number) for number in parts[path][1::2]] for path in files}
    words = {(*parts[path][::2], _SAME_SUFFIX.get(path.suffix.lower(), path.suffix.lower())): path for path in files}
    if len(words) > 1:
        raise _mixed(*list(words.values())[:2])
    files = sorted(files, key=numbers.__getitem__)
    neighbours = list(itertools.pairwise(files))
    for one, other in neighbours:
        if numbers[one] == numbers[other]:
            raise InputError(f"{one.name} and {other.name} have the same number; keep one")

    # Each number that varies must vary from every slice to the next, and one of them must count the slices.
    columns = zip(*(numbers[path] for path in files))
    varying = [[b - a for a, b in itertools.pairwise(column)] for column in columns if len(set(column)) > 1]
    for steps in varying:
        if 0 in steps:
            raise _mixed(*neighbours[next(n for n, step in enumerate(steps) if step)])
    even = [steps[0] for steps in varying if len(set(steps)) == 1]
    remarks = []
    for steps in varying:
        if len(set(steps)) > 1:
            widest = neighbours[steps.index(max(steps, key=abs))][0]
            uneven = f"the slices are unevenly numbered after {widest.name}"
            if 1 not in even:
                raise InputError(f"{uneven}; is one missing?")
            remarks.append(f"{uneven}, but another number in their names has no gap; they are taken as evenly spaced")
    if even and 1 not in even:
        remarks.append(f"the slices are numbered in steps of {abs(even[0])}, and taken as neighbours")
    for before, first, last in zip(parts[files[0]][::2], numbers[files[0]], numbers[files[-1]]):
        if first != last and (word := _NOT_DEPTH.search(before)):
            remarks.append(f"the number after '{word[1]}' in the names is taken to count slices, not channels or times")
    return Series(files, tuple(remarks))


def in_order(files: list[Path]) -> Series:
    """Sort slices by the numbers in their names; refuse gaps, repeats and a second series."""
    refusals = []
    for pattern in _NUMBERS:
        try:
            return _ordered(sorted(files), pattern)
        except InputError as refusal:
            refusals.append(refusal)
    has_point = re.search(r"[0-9]\.[0-9]", files[0].stem)
    raise refusals[1 if has_point else 0]


def strays(files: list[Path], others: Iterable[Path]) -> list[str]:
    """Return the names of ``others`` that would continue the series but for their suffix, such as a_9.tif.part."""
    pattern = "[0-9]+".join(map(re.escape, re.split("[0-9]+", files[0].stem))) + r"(?=\.)"
    stems = {path.stem for path in files}
    matches = {path.name: re.match(pattern, path.name) for path in others}
    return sorted(name for name, match in matches.items() if match and match[0] not in stems)


def _same_edges(one: Edges, other: Edges) -> bool:
    for a, b in zip((one.x, one.y, one.z), (other.x, other.y, other.z)):
        if a and b:
            if not math.isclose(a.value, b.to(a.unit), rel_tol=_TOLERANCE):
                return False
        elif a or b:
            return False
    return True


def stacked(series: Series, open_pages: Callable[[Path], Pages], sized: bool) -> Pages:
    """Check each slice's header against the first, and return them as one stack."""

    def opened(path: Path) -> Pages:
        with reading(path.name):
            return open_pages(path)

    def layout(pages: Pages) -> str:
        white = " with 0 for white" if pages.levels[0] else ""
        return f"{pages.width} x {pages.height} pixels of {pages.kind}{white}"

    first = opened(series.files[0])
    name = series.files[0].name
    remarks = dict.fromkeys(series.remarks)
    palette = first.shared_palette
    for path in series.files:
        pages = opened(path)
        if pages.count > 1:
            raise InputError(f"{path.name}: a slice must be one page, and this has {pages.count}; name the file itself")
        if layout(pages) != layout(first) or pages.levels != first.levels:
            raise InputError(f"{path.name}: a slice must be like {name}, {layout(first)}, and not {layout(pages)}")
        if not sized and not _same_edges(first.edges, pages.edges):
            spacings = f"its spacing, {pages.edges}, is not that of {name}, {first.edges}"
            raise InputError(f"{path.name}: {spacings}; if they are one series, give size in [cell]")
        remarks.update(dict.fromkeys(pages.remarks))
        if pages.shared_palette != palette:
            palette = None

    def read(numbers: Sequence[int]) -> Iterator[Page]:
        for number in numbers:
            with reading(series.files[number].name):
                (page,) = open_pages(series.files[number]).read([0])
            yield page

    return dataclasses.replace(
        first, count=len(series.files), read=read, remarks=tuple(remarks), shared_palette=palette
    )
