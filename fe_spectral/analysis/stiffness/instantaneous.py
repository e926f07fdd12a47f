"""The instantaneous stiffness and the thermal stress of any law, measured from the stresses that it returns.

DDSDDE is not used: a routine's may be anything.
"""

from typing import NamedTuple

import numpy as np

from fe_spectral.analysis.stiffness.plateau import ROUGHEST, ROUND_OFF, instantaneous_plateau, stiffest_plateau, windows
from fe_spectral.analysis.stiffness.probe import DIRECTION, Probe, Rows, Trial
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError, MaterialError
from fe_spectral.solver.group import BATCH

#: From 1e-21 to 1e6. The ratio is irrational, so that neighbours do not round alike.
TIME_STEPS = 1e-21 * np.exp(2 * np.arange(32))
#: Few enough to try at every point, and near enough that round-off hides no relaxation from all of them.
_COARSE_TIME_STEPS = TIME_STEPS[[1, 10, 19, 28]]
STRAINS = 10.0 ** np.arange(-12, -4)
#: The strain with which time steps are scanned.
SMALL_STRAIN = 1e-8
_HEATINGS = 10.0 ** np.arange(-9, 1)
#: A rise in temperature within the elastic range of a solid.
_SMALL_HEATING = 1e-2
#: An expansion for each degree that is a thousandth of a metal's. Errors in a smaller one are measured against it.
SLIGHT_EXPANSION = 1e-8
#: The least eigenvalue of a stiffness that has been scaled to a unit diagonal.
_SOFTEST = 1e-13


class Instantaneous(NamedTuple):
    """In the material's frame, with a row for each kind of point."""

    stiffness: Array  # (kinds, 6, 6)
    thermal_stress: Array  # (kinds, 6), for each degree at zero strain
    error: Array  # (kinds,), relative
    prestrain: Array  # (kinds,), the size of the elastic strain that the stress at rest stands for
    softening: Array  # (kinds,), the part by which a degree changes the stiffness

    @classmethod
    def blank(cls, kinds: int) -> "Instantaneous":
        return cls(np.empty((kinds, 6, 6)), np.empty((kinds, 6)), *np.empty((3, kinds)))


def measure(probe: Probe) -> tuple[Instantaneous, Rows]:
    """Return the properties of each kind of point, and the kind of each point."""
    if not len(probe):  # the material lies on other ranks
        return Instantaneous.blank(0), np.empty(0, np.intp)
    with np.errstate(all="ignore"):
        examples, kinds = _kinds(probe)
        parts = [_measure(probe, examples[start : start + BATCH]) for start in range(0, len(examples), BATCH)]
    return Instantaneous(*map(np.concatenate, zip(*parts))), kinds


def _kinds(probe: Probe) -> tuple[Rows, Rows]:
    """Points are of one kind if they answer a few trials alike to the last bit. Return the first of each, and all."""
    strain = SMALL_STRAIN * DIRECTION
    trials = [Trial(strain, dtime) for dtime in _COARSE_TIME_STEPS]
    trials += [Trial(-strain, dtime, _SMALL_HEATING) for dtime in _COARSE_TIME_STEPS[1:3]]
    answers = np.full((len(trials), len(probe)), np.nan)
    for answer, trial in zip(answers, trials):
        for batch in probe.batches():
            answer[batch] = (probe.stress(np.arange(batch.start, batch.stop), trial) * DIRECTION).sum(axis=1)
    if (mute := np.isnan(answers).all(axis=0)).any():
        reason = probe.failure or f"{probe.name} returned NaN or infinity at {probe.where(int(mute.argmax()))}"
        raise MaterialError(f"{reason}; it does so for every time step from {TIME_STEPS[1]:.0e} up")
    answers = np.nan_to_num(answers)
    order = np.lexsort(answers)
    starts = np.r_[True, np.diff(answers[:, order]).any(axis=0)]
    first_alike = np.empty_like(order)
    first_alike[order] = order[starts][np.cumsum(starts) - 1]
    return np.unique(first_alike, return_inverse=True)


def _measure(probe: Probe, rows: Rows) -> Instantaneous:
    columns = _time_steps(probe, rows)
    found = Instantaneous.blank(len(rows))
    for column in np.unique(columns):
        own = columns == column
        for whole, part in zip(found, _measure_at(probe, rows[own], column)):
            whole[own] = part
    return found


def _refuse(probe: Probe, rows: Rows, faulty: Array, reason: str) -> None:
    if faulty.any():
        raise InputError(
            f"{probe.name} has no elastic stiffness when unloaded, at {probe.where(int(rows[faulty.argmax()]))}: "
            f"{reason}; use run, with the load and the time that matter"
        )


def secant_modulus(probe: Probe, rows: Rows, dtime: float, heating: float = 0.0) -> Array:
    """Return the stiffness against one small strain, apart from any stress that time or heat alone brings."""
    strain = SMALL_STRAIN * DIRECTION
    pulled, pushed = (probe.stress(rows, Trial(sign * strain, dtime, heating)) for sign in (1, -1))
    return (pulled - pushed) @ DIRECTION / (2 * SMALL_STRAIN)


