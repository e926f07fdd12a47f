"""The units of a deck. CalculiX has absolute thresholds on volumes, displacements and stresses."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fe_spectral.cell import Cell
from fe_spectral.materials.base import Material
from fe_spectral.materials.elastic import ElasticPair

#: The edges of a voxel with which CalculiX needs no scaling. It is wrong at 1e-6, and may diverge at 1e6.
_EDGES = 1e-3, 1e4
#: The same for the shear modulus of a law that flows: a stress below 1e-10 never makes it do so.
_MODULI = 1e-2, 1e15


class Units(NamedTuple):
    """What the case's lengths and stresses are multiplied by."""

    length: float = 1.0
    stress: float = 1.0

    def remarks(self) -> Iterator[str]:
        if self.length != 1:
            yield f"lengths and displacements in the deck are those of the case times {self.length:g}"
        if self.stress != 1:
            yield f"stresses in the deck and its results are those of the case times {self.stress:g}"


def calculix_units(cell: Cell, materials: Iterable[Material]) -> Units:
    """Small-strain results do not depend on either scale. The factors are powers of a thousand."""
    moduli = [law.moduli[1] for law in materials if isinstance(law, ElasticPair) and law.linear_stiffness() is None]
    return Units(_factor(min(cell.spacing), *_EDGES), _factor(min(moduli, default=1.0), *_MODULI))


def _factor(value: float, least: float, greatest: float) -> float:
    """Return 1 for a value within the bounds, and otherwise what brings it to between 1 and 1000."""
    if least <= value <= greatest:
        return 1.0
    thousands = round(math.log10(value) / 3, 9)  # 4e-6 / 4 may fall just short of 1e-6
    return 1000.0 ** -math.floor(thousands)
