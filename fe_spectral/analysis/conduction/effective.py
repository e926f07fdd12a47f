"""The effective conductivity of a cell, and the tortuosity of its pores."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.analysis.conduction.bounds import bounded_mean, hashin_shtrikman, warn_if_beyond, wiener
from fe_spectral.analysis.conduction.model import ConductionModel
from fe_spectral.analysis.conduction.percolation import resolved_tensor
from fe_spectral.analysis.second_order import Energies, checked_accuracy, relative_error, rough_tolerance
from fe_spectral.analysis.unit_loads import responses, unit_loads
from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.materials.conductor import principal_values
from fe_spectral.model.boundary import MIRROR, PERIODIC
from fe_spectral.model.cell import Cell
from fe_spectral.model.conductors import tensors_of
from fe_spectral.model.element_choice.geometry import fractions
from fe_spectral.model.settings import Settings
from fe_spectral.physics.conduction import CONDUCTION
from fe_spectral.solver.fields import Fields, collect_fields


@dataclass
class EffectiveConductivity:
    """mean flux = -``conductivity`` @ mean gradient, in the order x, y, z."""

    conductivity: Array
    #: The lower and the upper bound, each a 3x3 tensor.
    wiener: tuple[Array, Array]
    #: Bounds on the mean of the diagonal (for a 2D cell, of xx and yy), if every phase is isotropic.
    hashin_shtrikman: tuple[float, float] | None
    #: The element that was used; never "auto".
    element: str
    #: Where all that conducts has one isotropic conductivity k: the part of the cell that it fills; k over the
    #: diagonal of ``conductivity``; and their product. The last two are infinite where nothing percolates.
    conducting_fraction: float | None = None
    formation_factor: Array | None = None
    tortuosity: Array | None = None
    #: If asked for, by the axis of the unit gradient: phase, gradient and flux of the voxels, indexed [x, y, z], and
    #: the potential at their corners. Under MPI, those of this rank's range of x.
    fields: dict[str, dict[str, NDArray[Any]]] = field(default_factory=dict)
    #: What was warned of on the way.
    warnings: list[str] = field(default_factory=list)
    #: If an ``accuracy`` was asked for: the estimated error of any entry Kij, over the root of Kii Kjj.
    estimated_error: float | None = None


def effective_conductivity(
    cell: Cell,
    conductivities: Any,
    settings: Settings | None = None,
    *,
    fields: bool = False,
    comm: Any = None,
    progress: Callable[[str], None] | None = None,
    accuracy: float | None = None,
) -> EffectiveConductivity:
    """Solve div(k grad potential) = 0 for a unit mean gradient along x, y and z.

    ``conductivities`` maps a label, a tuple or range of labels, or "rest" to k: a number, three principal values or
    a 3x3 tensor, in the frame that the cell's orientations give. Zero insulates, and needs a ``linear`` element.
    An ``accuracy`` replaces the tolerance: the solves stop once the tensor is estimated to have that relative error.

    >>> layers = effective_conductivity(Cell([[0], [1]]), {0: 1.0, 1: 3.0})
    >>> layers.conductivity.diagonal().round(6)
    array([1.5, 2. , 2. ])
    """
    kept = {}

    def keep(axis: str, found: Fields) -> None:
        kept[axis] = found.cells | found.points

    with notes.collected(silent=comm is not None and comm.rank > 0) as warnings:
        model = ConductionModel(cell, conductivities, settings or Settings(), comm, fields)
        effective = homogenise(model, keep if fields else None, progress, accuracy)
    effective.fields = kept
    effective.warnings = warnings
    return effective


def homogenise(
    model: ConductionModel,
    take_fields: Callable[[str, Fields], None] | None,
    progress: Callable[[str], None] | None,
    accuracy: float | None = None,
) -> EffectiveConductivity:
    """Solve the three loads. ``take_fields`` is given the axis and the fields of each."""
    accuracy = checked_accuracy(accuracy, model.settings)
    if accuracy and take_fields:
        raise InputError("accuracy is that of the tensor, and leaves the fields far rougher; for them set a tolerance")
    assignment = model.assignment
    boundary = model.cell.boundary
    tensors = tensors_of(assignment)
    loads = unit_loads(CONDUCTION, model.cell.temperature)
    columns = []
    with model.simulation() as simulation:
        energies = Energies(simulation) if accuracy else None
        if (
            not (take_fields or accuracy)
            and simulation.settings.method == "newton-cg"
            and all(principal_values(k).all() for k in tensors)
        ):
            energies = Energies(simulation)
            tolerance = rough_tolerance(model.settings.tolerance, simulation.body.contrast)
            simulation.settings = replace(model.settings, tolerance=tolerance)
        for response, axis in zip(
            responses(simulation, loads, progress, accuracy=accuracy), CONDUCTION.component_names
        ):
            columns.append(response)
            if energies:
                energies.add_solution(response)
            if take_fields and not boundary.leaves_open(axis):
                simulation.release()
                take_fields(axis, collect_fields(simulation))
    if energies:
        columns = [column._replace(mean=mean) for column, mean in zip(columns, energies.matrix)]
    tensor = resolved_tensor(columns, tensors, accuracy or model.settings.tolerance, boundary)
    effective = EffectiveConductivity(tensor, wiener(assignment), hashin_shtrikman(assignment), model.cell.element)
    if accuracy:
        errors = np.array([column.error for column in columns])
        effective.estimated_error = relative_error(tensor, errors, 0.0, accuracy)
    if effective.hashin_shtrikman and {*boundary} <= {PERIODIC, MIRROR}:
        warn_if_beyond(bounded_mean(tensor, model.cell.planar), effective.hashin_shtrikman)
    conducting = np.flatnonzero(tensors.any(axis=(1, 2)))
    if len(conducting) == 1 and assignment.materials[conducting[0]].isotropic:
        effective.conducting_fraction = float(fractions(assignment)[conducting[0]])
        with np.errstate(divide="ignore"):
            effective.formation_factor = tensors[conducting[0], 0, 0] / tensor.diagonal()
        effective.tortuosity = effective.conducting_fraction * effective.formation_factor
    return effective
