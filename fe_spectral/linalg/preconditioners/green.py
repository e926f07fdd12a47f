"""The inverse stiffness of a uniform reference medium, applied in Fourier space.

For every element here, the symbol of the integral of N,j N,l is a product of one factor for each axis: a
``curvature`` where both derivatives act along it, a ``slope`` where one does, and a ``mass`` where none does. The
3x3 stiffness at a frequency is therefore a sum of three x factors, each times a matrix that depends on the column.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline, kernel
from fe_spectral.compute.memory import Reals, aligned, padded
from fe_spectral.compute.simd import Pack, lanes, load, load_if, reciprocal, splat, store, total
from fe_spectral.physics.tangent import Six, add_scaled, load_six, no_tally
from fe_spectral.physics.voigt import INDEX, MANDEL, PAIRS

#: The medium whose stiffness is the identity, so that B (its inverse) B^T is the projection G.
IDENTITY = np.diag(1 / MANDEL**2)


@dataclass(frozen=True)
class Factors:
    """The factors of one integration rule; each array is (mass, slope, curvature) by frequency or column."""

    x: Array  # 3x3: the rule's factors along x as combinations of the element's
    y: Array
    z: Array


class Symbol:
    """An element's stiffness in Fourier space, for any uniform medium."""

    def __init__(self, along_x: Array, rules: Sequence[Factors], weights: Array, scale: float) -> None:
        """``weights`` turn a sum over columns into a dot product of vectors; ``scale`` multiplies the solution."""
        self.along_x, self.weights, self.scale = along_x, weights, scale
        orders = np.array([np.bincount(pair, minlength=3) for pair in PAIRS])
        # For each rule and pair of derivatives: its share of each x factor, and its factor for each column.
        self.shares = np.concatenate([rule.x[orders[:, 0]] for rule in rules])
        self.columns = np.concatenate([rule.y[orders[:, 1]] * rule.z[orders[:, 2]] for rule in rules])


class Green:
    """Solves with a reference medium, given as one 6x6 stiffness for each integration rule."""

    def __init__(self, symbol: Symbol, media: Sequence[Array], dtype: DTypeLike) -> None:
        i, k = np.array(PAIRS).T[:, :, None]
        j, m = np.array(PAIRS).T[:, None, :]
        acoustic = np.hstack([(c[INDEX[i, j], INDEX[k, m]] + c[INDEX[i, m], INDEX[k, j]] * (j != m)) for c in media])
        self._modulus = np.abs(acoustic).max()
        weights = (acoustic / self._modulus * symbol.shares.T[:, None]).reshape(18, -1)
        width = len(symbol.weights)
        self._table = aligned((19, padded(width)), dtype)
        self._table[:18, :width] = np.einsum("ab,bc->ac", weights, symbol.columns)  # no BLAS: its threads spin
        self._table[18, :width] = symbol.weights
        self._along_x, self._scale = symbol.along_x.astype(dtype), symbol.scale / self._modulus

    def __call__(self, source: Reals, target: Reals | None, start: int, stop: int) -> float:
        """Solve for these columns and return the product of force and solution. ``target`` may be ``source``."""
        flat, width = source.reshape(-1), source.shape[-1]
        arguments = self._along_x, self._table.reshape(-1), self._scale, len(source), width, start, stop
        return _solve(flat, flat[:0] if target is None else target.reshape(-1), *arguments) / self._modulus


@inline
def _inverse(k: Six) -> Six:
    """Invert a symmetric matrix; a zero one (the mean, and hourglass modes) gives zero."""
    scale = reciprocal(k[0] + k[1] + k[2])  # keeps the determinant within float32
    a, b, c, d, e, f = k[0] * scale, k[1] * scale, k[2] * scale, k[3] * scale, k[4] * scale, k[5] * scale
    xx, xy, xz = b * c - f * f, e * f - c * d, d * f - b * e
    factor = scale * reciprocal(a * xx + d * xy + e * xz)
    yy, zz, yz = a * c - e * e, a * b - d * d, d * e - a * f
    return xx * factor, yy * factor, zz * factor, xy * factor, xz * factor, yz * factor


@inline
def times(m: Six, x: Pack, y: Pack, z: Pack) -> tuple[Pack, Pack, Pack]:
    """A symmetric matrix times a vector."""
    return m[0] * x + m[3] * y + m[4] * z, m[3] * x + m[1] * y + m[5] * z, m[4] * x + m[5] * y + m[2] * z


@kernel
def _solve(
    source: Reals,
    target: Reals,
    along_x: Reals,
    table: Reals,
    scale: float,
    fields: int,
    width: int,
    start: int,
    stop: int,
) -> float:
    n, stride, energy = along_x.shape[1], len(table) // 19, 0.0
    step = 2 * n * width
    for i in range(n):
        products = splat(source, 0.0)
        for column in range(start, stop, lanes(source)):
            count, stiffness = stop - column, no_tally(source)[0]
            for f in range(3):
                stiffness = add_scaled(
                    stiffness, along_x[f, i], load_six(table, 6 * f * stride + column, stride, count)
                )
            inverse, weight = _inverse(stiffness), load(table, 18 * stride + column, count)
            for part in range(2):
                at = (part * n + i) * width + column
                x, y = load(source, at, count), load(source, at + step, count)
                z = load_if(fields == 3, source, at + 2 * step, count)
                u, v, w = times(inverse, x, y, z)
                products += weight * (x * u + y * v + z * w)
                if len(target):
                    store(target, at, count, u * scale)
                    store(target, at + step, count, v * scale)
                    if fields == 3:
                        store(target, at + 2 * step, count, w * scale)
        energy += total(products)
    return energy
