"""Stockham's FFT on a pack of lines at once, one line in each lane.

A ``view`` is (offset, stride, offset of the imaginary part, lanes in use) into a flat real array. Exchanging the
real and imaginary parts of a view turns the forward transform into the unscaled inverse.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.compute.jit import inline, subroutine
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.simd import Pack, lanes, load, splat, store

View = tuple[int, int, int, int]
Complex = tuple[Pack, Pack]
#: The radices of a length n, and exp(-2 pi i k / n) as cosine, sine pairs.
Plan = tuple[Any, Reals]


def make_plan(n: int, dtype: DTypeLike) -> Plan:
    radices, rest = [], n
    for radix in (4, 2, *range(3, n + 1, 2)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    roots = np.exp(-2j * np.pi * np.fft.fftfreq(n))
    return np.array(radices, np.int64), roots.view(np.float64).astype(dtype)


@inline
def get(data: Reals, view: View, i: int) -> Complex:
    at = view[0] + i * view[1]
    return load(data, at, view[3]), load(data, at + view[2], view[3])


@inline
def put(data: Reals, view: View, i: int, real: Pack, imaginary: Pack) -> None:
    at = view[0] + i * view[1]
    store(data, at, view[3], real)
    store(data, at + view[2], view[3], imaginary)


@inline
def scratch_view(work: Reals, first: int) -> View:
    """The part of ``work`` from complex pack number ``first`` on."""
    return 2 * lanes(work) * first, 2 * lanes(work), lanes(work), lanes(work)


@inline
def exchanged(view: View) -> View:
    return view[0] + view[2], view[1], -view[2], view[3]


@inline
def _turned(value: Complex, roots: Reals, power: int) -> Complex:
    cos, sin = roots[np.uintp(2 * power)], roots[np.uintp(2 * power + 1)]
    return value[0] * cos - value[1] * sin, value[0] * sin + value[1] * cos


# Each pass joins `radix` transforms of length `done` into one, for each of the `rest` interleaved subsequences.


@inline
def _pass2(x: Reals, xv: View, y: Reals, yv: View, done: int, rest: int, roots: Reals) -> None:
    for j in range(done):
        for k in range(rest):
            a = get(x, xv, 2 * j * rest + k)
            b = _turned(get(x, xv, (2 * j + 1) * rest + k), roots, j * rest)
            put(y, yv, j * rest + k, a[0] + b[0], a[1] + b[1])
            put(y, yv, (j + done) * rest + k, a[0] - b[0], a[1] - b[1])


@inline
def _pass4(x: Reals, xv: View, y: Reals, yv: View, done: int, rest: int, roots: Reals) -> None:
    for j in range(done):
        for k in range(rest):
            source, target, quarter = 4 * j * rest + k, j * rest + k, done * rest
            a = get(x, xv, source)
            b = _turned(get(x, xv, source + rest), roots, j * rest)
            c = _turned(get(x, xv, source + 2 * rest), roots, 2 * j * rest)
            d = _turned(get(x, xv, source + 3 * rest), roots, 3 * j * rest)
            e, f = (a[0] + c[0], a[1] + c[1]), (a[0] - c[0], a[1] - c[1])
            g, h = (b[0] + d[0], b[1] + d[1]), (b[0] - d[0], b[1] - d[1])
            put(y, yv, target, e[0] + g[0], e[1] + g[1])
            put(y, yv, target + quarter, f[0] + h[1], f[1] - h[0])
            put(y, yv, target + 2 * quarter, e[0] - g[0], e[1] - g[1])
            put(y, yv, target + 3 * quarter, f[0] - h[1], f[1] + h[0])


@inline
def _odd_term(sums: Any, plus: Complex, minus: Complex, roots: Reals, power: int) -> Any:
    cos, sin = roots[np.uintp(2 * power)], roots[np.uintp(2 * power + 1)]
    return sums[0] + plus[0] * cos, sums[1] + plus[1] * cos, sums[2] + minus[0] * sin, sums[3] + minus[1] * sin


@inline
def _odd_outputs(y: Reals, yv: View, low: int, high: int, sums: Any) -> None:
    put(y, yv, low, sums[0] - sums[3], sums[1] + sums[2])
    put(y, yv, high, sums[0] + sums[3], sums[1] - sums[2])


@inline
def _pass_odd(
    x: Reals, xv: View, y: Reals, yv: View, done: int, rest: int, roots: Reals, radix: int, work: Reals
) -> None:
    """Any odd radix, from the sums and differences of inputs r and radix - r, two pairs of outputs at a time."""
    half, part, n = radix // 2, done * rest, done * rest * radix
    pairs, zero = scratch_view(work, 2 * n), splat(work, 0.0)
    for j in range(done):
        for k in range(rest):
            source, target = radix * j * rest + k, j * rest + k
            first = get(x, xv, source)
            real, imaginary = first
            for r in range(1, half + 1):
                a = _turned(get(x, xv, source + r * rest), roots, r * j * rest)
                b = _turned(get(x, xv, source + (radix - r) * rest), roots, (radix - r) * j * rest)
                put(work, pairs, 2 * r - 2, a[0] + b[0], a[1] + b[1])
                put(work, pairs, 2 * r - 1, a[0] - b[0], a[1] - b[1])
                real, imaginary = real + (a[0] + b[0]), imaginary + (a[1] + b[1])
            put(y, yv, target, real, imaginary)
            for q in range(1, half + 1, 2):
                one = two = first[0], first[1], zero, zero
                power, other = 0, 0
                for r in range(half):
                    power, other = power + q * part, other + (q + 1) * part
                    power, other = power - n * (power >= n), other - n * (other >= n)
                    plus, minus = get(work, pairs, 2 * r), get(work, pairs, 2 * r + 1)
                    one, two = _odd_term(one, plus, minus, roots, power), _odd_term(two, plus, minus, roots, other)
                _odd_outputs(y, yv, target + q * part, target + (radix - q) * part, one)
                if q < half:
                    _odd_outputs(y, yv, target + (q + 1) * part, target + (radix - q - 1) * part, two)


@subroutine
def transform(data: Reals, view: View, plan: Plan, work: Reals) -> None:
    """Transform one pack of lines in place. Uses the first 3 n complex packs of ``work``."""
    radices, roots = plan
    n = len(roots) // 2
    x, xv, done, rest = data, view, 1, n
    for stage in range(len(radices)):
        radix = radices[stage]
        y, yv = (data, view) if stage == len(radices) - 1 else (work, scratch_view(work, stage % 2 * n))
        rest //= radix
        if radix == 4:
            _pass4(x, xv, y, yv, done, rest, roots)
        elif radix == 2:
            _pass2(x, xv, y, yv, done, rest, roots)
        else:
            _pass_odd(x, xv, y, yv, done, rest, roots, radix, work)
        x, xv, done = y, yv, done * radix
