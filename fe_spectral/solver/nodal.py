"""The displacement, or another physics' nodal field, with the mean gradient in it."""

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import kernel
from fe_spectral.elements.base import Element


def nodal_field(element: Element, unknowns: Array) -> Array:
    """Return it at the corners of this rank's voxels, indexed [x, y, z, unknown]. All ranks must call."""
    grid, physics = element.grid, element.physics
    nodal = element.nodes.at_corners(element.fluctuation(unknowns))
    gradient = (element.mean(unknowns) / physics.engineering)[physics.index]
    for axis, first in enumerate((grid.start, 0, 0)):
        positions = (first + np.arange(nodal.shape[axis])) * element.cell.spacing[axis]
        np.moveaxis(nodal, axis, -2)[...] += np.outer(positions, gradient[:, axis])
    return nodal


@kernel
def add_at_points(nodal: Array, voxels: Array, points: Array, out: Array) -> None:
    """Add the trilinear interpolation of a nodal field at the ``points`` of each voxel to the rows of ``out``."""
    rows, length = nodal.shape[1] - 1, nodal.shape[2] - 1
    for v in range(len(voxels)):
        x, y, z = voxels[v] // (rows * length), voxels[v] // length % rows, voxels[v] % length
        for p in range(len(points)):
            for corner in range(8):
                i, j, k = corner // 4, corner // 2 % 2, corner % 2
                weight = (0.5 + (i - 0.5) * points[p, 0]) * (0.5 + (j - 0.5) * points[p, 1])
                weight *= 0.5 + (k - 0.5) * points[p, 2]
                for c in range(3):
                    out[v * len(points) + p, c] += weight * nodal[x + i, y + j, z + k, c]
