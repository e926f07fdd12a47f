"""The two passes of a 3D FFT: over planes of constant x, and along x."""

from typing import Any, NamedTuple

from fe_spectral.compute.jit import inline, kernel, subroutine
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.simd import lanes, transpose
from fe_spectral.grid.butterflies import Plan, View, exchanged, get, length, put, scratch_view, transform

#: Rows are transformed two packs at a time. Planes that do not fill them are taken together, up to this many rows.
_TWO_PACKS = 32
_ROWS_TOGETHER = 256


class Tile(NamedTuple):
    """The part that exists of a square of packs in a flat array."""

    offset: int
    stride: int
    rows: int
    lanes: int


@inline
def _lines(data: Reals, view: View, forward: bool, plan: Plan, work: Reals) -> None:
    """Transform neighbouring lines; the view may have more lanes than a pack."""
    for k in range(0, view.lanes, lanes(data)):
        pack = View(view.offset + k, view.stride, view.imaginary, view.lanes - k)
        transform(data, pack if forward else exchanged(pack), plan, work)


@kernel
def columns(spectrum: Reals, width: int, start: int, stop: int, forward: bool, plan: Plan, work: Reals) -> None:
    """Transform a range of columns along x."""
    n = length(plan)
    for base in range(0, len(spectrum), 2 * n * width):
        _lines(spectrum, View(base + start, width, n * width, stop - start), forward, plan, work)


@inline
def _move_rows(data: Reals, at: int, n: int, rows: int, work: Reals, view: View, into_lanes: bool) -> None:
    """Move up to a pack's worth of contiguous rows of length n into the lanes of ``view``, or back."""
    for k in range(0, n, lanes(data)):
        outer = Tile(at + k, n, rows, n - k)
        inner = Tile(view.offset + k * view.stride, view.stride, n - k, lanes(data))
        if into_lanes:
            _transpose(data, outer, work, inner)
        else:
            _transpose(work, inner, data, outer)


@subroutine
def _transpose(source: Reals, source_tile: Tile, target: Reals, target_tile: Tile) -> None:
    transpose(source, source_tile, target, target_tile)


@inline
def move_real_rows(field: Reals, at: int, n: int, rows: int, work: Reals, line: View, into_lanes: bool) -> None:
    """The first pack of rows is the real part of ``line``, and the second its imaginary part."""
    for part in range(2):
        skipped = part * lanes(field)
        _move_rows(field, at + skipped * n, n, rows - skipped, work, exchanged(line) if part else line, into_lanes)


@inline
def _separate(work: Reals, line: View, n: int, first: View, second: View) -> None:
    """From the spectrum of a complex line, get the half spectra of its real and its imaginary part."""
    for k in range(n // 2 + 1):
        a = get(work, line, k)
        b = get(work, line, n - k if k else 0)
        put(work, first, k, 0.5 * (a.re + b.re), 0.5 * (a.im - b.im))
        put(work, second, k, 0.5 * (a.im + b.im), 0.5 * (b.re - a.re))


@inline
def _join(work: Reals, line: View, n: int, first: View, second: View) -> None:
    """Undo ``_separate``."""
    for k in range(n // 2 + 1):
        a, b = get(work, first, k), get(work, second, k)
        if k == 0 or 2 * k == n:
            put(work, line, k, a.re, b.re)
        else:
            put(work, line, k, a.re - b.im, a.im + b.re)
            put(work, line, n - k, a.re + b.im, b.re - a.im)


@inline
def _real_rows(
    field: Reals, at: int, spectrum: Reals, to: int, imaginary: int, rows: int, forward: bool, plan: Plan, work: Reals
) -> None:
    """Transform up to two packs of real rows, as the real and imaginary part of one complex line."""
    n = length(plan)
    half = n // 2 + 1
    line = scratch_view(work, 3 * n)
    first = scratch_view(work, 0)
    second = scratch_view(work, half)
    if forward:
        move_real_rows(field, at, n, rows, work, line, True)
        transform(work, line, plan, work)
        _separate(work, line, n, first, second)
    for part in range(2):
        view = second if part else first
        skipped = part * lanes(field)
        _move_rows(spectrum, to + skipped * half, half, rows - skipped, work, view, not forward)
        _move_rows(spectrum, to + skipped * half + imaginary, half, rows - skipped, work, exchanged(view), not forward)
    if not forward:
        _join(work, line, n, first, second)
        transform(work, exchanged(line), plan, work)
        move_real_rows(field, at, n, rows, work, line, False)


@kernel
def planes(
    field: Reals,
    starts: Any,
    spectrum: Reals,
    start: int,
    stop: int,
    forward: bool,
    across_rows: Plan,
    along_rows: Plan,
    work: Reals,
) -> None:
    """Transform planes of constant x along both their axes, a few at a time so that they stay in cache."""
    rows, n = length(across_rows), length(along_rows)
    half = n // 2 + 1
    imaginary = len(spectrum) // (2 * len(starts))
    group = 1 if rows % _TWO_PACKS == 0 else -(-_ROWS_TOGETHER // rows)
    along_stage = 0 if forward else 1
    for c in range(len(starts)):
        base = 2 * c * imaginary
        for first in range(start, stop, group):
            last = min(first + group, stop)
            for stage in range(2):
                if stage == along_stage:
                    for row in range(first * rows, last * rows, 2 * lanes(field)):
                        at = starts[c] + row * n
                        to = base + row * half
                        _real_rows(field, at, spectrum, to, imaginary, last * rows - row, forward, along_rows, work)
                elif rows > 1:
                    for i in range(first, last):
                        _lines(
                            spectrum, View(base + i * rows * half, half, imaginary, half), forward, across_rows, work
                        )
