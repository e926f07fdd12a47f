"""Whether angles are in degrees or radians."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.io.images.named import words

DEGREES = "degrees"
RADIANS = "radians"
#: Whole words, in lower case and without accents. "Grad" is the degree wherever it is an everyday word.
UNIT_WORDS = {
    word: unit
    for unit, spellings in {
        DEGREES: "° deg degs degree degrees degre degres grad grade grader graden gradi grado grados grau graus "
        "gradmass stopnie stopni stupne stupen fok derece aste astetta град градус градусы градусах 度 도",
        RADIANS: "rad rads radian radians radiant radianten radiante radiantes radianti radianes radiano radianos "
        "radialen radianer radiany bogenmass рад радиан радианы радианах 弧度",
    }.items()
    for word in words(spellings)
}
#: No angle in radians is larger: EBSD maps mark a point that was not indexed by 4 pi.
_MOST_RADIANS = 4.01 * math.pi
_KEY = "angles in [orientations]"


def units_in(text: str) -> set[str]:
    """Return the units that a text names. One that follows a number, as in "at 20 °C", is not that of the table.

    >>> units_in("Winkel in Grad"), units_in("gradient, rolled at 45°")
    ({'degrees'}, set())
    """
    text = re.sub(r"(?<![\w.])[\d.]+\s*([°º]|[^\W\d]+)|[°º]\s?[CF]\b", "", text)
    return {UNIT_WORDS[word] for word in words(text) if word in UNIT_WORDS}


def angle_unit(given: str | None, stated: str | None, usual: str | None, blocks: Iterable[Array], source: Path) -> str:
    """Return the unit: that ``given`` by the case, ``stated`` by the file, shown by the range, or ``usual`` there."""
    if given:
        if stated not in (None, given):
            notes.warn(f'{source} says that its angles are in {stated}, but angles = "{given}" overrides it')
        return given
    if stated == DEGREES:
        return stated
    largest = _largest(blocks)
    if largest > _MOST_RADIANS:
        if stated:
            raise InputError(f"it says radians, but has an angle of {largest:.4g}; say which they are with {_KEY}")
        notes.assumed(source, f"it has an angle of {largest:.4g}, so all are taken as degrees; {_KEY} overrides this")
        return DEGREES
    if stated:
        return stated
    if usual:
        notes.assumed(source, f"its angles are taken as {usual}, as is usual in such files; {_KEY} overrides this")
        return usual
    if largest:
        raise InputError(f'no angle exceeds {largest:.3g}; say which they are with angles = "radians" or "degrees"')
    return DEGREES


def _largest(blocks: Iterable[Array]) -> float:
    """Return the largest angle, or the first that is too large for radians."""
    largest = 0.0
    for block in blocks:
        largest = max(largest, float(np.abs(block[np.isfinite(block)]).max(initial=0)))
        if largest > _MOST_RADIANS:
            break
    return largest
