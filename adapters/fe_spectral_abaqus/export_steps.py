"""A load history as the *STEPs of a deck."""

import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np

from fe_spectral import IncrementError, InputError, Norton, Output, Settings, Step
from fe_spectral.extend import COMPONENTS, ENGINEERING, Array, Assignment, Load, notes, ramp
from fe_spectral_abaqus.export_materials import data_lines
from fe_spectral_abaqus.export_units import Units

log = logging.getLogger("fe_spectral")
#: Of the solve that finds a stress for the deck; CalculiX prints seven digits.
_TOLERANCE = 1e-8


def mean_dof(reference: int, component: int) -> tuple[int, int]:
    """Return the node and the degree of freedom of a component of the mean strain."""
    return reference + component // 3, component % 3 + 1


def step_lines(
    assignment: Assignment, steps: Sequence[Step], target: str, units: Units, fixed: int, reference: int
) -> Iterator[str]:
    """``fixed`` is the node that is held, and ``reference`` the first of the two that carry the mean strain."""
    calculix = target == "calculix"
    procedure = "*STATIC, DIRECT"
    if any(isinstance(material, Norton) for material in assignment.materials):
        procedure = "*VISCO, DIRECT, CETOL=1" if calculix else "*VISCO"
    force_of_stress = ENGINEERING * units.stress * math.prod(assignment.cell.size) * units.length**3
    loads = _end_loads(steps)
    reached = _stresses_at_release(assignment, steps, loads) if calculix else {}
    for number, step in enumerate(steps, 1):
        load = loads[number]
        forces = load.values * force_of_stress
        ramped = load.free & ~loads[number - 1].free & (number in reached)
        yield f"*STEP, INC={max(100, 2 * step.increments)}, AMPLITUDE=RAMP"
        yield from ("*CONTROLS, PARAMETERS=FIELD", "1e-8, 1e-8")
        yield from ("*CONTROLS, PARAMETERS=TIME INCREMENTATION", "20, 30, 100, 100, 100")
        yield from (procedure, *data_lines([step.time / step.increments, step.time]))
        yield from ("*BOUNDARY, OP=NEW", f"{fixed}, 1, 3")
        for component in np.flatnonzero(~load.free).tolist():
            node, dof = mean_dof(reference, component)
            yield from data_lines([node, dof, dof, load.values[component]])
        yield "*CLOAD, OP=NEW"
        for component in np.flatnonzero(load.free & ~ramped).tolist():
            yield from data_lines([*mean_dof(reference, component), forces[component]])
        for component in np.flatnonzero(ramped).tolist():
            name = f"STEP{number}-{COMPONENTS[component].upper()}"
            start = reached[number][component] * force_of_stress[component]
            yield "** The first force is that of the mean stress which fe-spectral reached in the step before."
            yield from (f"*AMPLITUDE, NAME={name}", *data_lines([0.0, start, step.time, forces[component]]))
            yield from (f"*CLOAD, AMPLITUDE={name}", *data_lines([*mean_dof(reference, component), 1.0]))
        if step.temperature is not None:
            yield from ("*TEMPERATURE", *data_lines(["NALL", step.temperature]))
        yield from ("*NODE PRINT, NSET=MEAN", "U", "*EL PRINT, ELSET=EALL" + ", GLOBAL=YES" * calculix, "S")
        yield from ("*NODE FILE", "U", "*EL FILE", "S, E") if calculix else ("*OUTPUT, FIELD, VARIABLE=PRESELECT",)
        yield "*END STEP"


def _end_loads(steps: Sequence[Step]) -> list[Load]:
    """Return the load before the first step, and at the end of each."""
    loads = [Load()]
    for number, step in enumerate(steps, 1):
        loads.append(ramp(step, number, loads[-1], np.zeros(6), np.zeros(6))[1])
    return loads


def _stresses_at_release(assignment: Assignment, steps: Sequence[Step], loads: list[Load]) -> dict[int, Array]:
    """Return the mean stress at the start of each step that has to be told it.

    Where a step puts a component under stress control, CalculiX ramps that stress from zero and not from the value
    reached. It makes no difference to a step of one increment, which is how CalculiX takes any linear step.
    """
    from fe_spectral import solve

    numbers = [
        number
        for number, step in enumerate(steps, 1)
        if number > 1 and step.increments > 1 and (loads[number].free & ~loads[number - 1].free).any()
    ]
    if not numbers or all(material.linear_stiffness() is not None for material in assignment.materials):
        return {}
    why = (
        f"step {numbers[-1]} puts a component under stress control, and CalculiX must be told where that stress starts"
    )
    log.info("%s; solving the steps before it", why)
    labels = assignment.labels.tolist()
    materials = {label: assignment.materials[owner] for label, owner in zip(labels, assignment.material_of_label)}
    cell = assignment.cell.replace(element="linear")
    try:
        with notes.collected(silent=True):
            earlier = steps[: numbers[-1] - 1]
            stress = solve(cell, materials, earlier, Settings(tolerance=_TOLERANCE), output=Output(fields=False)).stress
    except IncrementError as error:
        raise InputError(f"{why}, but the steps before it cannot be solved: {error}") from None
    ends = np.cumsum([step.increments for step in steps]) - 1
    return {number: stress[ends[number - 2]] for number in numbers}
