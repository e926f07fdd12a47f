"""The connected pieces of a set of voxels, and the axes along which each spans the cell. All ranks must call.

Between periodic faces a piece spans if it meets itself in a cell further on. Between others it must touch both.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fe_spectral.grid.serial import Grid
from fe_spectral.model.assignment import count_labels
from fe_spectral.model.boundary import Boundary

#: Along how many axes two voxels that touch may lie apart.
BY_FACES = 1
BY_CORNERS = 3
#: The peak of finding the pieces.
BYTES_PER_VOXEL = 12

Flags = NDArray[np.bool_]
#: A cluster that goes on in another, which lies so many cells further along x, y and z.
Link = tuple[int, int, NDArray[Any]]


class Pieces(NamedTuple):
    voxels: NDArray[np.int64]
    #: As (pieces, axes).
    spans: Flags


class _Clusters(NamedTuple):
    """The pieces of one rank's slab, before they are joined across its faces. Their numbers run on through ranks."""

    voxels: NDArray[np.int64]
    #: As (clusters, axes, 2): whether it lies on the low and on the high face of the cell.
    touches: Flags
    links: list[Link]


def pieces(inside: Flags, grid: Grid, boundary: Boundary, reach: int) -> Pieces:
    """Return the pieces of the whole cell, from the voxels ``inside`` this rank's slab."""
    slabs = grid.gather(_clusters(inside, grid, boundary, reach))
    voxels = np.concatenate([slab.voxels for slab in slabs])
    touches = np.concatenate([slab.touches for slab in slabs])
    roots, winds = _joined(len(voxels), [link for slab in slabs for link in slab.links])
    is_root = roots == np.arange(len(roots))
    np.add.at(voxels, roots[~is_root], voxels[~is_root])
    np.logical_or.at(touches, roots[~is_root], touches[~is_root])
    spans = np.where(boundary.bounded, touches.all(axis=2), winds)
    return Pieces(voxels[is_root], spans[is_root])


def _clusters(inside: Flags, grid: Grid, boundary: Boundary, reach: int) -> _Clusters:
    """Label the slab with one more plane along each axis, and link those planes to the ones that they repeat."""
    from scipy import ndimage

    numbers, count = ndimage.label(_padded(inside, grid, boundary), ndimage.generate_binary_structure(3, reach))
    own = numbers[:-1, :-1, :-1]
    voxels = np.zeros(count + 1, np.int64)
    found, counts = count_labels(own)
    voxels[found] = counts
    touches = np.zeros((count + 1, 3, 2), bool)
    for axis in range(3):
        for side, index in enumerate((0, -1)):
            touches[np.moveaxis(own, axis, 0)[index], axis, side] = True
    at_end = grid.stop == grid.shape[0]
    touches[:, 0] &= [grid.start == 0, at_end]

    first = sum(grid.gather(count)[: grid.rank]) - 1  # from the labels, which count from 1, to the clusters' numbers
    seams = [
        (numbers[-1], grid.from_next(numbers[0].astype(float) + first).astype(int), [int(at_end), 0, 0]),
        (numbers[:, -1], numbers[:, 0] + first, [0, 1, 0]),
        (numbers[:, :, -1], numbers[:, :, 0] + first, [0, 0, 1]),
    ]
    links = [
        (one + first, other, np.array(shift))
        for copies, originals, shift in seams
        for one, other in set(zip(copies[copies > 0].tolist(), originals[copies > 0].tolist()))
    ]
    return _Clusters(voxels[1:], touches[1:], links)


def _padded(inside: Flags, grid: Grid, boundary: Boundary) -> Flags:
    """Add the plane that comes next along each axis. Beyond a face that is not periodic it is empty."""
    after = grid.from_next(inside[:1].astype(float)) > 0
    if boundary.bounded[0] and grid.stop == grid.shape[0]:
        after[:] = False
    padded = np.pad(np.concatenate([inside, after]), [(0, 0), (0, 1), (0, 1)], "wrap")
    for axis in (1, 2):
        if boundary.bounded[axis]:
            np.moveaxis(padded, axis, 0)[-1] = False
    return padded


def _joined(count: int, links: list[Link]) -> tuple[NDArray[np.intp], Flags]:
    """Return the cluster that stands for each one's piece, and for those the axes along which the piece winds."""
    neighbours = defaultdict(list)
    for one, other, shift in links:
        neighbours[one].append((other, shift))
        neighbours[other].append((one, -shift))
    roots = np.arange(count)
    winds = np.zeros((count, 3), bool)
    reached: dict[int, NDArray[Any]] = {}
    for root in neighbours:
        pending = [] if root in reached else [(root, np.zeros(3, int))]
        while pending:
            cluster, cells = pending.pop()
            if cluster in reached:
                winds[root] |= reached[cluster] != cells
            else:
                reached[cluster] = cells
                roots[cluster] = root
                pending += [(other, cells + shift) for other, shift in neighbours[cluster]]
    return roots, winds


def spanned_axes(inside: Flags, grid: Grid, boundary: Boundary, reach: int) -> Flags:
    """Return for each axis whether any piece spans the cell."""
    return np.asarray(pieces(inside, grid, boundary, reach).spans.any(axis=0))


class Connectivity(NamedTuple):
    """Shares are parts of all the voxels inside. The one voxel along z of a 2D cell counts as no axis."""

    #: For each axis, the share in pieces that span it through voxels' faces, and through edges and corners too.
    by_faces: NDArray[Any]
    by_corners: NDArray[Any]
    #: The share in pieces that span no axis themselves, but do with those that they touch at an edge or a corner.
    hinged: float
    #: The pieces that span no axis even so, and their share.
    islands: int
    in_islands: float


def connectivity(inside: Flags, grid: Grid, boundary: Boundary) -> Connectivity:
    """There must be a voxel inside."""
    axes = 2 if grid.shape[2] == 1 else 3
    firm, loose = (pieces(inside, grid, boundary, reach) for reach in (BY_FACES, BY_CORNERS))
    total = firm.voxels.sum()
    unsupported, islands = (found.voxels[~found.spans[:, :axes].any(axis=1)] for found in (firm, loose))
    return Connectivity(
        by_faces=firm.voxels @ firm.spans[:, :axes] / total,
        by_corners=loose.voxels @ loose.spans[:, :axes] / total,
        hinged=float((unsupported.sum() - islands.sum()) / total),
        islands=len(islands),
        in_islands=float(islands.sum() / total),
    )
