"""The mean strain along the axes whose faces are "free", which no load prescribes.

It is what calipers measure: over all rows of voxels along the axis, the change from the first solid to the last, over
the distance between them. That is the mean over the volume unless pores open on to the faces. Their displacement is
whatever the linear solver has left there, and must not count.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.elements.base import Element
from fe_spectral.grid.serial import Grid
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.boundary import AXES, FREE
from fe_spectral.solver.body import void_voxels


def open_strain(element: Element, assignment: Assignment, unknowns: Array) -> Array:
    """Return it in tensor components, with zeros for those along no free axis. All ranks must call."""
    grid, physics = element.grid, element.physics
    solid = ~void_voxels(assignment).reshape(grid.planes, *grid.shape[1:])
    spans = {axis: _span(grid, solid, axis) for axis in map(AXES.index, element.cell.boundary.axes(FREE))}
    gradient = np.zeros(physics.index.shape)
    for number, members in enumerate(element.reflections.members(physics.size)):
        nodal = _of_class(element, unknowns, number)
        for axis, span in spans.items():
            length = grid.sum(np.count_nonzero(span)) * element.cell.spacing[axis]
            if length:
                gradient[:, axis] += members[physics.index[:, axis]] * grid.sum(_change(nodal, span, axis)) / length
    components = physics.index.ravel()
    return np.bincount(components, gradient.ravel()) / np.bincount(components)


def _of_class(element: Element, unknowns: Array, number: int) -> Array:
    """Return the fluctuation of one parity class at the corners of the voxels."""
    if element.images > 1:
        unknowns = unknowns.copy()
        element.by_class(unknowns)[np.arange(element.images) != number] = 0.0
    return element.nodes.at_corners(element.fluctuation(unknowns))


def _span(grid: Grid, solid: NDArray[np.bool_], axis: int) -> NDArray[np.bool_]:
    """Return which of this rank's voxels lie between the first and the last solid one of their row."""
    after_first = np.logical_or.accumulate(solid, axis)
    before_last = np.flip(np.logical_or.accumulate(np.flip(solid, axis), axis), axis)
    if axis == 0:
        of_ranks = np.array(grid.gather(solid.any(axis=0)))
        after_first |= of_ranks[: grid.rank].any(axis=0)
        before_last |= of_ranks[grid.rank + 1 :].any(axis=0)
    return after_first & before_last


def _change(nodal: Array, span: NDArray[np.bool_], axis: int) -> Array:
    """Return the sum over the rows of a field at the end of their span, less that at its start."""
    steps = np.diff(span.astype(np.int8), axis=axis, prepend=np.int8(0), append=np.int8(0))
    ends = np.nonzero(steps)
    corners = [shift for shift in itertools.product((0, 1), repeat=len(AXES)) if not shift[axis]]
    at_faces = np.mean([nodal[tuple(map(np.add, ends, shift))] for shift in corners], axis=0)
    return -steps[ends] @ at_faces
