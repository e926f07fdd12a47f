"""From a converged simulation to what users look at: fields by voxel, and averages by phase."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import kernel
from fe_spectral.physics.voigt import ENGINEERING, INDEX, von_mises
from fe_spectral.solver.simulation import Simulation


@dataclass
class Fields:
    """This rank's part of the fields, indexed [x, y, z] and then by component."""

    cells: dict[str, NDArray[Any]]
    #: At the corners of the voxels, mean strain included.
    displacement: Array
    #: The names in ``cells`` of symmetric tensors, held as xx, yy, zz, xy, xz, yz.
    tensors: set[str]


def collect_fields(simulation: Simulation) -> Fields:
    grid, body = simulation.grid, simulation.body
    strain, stress = np.empty((grid.voxels, 6)), np.empty((grid.voxels, 6))
    for voxels, strains, stresses in body.voxel_fields(simulation.unknowns):
        strain[voxels], stress[voxels] = strains.T, stresses.T
    strain /= ENGINEERING
    cells = {"phase": simulation.assignment.phases, "strain": strain, "stress": stress, "von_mises": von_mises(stress)}
    shape = grid.planes, *grid.shape[1:]
    shaped = {name: values.reshape(shape + values.shape[1:]) for name, values in (cells | body.state_fields()).items()}
    return Fields(shaped, _displacement(simulation), {"strain", "stress"} | body.tensor_states())


def _displacement(simulation: Simulation) -> Array:
    grid, cell = simulation.grid, simulation.element.cell
    periodic = simulation.element.fluctuation(simulation.unknowns).T.reshape(grid.planes, *grid.shape[1:], 3)
    nodal = np.pad(periodic, ((0, 1), (0, 1), (0, 1), (0, 0)), "wrap")
    nodal[-1] = grid.from_next(nodal[0].copy())
    gradient = simulation.strain[INDEX]
    for axis, first in enumerate((grid.start, 0, 0)):
        positions = (first + np.arange(nodal.shape[axis])) * cell.spacing[axis]
        np.moveaxis(nodal, axis, -2)[...] += np.outer(positions, gradient[axis])
    return nodal


def phase_averages(simulation: Simulation) -> Array:
    """Return the mean tensor strain and the mean stress of each label, as (labels, 12)."""
    assignment = simulation.assignment
    sums = np.zeros((len(assignment.labels), 12))
    for voxels, strain, stress in simulation.body.voxel_fields(simulation.unknowns):
        for row, values in enumerate((*strain, *stress)):
            _accumulate(values, assignment.place[voxels], sums, row)
    return simulation.grid.sum(sums) / assignment.counts[:, None] / np.concatenate([ENGINEERING, np.ones(6)])


@kernel
def _accumulate(values: Array, places: NDArray[np.int32], sums: Array, column: int) -> None:
    place, run = places[0], 0.0
    for v in range(len(values)):
        if places[v] != place:
            sums[place, column] += run
            place, run = places[v], 0.0
        run += values[v]
    sums[place, column] += run
