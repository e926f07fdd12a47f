"""Conductors that cross the cell only where voxels touch at an edge or a corner.

Such a contact has no area, but every element lets it conduct, and a finer grid mends that very slowly.
"""

import numpy as np
from numpy.typing import NDArray

from fe_spectral.analysis.connectivity import BY_CORNERS, BY_FACES, spanned_axes
from fe_spectral.base import notes
from fe_spectral.grid.serial import Grid
from fe_spectral.materials.conductor import principal_values
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.boundary import FREE
from fe_spectral.model.conductors import tensors_of

#: Up to this ratio the poor conductor carries the flux round a contact: a checkerboard of 48^2 voxels is within 4 %.
#: At 100 it is too high by 27 to 76 %, depending on the element.
_CONTRAST = 10.0


def warn_of_contacts(assignment: Assignment) -> None:
    """All ranks must call."""
    grid = assignment.grid
    boundary = assignment.cell.boundary
    loaded = np.array(boundary) != FREE
    best = np.array([principal_values(tensor)[-1] for tensor in tensors_of(assignment)])
    levels = np.unique(best)
    for level in levels[1:][levels[1:] > _CONTRAST * levels[:-1]]:
        good = assignment.by_voxel(best >= level)
        if not _meets_every_plane(good, grid):
            continue
        unproven = loaded & ~spanned_axes(good, grid, boundary, BY_FACES)
        if not unproven.any():
            continue
        if (doubtful := unproven & spanned_axes(good, grid, boundary, BY_CORNERS)).any():
            notes.warn(
                f"along {', '.join(np.array(list('xyz'))[doubtful])} the phases that conduct {level:g} or more cross "
                "the cell only where voxels touch at an edge or a corner, so the result may be far too high with any "
                "element; use a finer image if there is one"
            )
            return


def _meets_every_plane(inside: NDArray[np.bool_], grid: Grid) -> bool:
    """Return whether that is so along any axis. A path across the cell must, and this is far cheaper to see."""
    section = grid.sum(inside.any(axis=0).astype(int)) > 0
    along_x = all(grid.gather(bool(inside.any(axis=(1, 2)).all())))
    return along_x or bool(section.any(axis=0).all() or section.any(axis=1).all())
