"""Kernels between fields over the whole cell, held by component, and a material's batch, held by point."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline, kernel
from fe_spectral.compute.memory import Reals
from fe_spectral.physics.tangent import BLOCK, RADIAL, SYMMETRIC

Places = NDArray[Any]


@kernel
def gather(field: Array, places: Places, out: Array) -> None:
    for p in range(len(places)):
        for c in range(6):
            out[p, c] = field[c, places[p]]


@kernel
def take_increment(strain: Array, free: Array, before: Array, increment: Array) -> None:
    """Make ``strain`` the mechanical strain, and write by how much it exceeds ``before``."""
    for p in range(len(strain)):
        for c in range(6):
            strain[p, c] -= free[c]
            increment[p, c] = strain[p, c] - before[p, c]


@kernel
def scatter(stress: Array, places: Places, field: Array) -> float:
    """Also return the sum of stress : stress."""
    square = 0.0
    for p in range(len(places)):
        for c in range(6):
            field[c, places[p]] = stress[p, c]
            square += stress[p, c] ** 2 * (1 if c < 3 else 2)
    return square


@kernel
def all_finite(values: Array) -> bool:
    zero = 0.0
    for i in range(len(values)):
        zero += values[i] * 0.0
    return not math.isnan(zero)


@inline
def _slot(slots: Places, p: int) -> tuple[Any, Any]:
    return np.uintp(slots[p] // BLOCK), np.uintp(slots[p] % BLOCK)


@kernel
def scatter_compact(tangent: Array, slots: Places, out: Reals) -> None:
    for p in range(len(slots)):
        block, place = _slot(slots, p)
        for c in range(RADIAL):
            out[block, c, place] = tangent[p, c]


@inline
def _isotropic_entry(bulk: float, deviatoric: float, i: int, j: int) -> float:
    if j < 3:
        return bulk + deviatoric * ((i == j) - 1 / 3)
    return deviatoric / 2 if i == j else 0.0


@kernel
def scatter_expanded(tangent: Array, slots: Places, out: Reals) -> None:
    """Write compact tangents in the symmetric form; a skew part stays zero."""
    for p in range(len(slots)):
        (block, place), c = _slot(slots, p), 0
        for i in range(6):
            for j in range(i, 6):
                radial = tangent[p, 2] * tangent[p, 3 + i] * tangent[p, 3 + j]
                out[block, c, place] = _isotropic_entry(tangent[p, 0], tangent[p, 1], i, j) + radial
                c += 1


@kernel
def scatter_dense(tangent: Array, slots: Places, out: Reals) -> tuple[float, float]:
    """Write the symmetric part, and the skew part if ``out`` has room for it; return the sums of their squares."""
    symmetric_square, skew_square = 0.0, 0.0
    for p in range(len(slots)):
        (block, place), c, s = _slot(slots, p), 0, SYMMETRIC
        for i in range(6):
            for j in range(i, 6):
                symmetric, skew = (tangent[p, i, j] + tangent[p, j, i]) / 2, (tangent[p, i, j] - tangent[p, j, i]) / 2
                out[block, c, place] = symmetric
                if j > i and s < out.shape[1]:
                    out[block, s, place] = skew
                symmetric_square += symmetric * symmetric
                skew_square += skew * skew
                c, s = c + 1, s + (j > i)
    return symmetric_square, skew_square
