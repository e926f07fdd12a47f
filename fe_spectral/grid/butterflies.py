"""Stockham's FFT on a pack of lines at once, one line in each lane.

Exchanging the real and imaginary parts of a view turns the forward transform into the unscaled inverse.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.compute.jit import inline, subroutine
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.simd import Pack, lanes, load, splat, store


class View(NamedTuple):
    """A line of complex packs in a flat real array."""

    offset: int
    stride: int
    #: From the real part of a pack to its imaginary part.
    imaginary: int
    lanes: int  # in use


class Complex(NamedTuple):
    re: Pack
    im: Pack


class Plan(NamedTuple):
    radices: Any  # their product is the length n
    roots: Reals  # exp(-2 pi i k / n), as pairs of cosine and sine


class OddSums(NamedTuple):
    """What the outputs q and radix - q share: the terms with cosines, and those with sines."""

    even: Complex
    odd: Complex


def make_plan(n: int, dtype: DTypeLike) -> Plan:
    radices, rest = [], n
    for radix in (4, 2, *range(3, n + 1, 2)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    roots = np.exp(-2j * np.pi * np.fft.fftfreq(n))
    return Plan(np.array(radices, np.int64), roots.view(np.float64).astype(dtype))


@inline
def length(plan: Plan) -> int:
    return len(plan.roots) // 2


@inline
def get(data: Reals, view: View, i: int) -> Complex:
    at = view.offset + i * view.stride
    return Complex(load(data, at, view.lanes), load(data, at + view.imaginary, view.lanes))


@inline
def put(data: Reals, view: View, i: int, real: Pack, imaginary: Pack) -> None:
    at = view.offset + i * view.stride
    store(data, at, view.lanes, real)
    store(data, at + view.imaginary, view.lanes, imaginary)


@inline
def scratch_view(work: Reals, first: int) -> View:
    """The part of ``work`` from complex pack number ``first`` on."""
    return View(2 * lanes(work) * first, 2 * lanes(work), lanes(work), lanes(work))


@inline
def exchanged(view: View) -> View:
    return View(view.offset + view.imaginary, view.stride, -view.imaginary, view.lanes)


@inline
def _root(roots: Reals, power: int) -> tuple[float, float]:
    return roots[np.uintp(2 * power)], roots[np.uintp(2 * power + 1)]


@inline
def _twiddled(value: Complex, roots: Reals, power: int) -> Complex:
    cos, sin = _root(roots, power)
    return Complex(value.re * cos - value.im * sin, value.re * sin + value.im * cos)


@inline
def _sum_and_difference(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    return Complex(a.re + b.re, a.im + b.im), Complex(a.re - b.re, a.im - b.im)


# Each pass joins `radix` transforms of length `done` into one, for each of the `rest` interleaved subsequences.


@inline
def _pass2(x: Reals, xv: View, y: Reals, yv: View, done: int, rest: int, roots: Reals) -> None:
    for j in range(done):
        for k in range(rest):
            a = get(x, xv, 2 * j * rest + k)
            b = _twiddled(get(x, xv, (2 * j + 1) * rest + k), roots, j * rest)
            put(y, yv, j * rest + k, a.re + b.re, a.im + b.im)
            put(y, yv, (j + done) * rest + k, a.re - b.re, a.im - b.im)


@inline
def _pass4(x: Reals, xv: View, y: Reals, yv: View, done: int, rest: int, roots: Reals) -> None:
    quarter = done * rest
    for j in range(done):
        for k in range(rest):
            source = 4 * j * rest + k
            target = j * rest + k
            a = get(x, xv, source)
            b = _twiddled(get(x, xv, source + rest), roots, j * rest)
            c = _twiddled(get(x, xv, source + 2 * rest), roots, 2 * j * rest)
            d = _twiddled(get(x, xv, source + 3 * rest), roots, 3 * j * rest)
            e, f = _sum_and_difference(a, c)
            g, h = _sum_and_difference(b, d)
            put(y, yv, target, e.re + g.re, e.im + g.im)
            put(y, yv, target + quarter, f.re + h.im, f.im - h.re)
            put(y, yv, target + 2 * quarter, e.re - g.re, e.im - g.im)
            put(y, yv, target + 3 * quarter, f.re - h.im, f.im + h.re)


@inline
def _odd_term(sums: OddSums, plus: Complex, minus: Complex, roots: Reals, power: int) -> OddSums:
    cos, sin = _root(roots, power)
    even, odd = sums
    return OddSums(
        Complex(even.re + plus.re * cos, even.im + plus.im * cos),
        Complex(odd.re + minus.re * sin, odd.im + minus.im * sin),
    )


@inline
def _odd_outputs(y: Reals, yv: View, low: int, high: int, sums: OddSums) -> None:
    even, odd = sums
    put(y, yv, low, even.re - odd.im, even.im + odd.re)
    put(y, yv, high, even.re + odd.im, even.im - odd.re)


@inline
def _add_modulo(a: int, b: int, n: int) -> int:
    return a + b - n if a + b >= n else a + b


@inline
def _pass_odd(
    x: Reals, xv: View, y: Reals, yv: View, done: int, rest: int, roots: Reals, radix: int, work: Reals
) -> None:
    """Any odd radix, from the sums and differences of inputs r and radix - r, two pairs of outputs at a time."""
    half = radix // 2
    part = done * rest
    n = part * radix
    pairs = scratch_view(work, 2 * n)
    zero = splat(work, 0.0)
    for j in range(done):
        for k in range(rest):
            source = radix * j * rest + k
            target = j * rest + k
            first = get(x, xv, source)
            real, imaginary = first
            for r in range(1, half + 1):
                a = _twiddled(get(x, xv, source + r * rest), roots, r * j * rest)
                b = _twiddled(get(x, xv, source + (radix - r) * rest), roots, (radix - r) * j * rest)
                plus, minus = _sum_and_difference(a, b)
                put(work, pairs, 2 * r - 2, plus.re, plus.im)
                put(work, pairs, 2 * r - 1, minus.re, minus.im)
                real += plus.re
                imaginary += plus.im
            put(y, yv, target, real, imaginary)
            for q in range(1, half + 1, 2):
                one = two = OddSums(first, Complex(zero, zero))
                power_one = power_two = 0
                for r in range(half):
                    power_one = _add_modulo(power_one, q * part, n)
                    power_two = _add_modulo(power_two, (q + 1) * part, n)
                    plus = get(work, pairs, 2 * r)
                    minus = get(work, pairs, 2 * r + 1)
                    one = _odd_term(one, plus, minus, roots, power_one)
                    two = _odd_term(two, plus, minus, roots, power_two)
                _odd_outputs(y, yv, target + q * part, target + (radix - q) * part, one)
                if q < half:
                    _odd_outputs(y, yv, target + (q + 1) * part, target + (radix - q - 1) * part, two)


@subroutine
def transform(data: Reals, view: View, plan: Plan, work: Reals) -> None:
    """Transform one pack of lines in place. Uses the first 3 n complex packs of ``work``."""
    radices, roots = plan
    n = length(plan)
    x, xv = data, view
    done, rest = 1, n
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
        x, xv = y, yv
        done *= radix
