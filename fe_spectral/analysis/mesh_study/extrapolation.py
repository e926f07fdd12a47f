"""Richardson extrapolation of a response over subdivided grids, and whether the sequence deserves it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from fe_spectral.base.arrays import Array

#: Orders that three grids alone are believed for. Corners between phases give 1 to 1.6, and smooth fields 2.
_LOWEST_ORDER, _HIGHEST_ORDER = 0.5, 3.0
#: The orders that are looked for at all. One below _LOWEST_ORDER is believed if a fourth grid bears it out.
_SEARCHED = (0.1, 20.0)
#: Successive changes of the response point the same way if their cosine is at least this.
_ALIGNED = 0.7
#: Two extrapolations agree if they differ by less than this part of the coarsest grid's error.
_AGREEING = 0.25


class Verdict(StrEnum):
    REGULAR = "regular"
    EXACT = "exact"
    WITHIN_TOLERANCE = "within tolerance"
    REACHED_TOLERANCE = "reached tolerance"
    TOO_FEW = "too few grids"
    OSCILLATING = "oscillating"
    DIVERGING = "diverging"
    ORDER_TOO_LOW = "order too low"
    ORDER_TOO_HIGH = "order too high"
    UNSETTLED = "unsettled"


@dataclass(frozen=True)
class Extrapolation:
    """Only a regular sequence has an order and a limit."""

    verdict: Verdict
    order: float | None = None
    limit: Array | None = None


def observed_order(factors: Sequence[int], values: Array) -> float:
    """Return the p for which three ``values`` change as factor^-p does, or the end of the searched range.

    >>> round(observed_order([1, 2, 3], np.array([5 + 1, 5 + 1 / 4, 5 + 1 / 9])), 6)
    2.0
    """
    from scipy.optimize import brentq

    first, second = (np.linalg.norm(change) for change in np.diff(values, axis=0))

    def mismatch(order: float) -> float:
        coarse, middle, fine = (factors[0] / np.array(factors)) ** order
        return float(second * (coarse - middle) - first * (middle - fine))

    low, high = _SEARCHED
    if mismatch(low) >= 0:
        return low
    return high if mismatch(high) <= 0 else float(brentq(mismatch, low, high))


def _limit(factors: Sequence[int], values: Array, order: float) -> Array:
    return values[-1] + (values[-1] - values[-2]) / ((factors[-1] / factors[-2]) ** order - 1)


def _aligned(first: Array, second: Array) -> bool:
    return bool(np.vdot(first, second) >= _ALIGNED * np.linalg.norm(first) * np.linalg.norm(second))


def extrapolate(factors: Sequence[int], values: Array, noise: float, round_off: float) -> Extrapolation:
    """Judge ``values``, one array for each rising factor. Changes up to ``noise`` may be the solver's own.

    One order serves all entries: fitted one by one, the small entries would each get a wild one.
    """
    spread = np.abs(values - values[0]).max()
    if spread <= noise:
        return Extrapolation(Verdict.EXACT if spread <= round_off else Verdict.WITHIN_TOLERANCE)
    if len(factors) < 3:
        return Extrapolation(Verdict.TOO_FEW)
    before, last = np.diff(values[-3:], axis=0)
    if np.abs(last).max() <= noise:
        return Extrapolation(Verdict.REACHED_TOLERANCE)
    order = observed_order(factors[-3:], values[-3:])
    if not _aligned(before, last):
        return Extrapolation(Verdict.OSCILLATING)
    if order == _SEARCHED[0]:
        return Extrapolation(Verdict.DIVERGING)
    if order > _HIGHEST_ORDER:
        return Extrapolation(Verdict.ORDER_TOO_HIGH)
    limit = _limit(factors, values, order)
    if len(factors) == 3 and order < _LOWEST_ORDER:
        return Extrapolation(Verdict.ORDER_TOO_LOW)
    if len(factors) > 3 and not _borne_out(factors[:-1], values[:-1], limit):
        return Extrapolation(Verdict.UNSETTLED)
    return Extrapolation(Verdict.REGULAR, order, limit)


def _borne_out(factors: Sequence[int], values: Array, limit: Array) -> bool:
    """Return whether the coarser grids by themselves lead to much the same ``limit``."""
    earlier = _limit(factors, values, observed_order(factors[-3:], values[-3:]))
    return bool(np.abs(earlier - limit).max() <= _AGREEING * np.abs(values[0] - limit).max())
