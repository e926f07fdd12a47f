"""Real 3D FFTs of several fields, on all of a grid's threads and ranks.

A spectrum is a real array (field, real or imaginary, x frequency, column). Work in Fourier space is handed in as
a function of a range of columns and runs while those columns are in cache. Neither direction is scaled.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.grid import passes
from fe_spectral.grid.butterflies import make_plan
from fe_spectral.grid.serial import Grid

#: Called with a spectrum and a range of its columns; what it returns is summed.
Operation = Callable[[Reals, int, int], float | None]
#: Columns are taken in blocks of about this size, which stay in the second-level cache.
BLOCK_BYTES = 400_000
#: The most lanes of a pack; blocks of columns are whole packs.
_WIDEST = 16
#: A thread's work space holds this many complex lines: three for a transform, and the line itself.
_WORK_LINES = 4
#: How many numbers a transform touches for each that it takes, as the threads count work.
_COST = 4


class Transform:
    """The FFT of up to ``count`` fields in one precision, with the buffers it needs."""

    def __init__(self, grid: Grid, count: int, dtype: DTypeLike) -> None:
        self.grid = grid
        sizes = grid.shape[0], grid.rows, grid.length
        self._along_x, *self._in_plane = (make_plan(n, dtype) for n in sizes)
        self._work = work_space(grid, max(sizes), dtype)
        self._by_planes = aligned((count, 2, grid.planes, grid.total_columns), dtype)
        self._by_columns = self._by_planes if grid.ranks == 1 else aligned((count, 2, sizes[0], grid.width), dtype)

    def forward(self, field: Reals, rows: Sequence[int], then: Operation) -> float:
        """Transform these rows of ``field`` and show the spectrum to ``then``; return this rank's sum."""
        self._planes(field, rows, forward=True)
        return self._columns(len(rows), then, forward=True, inverse=False)

    def inverse(self, fill: Operation, field: Reals, rows: Sequence[int]) -> None:
        """Let ``fill`` write a spectrum, and transform it into these rows of ``field``."""
        self._columns(len(rows), fill, forward=False, inverse=True)
        self._planes(field, rows, forward=False)

    def convolve(self, field: Reals, operation: Operation, out: Reals) -> float:
        """Transform ``field``, let ``operation`` change the spectrum, and transform back into ``out``."""
        rows = range(len(field))
        self._planes(field, rows, forward=True)
        result = self._columns(len(rows), operation, forward=True, inverse=True)
        self._planes(out, rows, forward=False)
        return result

    def _planes(self, field: Reals, rows: Sequence[int], forward: bool) -> None:
        grid, count = self.grid, len(rows)
        by_planes = self._by_planes[:count]
        by_columns = self._by_columns[:count]
        flat = field.reshape(-1)
        spectrum = by_planes.reshape(-1)
        starts = np.array(rows, np.int64) * (field.size // len(field))

        def task(lane: int, start: int, stop: int) -> None:
            passes.planes(flat, starts, spectrum, start, stop, forward, *self._in_plane, self._work[lane])

        if not forward:
            grid.to_planes(by_columns, by_planes)
        grid.threads.split(task, grid.planes, _COST * by_planes.size)
        if forward:
            grid.to_columns(by_planes, by_columns)

    def _columns(self, count: int, operation: Operation, forward: bool, inverse: bool) -> float:
        spectrum = self._by_columns[:count]
        width = self.grid.width
        flat = spectrum.reshape(-1)
        block = _WIDEST * max(2, BLOCK_BYTES * width // (_WIDEST * spectrum.nbytes))

        def task(lane: int, first: int, last: int) -> float:
            result = 0.0
            for start in range(_WIDEST * first, min(_WIDEST * last, width), block):
                stop = min(start + block, _WIDEST * last, width)
                if forward:
                    passes.columns(flat, width, start, stop, True, self._along_x, self._work[lane])
                result += operation(spectrum, start, stop) or 0.0
                if inverse:
                    passes.columns(flat, width, start, stop, False, self._along_x, self._work[lane])
            return result

        return sum(self.grid.threads.split(task, -(-width // _WIDEST), _COST * spectrum.size))


def work_space(grid: Grid, longest: int, dtype: DTypeLike) -> list[Reals]:
    """Return for each thread the room to transform lines up to this length."""
    return [aligned(_WORK_LINES * longest * 2 * _WIDEST, dtype) for _ in range(grid.threads.count)]


def exact_nyquist(cycles: Reals) -> Reals:
    """Return frequencies in which Nyquist's can be told by comparison."""
    return np.where(np.abs(np.abs(cycles) - 0.5) < 1e-12, 0.5 * np.sign(cycles), cycles)


def frequencies(grid: Grid) -> tuple[Reals, Reals, Reals]:
    """Return in cycles per voxel the frequencies along x, and those along y and z of this rank's columns."""
    slow, fast = np.meshgrid(np.fft.fftfreq(grid.rows), np.fft.rfftfreq(grid.length), indexing="ij")
    y, z = (fast, slow) if grid.shape[2] == 1 else (slow, fast)
    along = np.fft.fftfreq(grid.shape[0]), y.ravel()[grid.columns], z.ravel()[grid.columns]
    x, y, z = map(exact_nyquist, along)
    return x, y, z


def multiplicity(grid: Grid) -> Reals:
    """Return for each of this rank's columns how often it counts: twice if its mirror image is not stored."""
    fast = np.arange(grid.columns.start, grid.columns.stop) % (grid.length // 2 + 1)
    return np.where((fast == 0) | (2 * fast == grid.length), 1.0, 2.0)
