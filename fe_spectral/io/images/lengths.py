"""The edges of a voxel as a header gives them: each in its own unit, and some left out."""

import math
import unicodedata
from pathlib import Path
from typing import NamedTuple

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import Options

#: Metres in a unit, by its spellings in lower case and the singular.
_METRES = {
    name: metres
    for metres, names in {
        1e-12: "pm picometer picometre",
        1e-10: "å a angstrom ångström",
        1e-9: "nm nanometer nanometre",
        1e-6: "μm um micron micrometer micrometre",
        1e-3: "mm millimeter millimetre",
        1e-2: "cm centimeter centimetre",
        1e-1: "dm",
        1.0: "m meter metre",
        1e3: "km",
        25.4e-6: "thou mil",
        25.4e-3: "in inch inche",
        0.3048: "ft foot feet",
    }.items()
    for name in names.split()
}
#: Pixel densities are stored as whole numbers, so those of square pixels may differ by this much.
_ROUNDING = 1e-3


class Length(NamedTuple):
    value: float
    unit: str = ""

    def to(self, unit: str) -> float:
        """Return the value in another unit."""
        own = _spelling(self.unit)
        other = _spelling(unit)
        if own == other:
            return self.value
        if own not in _METRES or other not in _METRES:
            raise InputError(f"its spacing mixes the units '{unit}' and '{self.unit}'; give size in [cell]")
        return float(f"{self.value * _METRES[own] / _METRES[other]:.14g}")

    def __str__(self) -> str:
        return f"{self.value:.8g} {self.unit}".strip()


class Edges(NamedTuple):
    """None stands for an edge on which the header is silent."""

    x: Length | None = None
    y: Length | None = None
    z: Length | None = None
    #: What was assumed to arrive at these.
    remark: str = ""

    @property
    def unit(self) -> str:
        """That of the first edge given, to which the others are converted."""
        return next((edge.unit.strip() for edge in (self.x, self.y, self.z) if edge), "")

    def __str__(self) -> str:
        return " x ".join(str(edge) for edge in (self.x, self.y, self.z) if edge) or "none"


def _spelling(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).strip().lower().removesuffix("s")


def decimal(value: object) -> float:
    """Convert by way of text, so that a float32 0.35 is 0.35."""
    return float(str(value))


def from_density(across: float, down: float) -> Edges:
    """Pixels per inch or metre give a size in print, and count only for their ratio."""
    if not (across > 0 and down > 0) or math.isclose(across, down, rel_tol=_ROUNDING):
        return Edges()
    remark = f"its resolution, {across:g} by {down:g}, is taken to mean that the pixels are not square"
    return Edges(Length(1.0), Length(across / down), remark=remark)


def voxel_spacing(edges: Edges, deep: bool, source: Path, options: Options) -> tuple[float, ...] | None:
    """Return the spacing in the unit of the first edge given, which also stands in for those left out."""
    given = {axis: edge for axis, edge in zip("xyz", (edges.x, edges.y, edges.z)) if edge}
    if not deep and edges.z and not edges.z.value > 0:  # the thickness of a 2D cell does not matter
        del given["z"]
    try:
        spacing = _spacing(given)
    except InputError:
        if options.sized:
            return None
        raise
    assumptions = [edges.remark] if edges.remark else []
    missing = [axis for axis in ("xyz" if deep else "xy") if axis not in given]
    if given and missing:
        axis, edge = next(iter(given.items()))
        assumptions.append(f"it has no spacing along {' or '.join(missing)}, so that along {axis} is taken: {edge}")
    elif missing and deep:
        assumptions.append("it gives no spacing, so its voxels are taken as cubes")
    for assumption in [] if options.sized else assumptions:
        notes.assumed(source, f"{assumption}; size in [cell] overrides this")
    return spacing


def _spacing(given: dict[str, Length]) -> tuple[float, ...] | None:
    if not given:
        return None
    first = next(iter(given.values()))
    for axis, edge in given.items():
        if not 0 < edge.value < math.inf:
            raise InputError(f"its spacing along {axis}, {edge}, is not positive; give size in [cell]")
    return tuple(given.get(axis, first).to(first.unit) for axis in "xyz")
