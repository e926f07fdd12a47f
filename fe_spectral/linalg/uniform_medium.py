"""The inverse stiffness of a uniform medium, which the FFT makes a small matrix at each frequency."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import kernel
from fe_spectral.compute.memory import Reals, aligned, padded
from fe_spectral.compute.simd import Pack, lanes, load, splat, total
from fe_spectral.compute.tuples import (
    add_scaled,
    dot,
    filled,
    load_present,
    load_rows,
    scaled,
    store_present,
    symmetric_inverse,
    times,
)
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.physics.voigt import PAIRS

#: Mass, slope and curvature.
_X_FACTORS = 3


class Acoustic(NamedTuple):
    """The medium's symmetric matrix at each frequency: a sum over the x factors, each times a table by column."""

    #: 0, 1, ... for the entries of the matrix, in the order of a stress.
    entries: tuple[int, ...]
    along_x: Reals  # (factor, frequency)
    table: Reals  # (factor, entry, column), flat
    weights: Reals  # of the columns in a dot product; padded like the rows of the table
    scale: float  # multiplies the solution


class UniformMedium:
    """With the identity for a stiffness, B (this inverse) B^T is the projection G."""

    def __init__(self, element: SpectralElement, stiffness: Array, dtype: DTypeLike) -> None:
        self._element = element
        symbol, index = element.symbol, element.physics.index
        i, k = np.array([pair for pair in PAIRS if max(pair) < len(index)]).T[:, :, None]
        j, m = np.array(PAIRS).T[:, None, :]
        # A row for each entry of the matrix; a column for each integration rule and pair of derivatives.
        terms = np.hstack(
            [
                medium[index[i, j], index[k, m]] + np.where(j != m, medium[index[i, m], index[k, j]], 0.0)
                for medium in element.media(stiffness)
            ]
        )
        self._modulus = np.abs(terms).max()
        shares = (terms / self._modulus * symbol.shares.T[:, None]).reshape(_X_FACTORS * len(terms), -1)
        width = len(symbol.weights)
        table = aligned((len(shares) + 1, padded(width)), dtype)
        table[:-1, :width] = np.einsum("ab,bc->ac", shares, symbol.columns)  # no BLAS: its threads spin
        table[-1, :width] = symbol.weights
        entries = tuple(range(len(terms)))
        scale = symbol.scale / self._modulus
        self._acoustic = Acoustic(entries, symbol.along_x.astype(dtype), table[:-1].reshape(-1), table[-1], scale)

    def solve(self, forces: Reals, out: Reals | None) -> float:
        """Write the fluctuation under these forces, if ``out`` is given. Return this rank's part of their product."""
        return self._element.filtered(forces, self._solve_columns, out) / self._modulus

    def _solve_columns(self, source: Reals, target: Reals | None, start: int, stop: int) -> float:
        unknowns = tuple(i if i < len(source) else -1 for i in self._element.physics.unknowns)
        forces = source.reshape(-1)
        solution = forces[:0] if target is None else target.reshape(-1)
        return _solve(self._acoustic, unknowns, forces, solution, source.shape[1], source.shape[-1], start, stop)


@kernel
def _solve(
    acoustic: Acoustic,
    unknowns: tuple[int, ...],
    forces: Reals,
    solution: Reals,
    parts: int,
    width: int,
    start: int,
    stop: int,
) -> float:
    n = acoustic.along_x.shape[1]
    pitch = len(acoustic.weights)
    stride = parts * n * width
    energy = 0.0
    for i in range(n):
        products: Pack = splat(forces, 0.0)
        for column in range(start, stop, lanes(forces)):
            count = stop - column
            matrix = filled(acoustic.entries, splat(forces, 0.0))
            for factor in range(_X_FACTORS):
                at = factor * len(acoustic.entries) * pitch + column
                term = load_rows(acoustic.entries, acoustic.table, at, pitch, count)
                matrix = add_scaled(matrix, term, acoustic.along_x[factor, i])
            inverse = symmetric_inverse(matrix)  # of zero at the mean, and at hourglass modes
            weight = load(acoustic.weights, column, count)
            for part in range(parts):  # real, and of a periodic cell imaginary
                at = (part * n + i) * width + column
                force = load_present(unknowns, forces, at, stride, count)
                response = times(inverse, force)
                products += weight * dot(force, response)
                if len(solution):
                    store_present(unknowns, scaled(response, acoustic.scale), solution, at, stride, count)
        energy += total(products)
    return energy