def _time_steps(probe: Probe, rows: Rows) -> Rows:
    """Return for each point which of ``TIME_STEPS`` shows its instantaneous response."""
    coarse = np.column_stack([secant_modulus(probe, rows, dtime) for dtime in _COARSE_TIME_STEPS])
    if (np.ptp(coarse, axis=1) <= ROUND_OFF * np.abs(coarse[:, 0])).all():
        return np.full(len(rows), len(TIME_STEPS) // 2)
    scan = np.full((len(rows), len(TIME_STEPS)), np.nan)
    for column, dtime in enumerate(TIME_STEPS):
        scan[:, column] = secant_modulus(probe, rows, dtime)
        if np.isnan(scan[:, column]).all() and np.isfinite(scan).any(axis=1).all():
            break  # longer steps would fail too
    plateau = instantaneous_plateau(scan)
    _refuse(probe, rows, plateau.viscous, "it stiffens without bound as DTIME shrinks, as a Kelvin-Voigt law does")
    advice = "write 1 - exp(-x) as -expm1(-x) or as a series"
    _refuse(probe, rows, plateau.incomplete, f"a DTIME short enough for one part loses another to round-off ({advice})")
    return plateau.column


def _measure_at(probe: Probe, rows: Rows, column: int) -> Instantaneous:
    dtime = TIME_STEPS[column]
    rest = probe.stress(rows, Trial(np.zeros(6), dtime))
    scan = [(probe.stress(rows, Trial(size * DIRECTION, dtime)) - rest) @ DIRECTION / size for size in STRAINS]
    chosen = stiffest_plateau(np.column_stack(scan))

    def secants(sizes: Array, dtime: float, rest: Array) -> Array:
        stresses = [probe.stress(rows, Trial(np.outer(sizes, unit), dtime)) - rest for unit in np.eye(6)]
        return np.stack(stresses, axis=2) / sizes[:, None, None]

    sizes = STRAINS[chosen]
    longer = TIME_STEPS[column + 1]
    pulled = secants(sizes, dtime, rest)
    pushed = secants(-sizes, dtime, rest)
    stiffness = (pulled + pushed) / 2
    oblique = probe.stress(rows, Trial(np.outer(sizes, DIRECTION), dtime)) - rest
    unexplained = oblique / sizes[:, None] - stiffness @ DIRECTION
    larger = secants(STRAINS[chosen + 1], dtime, rest)
    slower = secants(sizes, longer, probe.stress(rows, Trial(np.zeros(6), longer)))
    failed = np.isnan(stiffness + larger + slower).any(axis=(1, 2))
    _refuse(probe, rows, failed, f"it fails in a small increment ({probe.failure or 'NaN or infinity'})")

    # Each entry is judged against its own row and column, so that a great bulk modulus does not hide the shear.
    roots = np.sqrt(np.abs(np.einsum("pii->pi", stiffness)))
    _refuse(probe, rows, ~roots.all(axis=1), "the matrix is not positive definite")
    scale = roots[:, :, None] * roots[:, None]
    deviations = {
        "its stiffness differs between tension and compression": (pulled - pushed) / 2,
        "its stiffness depends on the size of the strain however small that is, so it has no elastic range": (
            larger - pulled
        ),
        "its stiffness has no plateau over DTIME": slower - pulled,
        "its stiffness depends on the direction of the strain": unexplained[:, :, None] * np.eye(6),
        "the matrix is not symmetric": (stiffness - stiffness.swapaxes(1, 2)) / 2,
    }
    errors = [np.abs(deviation / scale).max(axis=(1, 2)) for deviation in deviations.values()]
    for reason, error in zip(deviations, errors):
        _refuse(probe, rows, error > ROUGHEST, reason)
    stiffness = (stiffness + stiffness.swapaxes(1, 2)) / 2
    _refuse(probe, rows, np.linalg.eigvalsh(stiffness / scale)[:, 0] < _SOFTEST, "the matrix is not positive definite")
    thermal_stress, thermal_error = _thermal_stress(probe, rows, dtime, rest, roots.min(axis=1) ** 2)
    prestrain = np.abs(np.linalg.solve(stiffness, rest[:, :, None])).max(axis=(1, 2))
    warming = secant_modulus(probe, rows, dtime, _SMALL_HEATING) / secant_modulus(probe, rows, dtime)
    softening = np.nan_to_num(np.abs(warming - 1) / _SMALL_HEATING)
    return Instantaneous(stiffness, thermal_stress, np.max([*errors, thermal_error], axis=0), prestrain, softening)


def _thermal_stress(probe: Probe, rows: Rows, dtime: float, rest: Array, modulus: Array) -> tuple[Array, Array]:
    """Return the stress of a degree of heating at zero strain, and its relative error."""

    def rate(heating: float) -> Array:
        return (probe.stress(rows, Trial(np.zeros(6), dtime, heating)) - rest) / heating

    if not rate(_SMALL_HEATING).any():
        return np.zeros((len(rows), 6)), np.zeros(len(rows))
    scan = np.stack([rate(heating) for heating in _HEATINGS], axis=1)
    size = np.abs(windows(scan)).max(axis=(2, 3))
    scale = np.maximum(size, SLIGHT_EXPANSION * modulus[:, None])
    spread = np.nan_to_num(np.ptp(windows(scan), axis=3).max(axis=2) / scale, nan=np.inf)
    # No stress at all may mean that TEMP + DTEMP was rounded to TEMP, so it is believed only for want of a plateau.
    best = np.where(size == 0, ROUGHEST, spread).argmin(axis=1)
    every = np.arange(len(rows))
    error = np.where(size == 0, 0.0, spread)[every, best]
    _refuse(probe, rows, error > ROUGHEST, "its thermal stress is not in proportion to a small rise in temperature")
    return scan[every, best + 1], error
