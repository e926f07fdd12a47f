"""A scan that is taken as periodic: its solid ends at a face, where it should go on. All ranks must call."""

import numpy as np
from numpy.typing import NDArray

from fe_spectral.analysis.connectivity import BY_CORNERS, spanned_axes
from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.grid.serial import Grid
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.boundary import AXES, MIRROR, PERIODIC, Boundary
from fe_spectral.model.cell import Cell
from fe_spectral.model.element_choice.limits import HIGH_CONTRAST
from fe_spectral.model.element_choice.moduli import elastic_moduli

#: The faces do not fit if the share of solid that they match is below this part of the least one between two planes
#: inside the cell. In a periodic cell the faces are two planes like any others, so chance must be ruled out: by enough
#: planes to compare with, and by a shortfall of this many standard deviations of a count of independent voxels.
_MATCHED = 0.75
_FEWEST_PLANES = 16
_DEVIATIONS = 3.0
#: The faces of a scan are unrelated, so a plane further on matches no worse. If the share falls by this part of what
#: is lost from plane to plane inside, the cell is periodic and merely has an interface along its face.
_FADING = 0.5
#: What the warning speaks of.
SOLID = "the solid"
CONDUCTOR = "what conducts"


def warn_of_mismatch(assignment: Assignment, moduli: Array | None = None, subject: str = SOLID) -> None:
    """``moduli`` has one for each material, by default its shear modulus. A very small one is as good as a pore."""
    grid = assignment.grid
    if moduli is None:
        moduli = elastic_moduli(assignment.materials).stiffest
    voids = moduli == 0
    soft = HIGH_CONTRAST * moduli < np.fmax.reduce(moduli)
    for pores in [voids] if (voids == soft).all() else [voids, soft]:
        if pores.any() and PERIODIC in assignment.cell.boundary:
            solid = assignment.by_voxel(~pores)
            if concern := mismatch(solid, grid, assignment.cell, subject):
                with notes.collected(silent=grid.rank > 0):
                    notes.warn(concern)
                return


def mismatch(solid: NDArray[np.bool_], grid: Grid, cell: Cell, subject: str) -> str | None:
    """Return the warning that the ``solid`` voxels of this rank's slab call for, if any."""
    found = {}
    for axis, name in enumerate(AXES):
        is_judged = cell.boundary[axis] == PERIODIC and cell.shape[axis] >= _FEWEST_PLANES
        if is_judged and (shares := _poor_match(solid, grid, axis)):
            found[name] = shares
    if found:  # mirrors would not help pieces that float apart, of which one may end where another begins
        spanned = spanned_axes(solid, grid, Boundary.of(MIRROR, cell.planar), BY_CORNERS)
        found = {name: shares for name, shares in found.items() if spanned[AXES.index(name)]}
    if not found:
        return None
    across, inside = (", ".join(f"{100 * share:.0f}" for share in shares) for shares in zip(*found.values()))
    element = ' and element = "auto"' if cell.element == "fourier" else ""
    return (
        f"the image does not look periodic, so the result may be far too low: along {', '.join(found)} only {across} % "
        f"of {subject} meets its like across the faces, against at least {inside} % between planes inside; "
        f'set boundary = "mirror"{element} in [cell]'
    )


def _poor_match(solid: NDArray[np.bool_], grid: Grid, axis: int) -> tuple[float, float] | None:
    """Return the share matched across the faces and the least one inside, if the first is too low.

    A share is of the plane with less solid, so a step in section, as at the end of a strut or a layer, matches fully.
    """
    own = _by_plane(solid, grid, axis)
    if not own.all():  # nothing spans this axis, whatever its faces
        return None

    def shares(moved: NDArray[np.bool_], planes: int) -> Array:
        return _by_plane(solid & moved, grid, axis) / np.minimum(own, np.roll(own, -planes))

    following = _moved(solid, grid, axis)
    neighbours = shares(following, 1)
    across, inside = neighbours[-1], neighbours[:-1]
    least = inside.min()
    deviation = np.sqrt(least / min(own[0], own[-1]))
    if across >= _MATCHED * least or least - across <= _DEVIATIONS * deviation:
        return None
    further = shares(_moved(following, grid, axis), 2)[-2:].mean()
    return None if across - further > _FADING * (1 - inside.mean()) else (across, least)


def _moved(solid: NDArray[np.bool_], grid: Grid, axis: int) -> NDArray[np.bool_]:
    """Return for each voxel the next one along an axis of the periodic cell."""
    if axis == 0:
        return np.concatenate([solid[1:], grid.from_next(solid[:1].astype(float)) > 0])
    return np.roll(solid, -1, axis)


def _by_plane(solid: NDArray[np.bool_], grid: Grid, axis: int) -> Array:
    """Count the voxels in each of the whole cell's planes across an axis."""
    counts = np.zeros(grid.shape[axis])
    own = slice(grid.start, grid.stop) if axis == 0 else slice(None)
    counts[own] = np.count_nonzero(solid, axis=tuple({0, 1, 2} - {axis}))
    return grid.sum(counts)
