"""Hardening curves as tables that the program which reads a deck can follow."""

import logging
import math

import numpy as np

from fe_spectral import J2, InputError, TabularJ2
from fe_spectral.extend import Array

log = logging.getLogger("fe_spectral")
#: The plastic strain to which a rising curve is carried, since both programs hold a table flat past its end.
_FAR = 100.0
#: CalculiX resamples a longer table.
_ROWS = 200
#: The least plastic strain between rows. CalculiX ends its return mapping at a step below 1e-10, and so would stay
#: elastic on a segment that is not much longer than that.
_CLOSEST = 1e-8
#: The plastic strains at which a power law is sampled, 700 to a decade, to choose rows and to measure their error.
_SAMPLES = np.concatenate([[0.0], np.geomspace(1e-12, _FAR, 9801)])
#: A table with a greater error is another material.
_WORST = 1e-2
#: Rows are added until the error is below this.
_EXACT = 1e-9


def hardening_table(law: J2 | TabularJ2, target: str, reach: float) -> Array:
    """Return rows of yield stress and plastic strain, most accurate up to the plastic strain ``reach``."""
    if isinstance(law, TabularJ2):
        curve = np.array(law.table)
        if target != "calculix" or (len(curve) <= _ROWS and (np.diff(curve[:, 1]) >= _CLOSEST).all()):
            return curve
        # Rows that lie too close behind others get stand-ins a little further on.
        crowded = curve[1:, 1][np.diff(curve[:, 1]) < _CLOSEST]
        strains = np.union1d(curve[:, 1], crowded + 2 * _CLOSEST)
        curve = np.column_stack([np.interp(strains, curve[:, 1], curve[:, 0]), strains])
        reach = max(reach, curve[-1, 1])
    else:
        straight = law.hardening_exponent == 1 or not law.hardening_modulus
        strains = np.array([0.0, _FAR]) if straight else _SAMPLES
        curve = np.column_stack([law.yield_stress + law.hardening_modulus * strains**law.hardening_exponent, strains])
        if straight:
            return curve
    shear = law.moduli[1]
    table = _thinned(curve, shear, reach)
    error = _errors(curve, table, shear)[curve[:, 1] <= reach].max()
    if not error <= _WORST:
        raise InputError(
            f"no table of {_ROWS} rows that lie {_CLOSEST:g} apart in plastic strain, as CalculiX needs them, "
            f"follows its hardening to within {_WORST:.0%}"
        )
    log.info(
        "hardening is written as a table of %d rows: at a given strain its stress is within %.0e of the law's, "
        "up to a plastic strain of %g",
        len(table),
        _rounded_up(max(error, _EXACT)),
        reach,
    )
    return table


def _errors(curve: Array, table: Array, shear: float) -> Array:
    """Return the table's relative error in stress at the total strain of each point of the curve, in shear.

    At a given plastic strain it would be large wherever the curve is steeper than the elastic line, to no effect.
    """
    trial, table_trial = (rows @ [1.0, 3 * shear] for rows in (curve, table))
    return np.abs(np.interp(trial, table_trial, table[:, 0]) / curve[:, 0] - 1)


def _thinned(curve: Array, shear: float, reach: float) -> Array:
    """Start from the ends, and add the point of the curve that is worst served until the table is full."""
    strains = curve[:, 1]
    weights = (reach / np.maximum(strains, reach)) ** 2
    chosen = np.zeros(len(curve), bool)
    crowded = np.zeros(len(curve), bool)
    for count in range(_ROWS):
        if count < 2:
            row = (0, len(curve) - 1)[count]
        else:
            errors = np.where(crowded, 0.0, weights * _errors(curve, curve[chosen], shear))
            row = int(errors.argmax())
            if errors[row] < _EXACT:
                break
        chosen[row] = True
        crowded |= np.abs(strains - strains[row]) < _CLOSEST
    return curve[chosen]


def _rounded_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / decade) * decade
