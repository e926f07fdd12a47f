"""Real 3D FFTs of several fields, on all of a grid's threads and ranks.

A spectrum is a real array (field, real or imaginary, x frequency, column). Work in Fourier space is handed in as
a function of a range of columns and runs while those columns are in cache. Neither direction is scaled.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.compute.jit import inline, kernel, subroutine
from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.compute.simd import lanes, transpose
from fe_spectral.grid.butterflies import Plan, View, exchanged, get, make_plan, put, scratch_view, transform
from fe_spectral.grid.serial import Grid

#: Called with a spectrum and a range of its columns; what it returns is summed.
Operation = Callable[[Reals, int, int], float | None]
_BLOCK_BYTES = 400_000


class Transform:
    """The FFT of up to ``count`` fields in one precision, with the buffers it needs."""

    def __init__(self, grid: Grid, count: int, dtype: DTypeLike) -> None:
        self.grid = grid
        sizes = grid.shape[0], grid.rows, grid.length
        self._plans = [make_plan(n, dtype) for n in sizes]
        self._work = [aligned(4 * max(sizes) * 32, dtype) for _ in range(grid.threads.count)]
        self._by_planes = aligned((count, 2, grid.planes, grid.total_columns), dtype)
        self._by_columns = self._by_planes if grid.ranks == 1 else aligned((count, 2, sizes[0], grid.width), dtype)

    def forward(self, field: Reals, rows: Sequence[int], then: Operation) -> float:
        """Transform these rows of ``field`` and show the spectrum to ``then``; return this rank's sum."""
        self._planes(field, rows, True)
        return self._columns(len(rows), True, then, False)

    def inverse(self, fill: Operation, field: Reals, rows: Sequence[int]) -> None:
        """Let ``fill`` write a spectrum, and transform it into these rows of ``field``."""
        self._columns(len(rows), False, fill, True)
        self._planes(field, rows, False)

    def convolve(self, field: Reals, operation: Operation, out: Reals) -> float:
        """Transform ``field``, let ``operation`` change the spectrum, and transform back into ``out``."""
        rows = range(len(field))
        self._planes(field, rows, True)
        result = self._columns(len(rows), True, operation, True)
        self._planes(out, rows, False)
        return result

    def _planes(self, field: Reals, rows: Sequence[int], forward: bool) -> None:
        grid, count = self.grid, len(rows)
        by_planes, by_columns, flat = self._by_planes[:count], self._by_columns[:count], field.reshape(-1)
        spectrum = by_planes.reshape(-1)
        starts = np.array(rows, np.int64) * (field.size // len(field))

        def task(lane: int, start: int, stop: int) -> None:
            _planes(flat, starts, spectrum, start, stop, forward, self._plans[1], self._plans[2], self._work[lane])

        if not forward:
            grid.to_planes(by_columns, by_planes)
        grid.threads.split(task, grid.planes, 4 * by_planes.size)
        if forward:
            grid.to_columns(by_planes, by_columns)

    def _columns(self, count: int, forward: bool, operation: Operation, inverse: bool) -> float:
        spectrum, width = self._by_columns[:count], self.grid.width
        flat = spectrum.reshape(-1)
        block = 16 * max(2, _BLOCK_BYTES * width // (16 * spectrum.nbytes))

        def task(lane: int, first: int, last: int) -> float:
            result = 0.0
            for start in range(16 * first, min(16 * last, width), block):
                stop = min(start + block, 16 * last, width)
                if forward:
                    _columns(flat, width, start, stop, True, self._plans[0], self._work[lane])
                result += operation(spectrum, start, stop) or 0.0
                if inverse:
                    _columns(flat, width, start, stop, False, self._plans[0], self._work[lane])
            return result

        return sum(self.grid.threads.split(task, -(-width // 16), 4 * spectrum.size))


def frequencies(grid: Grid) -> tuple[Reals, Reals, Reals]:
    """Return in cycles per voxel the frequencies along x, and those along y and z of this rank's columns."""
    slow, fast = np.meshgrid(np.fft.fftfreq(grid.rows), np.fft.rfftfreq(grid.length), indexing="ij")
    y, z = (fast, slow) if grid.shape[2] == 1 else (slow, fast)
    along = np.fft.fftfreq(grid.shape[0]), y.ravel()[grid.columns], z.ravel()[grid.columns]
    # Nyquist frequencies are made exact, so that they can be told by comparison.
    x, y, z = (np.where(np.abs(np.abs(f) - 0.5) < 1e-12, 0.5 * np.sign(f), f) for f in along)
    return x, y, z


def multiplicity(grid: Grid) -> Reals:
    """Return for each of this rank's columns how often it counts: twice if its mirror image is not stored."""
    fast = np.arange(grid.columns.start, grid.columns.stop) % (grid.length // 2 + 1)
    return np.where((fast == 0) | (2 * fast == grid.length), 1.0, 2.0)


@inline
def _lines(data: Reals, view: View, forward: bool, plan: Plan, work: Reals) -> None:
    """Transform view[3] neighbouring lines."""
    for k in range(0, view[3], lanes(data)):
        pack = view[0] + k, view[1], view[2], view[3] - k
        transform(data, pack if forward else exchanged(pack), plan, work)


@kernel
def _columns(spectrum: Reals, width: int, start: int, stop: int, forward: bool, plan: Plan, work: Reals) -> None:
    n = len(plan[1]) // 2
    for base in range(0, len(spectrum), 2 * n * width):
        _lines(spectrum, (base + start, width, n * width, stop - start), forward, plan, work)


@inline
def _turn(data: Reals, at: int, length: int, rows: int, work: Reals, view: View, into_lanes: bool) -> None:
    """Move up to a pack's worth of contiguous rows into the lanes of ``view``, or back."""
    for k in range(0, length, lanes(data)):
        outer = at + k, length, rows, length - k
        inner = view[0] + k * view[1], view[1], length - k, lanes(data)
        source, source_tile, target, target_tile = (
            (data, outer, work, inner) if into_lanes else (work, inner, data, outer)
        )
        _transpose(source, source_tile, target, target_tile)


@subroutine
def _transpose(source: Reals, source_tile: View, target: Reals, target_tile: View) -> None:
    transpose(source, source_tile, target, target_tile)


@inline
def _real_rows(
    field: Reals, at: int, spectrum: Reals, to: int, imaginary: int, rows: int, forward: bool, plan: Plan, work: Reals
) -> None:
    """Transform up to two packs of real rows, as the real and imaginary part of one complex line."""
    n, width = len(plan[1]) // 2, lanes(field)
    m = n // 2 + 1
    line, upper, lower = scratch_view(work, 3 * n), scratch_view(work, 0), scratch_view(work, m)
    for part in range(2 * forward):
        _turn(field, at + part * width * n, n, rows - part * width, work, exchanged(line) if part else line, True)
    if forward:
        transform(work, line, plan, work)
        for k in range(m):
            a, b = get(work, line, k), get(work, line, n - k if k else 0)
            put(work, upper, k, 0.5 * (a[0] + b[0]), 0.5 * (a[1] - b[1]))
            put(work, lower, k, 0.5 * (a[1] + b[1]), 0.5 * (b[0] - a[0]))
    for part in range(2):
        view, place = lower if part else upper, to + part * width * m
        _turn(spectrum, place, m, rows - part * width, work, view, not forward)
        _turn(spectrum, place + imaginary, m, rows - part * width, work, exchanged(view), not forward)
    if not forward:
        for k in range(m):
            a, b = get(work, upper, k), get(work, lower, k)
            if k == 0 or 2 * k == n:
                put(work, line, k, a[0], b[0])
            else:
                put(work, line, k, a[0] - b[1], a[1] + b[0])
                put(work, line, n - k, a[0] + b[1], b[0] - a[1])
        transform(work, exchanged(line), plan, work)
        for part in range(2):
            _turn(field, at + part * width * n, n, rows - part * width, work, exchanged(line) if part else line, False)


@kernel
def _planes(
    field: Reals,
    starts: Any,
    spectrum: Reals,
    start: int,
    stop: int,
    forward: bool,
    slow: Plan,
    fast: Plan,
    work: Reals,
) -> None:
    """Transform planes of constant x along both their axes, a few at a time so that they stay in cache."""
    rows, n = len(slow[1]) // 2, len(fast[1]) // 2
    m, imaginary = n // 2 + 1, len(spectrum) // (2 * len(starts))
    group = 1 if rows % 32 == 0 else 1 + 255 // rows
    for c in range(len(starts)):
        base = 2 * c * imaginary
        for first in range(start, stop, group):
            last = min(first + group, stop)
            for stage in range(2):
                if (stage == 0) == forward:
                    for row in range(first * rows, last * rows, 2 * lanes(field)):
                        at, to = starts[c] + row * n, base + row * m
                        _real_rows(field, at, spectrum, to, imaginary, last * rows - row, forward, fast, work)
                elif rows > 1:
                    for i in range(first, last):
                        _lines(spectrum, (base + i * rows * m, m, imaginary, m), forward, slow, work)
