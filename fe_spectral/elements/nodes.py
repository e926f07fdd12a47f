"""The nodes of a rank's bricks. Opposite faces share theirs if they are periodic, and otherwise each has its own."""

import math

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.grid.serial import Grid
from fe_spectral.model.boundary import Boundary


class Nodes:
    """A nodal field is (unknowns of a node, nodes), z varying fastest. The last rank has the far face along x."""

    def __init__(self, grid: Grid, boundary: Boundary) -> None:
        self.grid = grid
        self.bounded = boundary.bounded
        #: Whether this rank has the two faces along x, if they are not periodic.
        self._near = self.bounded[0] and grid.start == 0
        self._far = self.bounded[0] and grid.stop == grid.shape[0]
        #: Over the whole cell, and on this rank.
        self.whole = tuple(count + bounded for count, bounded in zip(grid.shape, self.bounded))
        self.shape = grid.planes + self._far, *self.whole[1:]
        self.planes = self.shape[0]
        self.rows, self.length = (1, self.shape[1]) if grid.shape[2] == 1 else self.shape[1:]
        self.plane = self.rows * self.length
        self.count = math.prod(self.shape)

    def halo(self, field: Reals) -> Reals:
        """Return, flat, the plane of nodes beyond this rank's last bricks."""
        received = self.grid.from_next(field[:, : self.plane].flatten())
        return field[:, -self.plane :].flatten() if self._far else received

    def add_halo(self, field: Reals, beyond: Reals) -> None:
        """The transpose of ``halo``: add the forces on that plane to its nodes. The far face has no others."""
        received = self.grid.from_previous(beyond)
        if not self._near:
            field[:, : self.plane] += received.reshape(len(field), -1)
        if self._far:
            field[:, -self.plane :] = beyond.reshape(len(field), -1)

    def hold(self, field: Reals, held: NDArray[np.bool_]) -> None:
        """Put zeros on the faces; ``held`` says for which unknown and axis."""
        ends = [0] * self._near + [-1] * self._far, [0, -1], [0, -1]
        for values, axes in zip(field.reshape(-1, *self.shape), held):
            for axis in np.flatnonzero(axes):
                np.moveaxis(values, axis, 0)[ends[axis]] = 0

    def at_corners(self, field: Array) -> Array:
        """Return a field at all corners of this rank's voxels, indexed [x, y, z, unknown]. All ranks must call."""
        own = field.reshape(-1, *self.shape)[:, : self.grid.planes]
        planes = np.concatenate([own, self.halo(field).reshape(-1, 1, *self.shape[1:])], axis=1)
        repeated = [(0, int(not bounded)) for bounded in self.bounded[1:]]
        return np.pad(np.moveaxis(planes, 0, -1), [(0, 0), *repeated, (0, 0)], "wrap")

    def sum_around(self, values: Reals) -> Reals:
        """Return for each node the sum of a value over the voxels that touch it. All ranks must call."""
        around = values.reshape(self.grid.planes, *self.grid.shape[1:])
        for axis in (1, 2):
            if self.bounded[axis]:
                around = np.insert(around, around.shape[axis], 0, axis)
            around = around + np.roll(around, 1, axis)
        sums = np.zeros(self.shape, values.dtype)
        sums[: len(around)] = around
        sums[1 : len(around)] += around[:-1]
        self.add_halo(sums.reshape(1, -1), around[-1].flatten())
        return sums.reshape(-1)
