"""From a converged simulation to what users look at: fields by voxel, and averages by phase."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import kernel
from fe_spectral.solver.simulation import Simulation


@dataclass
class Fields:
    """This rank's part of the fields, indexed [x, y, z] and then by component."""

    cells: dict[str, NDArray[Any]]
    #: The displacement, or the physics' other field, at the corners of the voxels; the mean strain is included.
    points: dict[str, Array]
    #: The names in ``cells`` of symmetric tensors, held as xx, yy, zz, xy, xz, yz.
    tensors: set[str]


def collect_fields(simulation: Simulation) -> Fields:
    grid, body, physics = simulation.grid, simulation.body, simulation.physics
    strain, stress = (np.empty((grid.voxels, physics.size)) for _ in range(2))
    for voxels, strains, stresses in body.voxel_fields(simulation.unknowns):
        strain[voxels] = strains.T
        stress[voxels] = stresses.T
    strain /= physics.engineering
    cells = {"phase": simulation.assignment.phases, **physics.output(strain, stress), **body.state_fields()}
    shape = grid.planes, *grid.shape[1:]
    shaped = {name: values.reshape(shape + values.shape[1:]) for name, values in cells.items()}
    return Fields(
        shaped, {physics.field_name: _nodal_field(simulation)}, {*physics.tensor_names, *body.tensor_states()}
    )


def _nodal_field(simulation: Simulation) -> Array:
    grid, cell = simulation.grid, simulation.element.cell
    periodic = simulation.element.fluctuation(simulation.unknowns).T.reshape(grid.planes, *grid.shape[1:], -1)
    nodal = np.pad(periodic, ((0, 1), (0, 1), (0, 1), (0, 0)), "wrap")
    nodal[-1] = grid.from_next(nodal[0].copy())
    gradient = simulation.strain[simulation.physics.index]
    for axis, first in enumerate((grid.start, 0, 0)):
        positions = (first + np.arange(nodal.shape[axis])) * cell.spacing[axis]
        np.moveaxis(nodal, axis, -2)[...] += np.outer(positions, gradient[:, axis])
    return nodal if nodal.shape[-1] > 1 else nodal[..., 0]


def phase_averages(simulation: Simulation) -> Array:
    """Return a row for each label: its mean tensor strain, and then its mean stress."""
    assignment, physics = simulation.assignment, simulation.physics
    sums = np.zeros((len(assignment.labels), 2 * physics.size))
    for voxels, strain, stress in simulation.body.voxel_fields(simulation.unknowns):
        for column, values in enumerate((*strain, *stress)):
            _accumulate(values, assignment.place[voxels], sums, column)
    means = simulation.grid.sum(sums) / assignment.counts[:, None]
    means[:, : physics.size] /= physics.engineering
    return means


@kernel
def _accumulate(values: Array, places: NDArray[np.int32], sums: Array, column: int) -> None:
    place, run = places[0], 0.0
    for v in range(len(values)):
        if places[v] != place:
            sums[place, column] += run
            place, run = places[v], 0.0
        run += values[v]
    sums[place, column] += run
