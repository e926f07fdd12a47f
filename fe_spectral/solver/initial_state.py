"""The initial conditions of a deck, put at the integration points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.base.host import UNSET
from fe_spectral.model.assignment import Assignment

_TENSORS = ("stress", "backstress")


class InitialValues(NamedTuple):
    """What some of one material's voxels start with, in the frame in which that material keeps its state."""

    variable: str
    covered: NDArray[np.bool_]  # for each of the material's voxels
    values: Array  # a row for each one that is covered


def initial_values(assignment: Assignment, number: int) -> Iterator[InitialValues]:
    """Yield the initial conditions on this rank's voxels of material ``number``."""
    host = assignment.cell.host
    for condition in host.initial if host else ():
        voxels = assignment.voxels_of(number)
        records = condition.chosen[assignment.host_rows(voxels)]
        covered = records != UNSET
        values = condition.values[records[covered]]
        if condition.variable in _TENSORS and assignment.is_oriented(number):
            rotations, chosen = assignment.rotations(number, voxels)
            values = np.linalg.solve(rotations[chosen[covered]], values[:, :, None])[:, :, 0]
        yield InitialValues(condition.variable, covered, values)
