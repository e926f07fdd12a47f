"""Conductors that cross the cell only where voxels touch at an edge or a corner.

Such a contact has no area, but every element lets it conduct, and a finer grid mends that very slowly.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base import notes
from fe_spectral.grid.serial import Grid
from fe_spectral.materials.conductor import principal_values
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.conductors import tensors_of

#: Up to this ratio the poor conductor carries the flux round a contact: a checkerboard of 48^2 voxels is within 4 %.
#: At 100 it is too high by 27 to 76 %, depending on the element.
_CONTRAST = 10.0
#: Along how many axes two voxels that touch may lie apart.
_FACES = 1
_CORNERS = 3

#: Where a rank's slab starts along x, and the number of a cluster of voxels in it.
Cluster = tuple[int, int]
#: A cluster that goes on in another, which lies so many cells further along x, y and z.
Link = tuple[Cluster, Cluster, NDArray[Any]]


def warn_of_contacts(assignment: Assignment) -> None:
    """All ranks must call."""
    grid = assignment.grid
    best = np.array([principal_values(tensor)[-1] for tensor in tensors_of(assignment)])
    levels = np.unique(best)
    for level in levels[1:][levels[1:] > _CONTRAST * levels[:-1]]:
        good = (best >= level)[assignment.material_of_label][assignment.place].reshape(-1, *grid.shape[1:])
        if not _meets_every_plane(good, grid):
            continue
        through_faces = crossed_axes(good, grid, _FACES)
        if through_faces.all():
            continue
        if (doubtful := crossed_axes(good, grid, _CORNERS) & ~through_faces).any():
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


def crossed_axes(inside: NDArray[np.bool_], grid: Grid, reach: int) -> NDArray[np.bool_]:
    """Return for each axis whether a path through the voxels ``inside`` meets itself in a cell further along it."""
    neighbours = defaultdict(list)
    for links in grid.gather(_links(inside, grid, reach)):
        for one, other, shift in links:
            neighbours[one].append((other, shift))
            neighbours[other].append((one, -shift))
    crossed = np.zeros(3, bool)
    reached: dict[Cluster, NDArray[Any]] = {}
    for first in neighbours:
        pending = [(first, reached.get(first, np.zeros(3, int)))]
        while pending:
            cluster, cells = pending.pop()
            if cluster in reached:
                crossed |= reached[cluster] != cells
            else:
                reached[cluster] = cells
                pending += [(other, cells + shift) for other, shift in neighbours[cluster]]
    return crossed


def _links(inside: NDArray[np.bool_], grid: Grid, reach: int) -> list[Link]:
    """Find the clusters of this rank's slab with one more plane along each axis, and link those planes to their own."""
    from scipy import ndimage

    after = grid.from_next(inside[:1].astype(float)) > 0
    padded = np.pad(np.concatenate([inside, after]), [(0, 0), (0, 1), (0, 1)], "wrap")
    clusters = ndimage.label(padded, ndimage.generate_binary_structure(3, reach))[0]
    next_start = grid.stop % grid.shape[0]
    shifts = np.diag([int(next_start == 0), 1, 1])
    seams = [
        (clusters[-1:], grid.from_next(clusters[:1].astype(float)).astype(int), next_start),
        (clusters[:, -1], clusters[:, 0], grid.start),
        (clusters[:, :, -1], clusters[:, :, 0], grid.start),
    ]
    return [
        ((grid.start, one), (start, other), shift)
        for (copies, originals, start), shift in zip(seams, shifts)
        for one, other in set(zip(copies[copies > 0].tolist(), originals[copies > 0].tolist()))
    ]
