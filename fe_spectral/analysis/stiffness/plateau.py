"""Where a measured modulus does not depend on the size of the step that measured it.

A scan has a row for each point, and a column for each of a rising geometric series of steps. NaN marks a step that the
law did not take. A window is three neighbouring columns, and goes by the middle one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array

#: Moduli that differ by less than this part are equal but for the last bits.
ROUND_OFF = 1e-12
#: No plateau is taken that is less flat than this.
ROUGHEST = 1e-3
#: A window counts as its least value less this many times its spread, so that no spike of round-off is chosen.
_CAUTION = 10
#: Round-off in 1 - exp(-dt / tau) can double a modulus; only viscosity does more.
_VISCOUS = 3
#: In a smooth onset each change is at least this many times the last, by a factor that is steady within a part.
_GROWTH, _STEADY = 1.2, 0.1
#: A rise is abrupt if the change before it is less than this part of it.
_ABRUPT = 1e-6


class TimePlateau(NamedTuple):
    column: NDArray[Any]
    #: The modulus grows without bound as the step shrinks.
    viscous: NDArray[np.bool_]
    #: A part of the modulus is lost to round-off at this step, and appears only when another part has relaxed.
    incomplete: NDArray[np.bool_]


def windows(scan: Array) -> Array:
    return sliding_window_view(scan, 3, axis=1)


def stiffest_plateau(scan: Array) -> NDArray[Any]:
    """Return for each row the middle of the first window that is as flat and as high as any."""
    near = windows(np.where(scan > 0, scan, np.nan))
    score = np.nan_to_num(near.min(axis=2) - _CAUTION * np.ptp(near, axis=2), nan=-np.inf)
    best = score.max(axis=1, keepdims=True)
    return 1 + np.argmax(score >= best - ROUND_OFF * np.abs(best), axis=1)


def instantaneous_plateau(scan: Array) -> TimePlateau:
    """Find the modulus for a vanishing time step, in a scan over time steps.

    The shortest steps will not do: there 1 - exp(-dt / tau) is zero, which leaves the relaxed modulus as a false
    plateau. Round-off ends that with a jump and dying noise, whereas relaxing and ageing set in smoothly.
    """
    scan = np.where(scan > 0, scan, np.nan)
    rows = np.arange(len(scan))
    columns = np.arange(scan.shape[1])
    change = np.diff(scan, axis=1) / np.fmax(scan[:, 1:], scan[:, :-1])
    column = stiffest_plateau(np.where(columns <= _smooth_onset(change)[:, None] + 2, scan, np.nan))

    # A later plateau without any noise owes nothing to round-off: the law is switched by the time.
    first = 1 + np.isfinite(windows(scan)).all(axis=2).argmax(axis=1)
    flat = np.ptp(windows(scan), axis=2) <= ROUND_OFF * scan[:, 1:-1]
    column = np.where(flat[rows, first - 1] & flat[rows, column - 1], first, column)

    shorter = columns < column[:, None]
    viscous = np.any(shorter & (scan > _VISCOUS * scan[rows, column, None]), axis=1)
    before, rise, after = np.moveaxis(windows(change), 2, 0)
    noisy_jump = (rise > ROUGHEST) & (before < _ABRUPT * rise) & (np.abs(after) > ROUND_OFF)
    settles = np.diff(scan, 2, axis=1)[:, 1:] < 0
    return TimePlateau(column, viscous, (noisy_jump & settles & ~shorter[:, 1:-2]).any(axis=1))


def _smooth_onset(change: Array) -> NDArray[Any]:
    """Return the column from which the modulus changes as a power of the step, or else the last."""
    growth = change[:, 1:] / change[:, :-1]
    steady = np.abs(growth[:, 1:] / growth[:, :-1] - 1) < _STEADY
    smooth = steady & (growth[:, :-1] > _GROWTH) & (np.abs(change[:, :-2]) > ROUND_OFF)
    return np.where(smooth.any(axis=1), smooth.argmax(axis=1), change.shape[1])
