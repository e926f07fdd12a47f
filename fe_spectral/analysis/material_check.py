"""Drives one point of a material along a path, and examines the calls that converged."""

import copy
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fe_spectral.analysis.solve import solve
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import IncrementError, MaterialError, StateOverrun
from fe_spectral.io.case.path_table import path_from_table as path_from_table
from fe_spectral.materials.base import Clock, Job, Material, Points, blank_tangent
from fe_spectral.materials.differences import difference_tangent
from fe_spectral.model.cell import Cell
from fe_spectral.model.result import Result
from fe_spectral.model.settings import Settings
from fe_spectral.model.steps import Step
from fe_spectral.physics.voigt import COMPONENTS, dense_tangent


def standard_paths(strain: float, planar: bool) -> dict[str, list[Step]]:
    """Uniaxial tension, each shear, a tension-compression cycle, and a hold at constant strain."""

    def pull(to: float, increments: int = 20) -> Step:
        return Step(strain={"xx": to}, stress={"yy": 0, "zz": 0}, increments=increments, time=increments / 20)

    shears = {
        f"shear {name}": [Step(strain={name: strain}, increments=20)] for name in COMPONENTS[3 : 4 if planar else 6]
    }
    cycle = [pull(strain), pull(-strain, 40), pull(strain, 40)]
    return {"tension": [pull(strain)], **shears, "cycle": cycle, "hold": [pull(strain), Step(increments=20, time=10)]}


def _fresh(points: Points, material: Material) -> Points:
    arrays = {name: getattr(points, name).copy() for name in ("stress", "statev", "stran", "dstran")}
    return dataclasses.replace(points, ddsdde=blank_tangent(material, len(points)), **arrays)


class _Recorder(Material):
    """Stands in for a material, and keeps the input and output of the last call of each converged increment."""

    def __init__(self, material: Material, planar: bool) -> None:
        self.material = material
        self.planar = planar
        for name in ("state", "compact_tangent", "exact_tangent", "tangent"):
            setattr(self, name, getattr(material, name))
        self.expansion = material.expansion
        self.eigenstrain = material.eigenstrain
        self.calls: list[tuple[Points, Points]] = []
        for name in ("initialise", "begin_increment", "close"):
            setattr(self, name, getattr(material, name))

    def open(self, job: Job) -> None:
        self.material.open(dataclasses.replace(job, planar=self.planar))

    def update(self, points: Points) -> None:
        before = _fresh(points, self.material)
        self.material.update(points)
        if not points.probing:
            self._last = before, copy.copy(points)
            self._last[1].stress, self._last[1].statev, self._last[1].ddsdde = map(
                np.array, (points.stress, points.statev, points.ddsdde)
            )

    def end_increment(self, clock: Clock) -> None:
        self.calls.append(self._last)
        self.material.end_increment(clock)


@dataclass
class PathReport:
    """Errors are the greatest along the path, relative to the size of the tangent or of the stress."""

    result: Result = field(default_factory=Result)
    tangent_error: float = 0.0
    asymmetry: float = 0.0
    #: How much the stress or state differs when a new instance repeats the calls in reverse order.
    hidden_state: float = 0.0
    #: The highest state variable written, if that is past the end.
    overrun: int = 0
    failure: str = ""


def check_path(material: Material, steps: Sequence[Step], planar: bool = False, temperature: float = 0.0) -> PathReport:
    report = PathReport()
    recorder = _Recorder(material, planar)
    material.check(planar)
    point = Cell(np.zeros((1, 1), int), temperature=temperature)
    try:
        report.result = solve(point, recorder, steps, Settings(tolerance=1e-10, threads=1))
    except IncrementError as error:
        report.result, report.failure, cause = error.result, str(error), error.__cause__
        while cause is not None and not isinstance(cause, StateOverrun):
            cause = cause.__cause__
        if cause is not None:
            report.overrun = cause.needed
    try:
        if recorder.calls:
            material.open(Job(planar=planar))
            _examine(material, recorder.calls, report)
    except MaterialError as error:
        report.failure = report.failure or f"repeating the calls out of order failed: {error}"
    finally:
        material.close()
    return report


def _examine(material: Material, calls: list[tuple[Points, Points]], report: PathReport) -> None:
    size = max(np.abs(after.stress).max() for _, after in calls) or 1.0
    state_size = np.max([np.abs(after.statev) for _, after in calls], axis=0)
    for before, after in reversed(calls):
        material.update(again := _fresh(before, material))
        stress = np.abs(again.stress - after.stress).max() / size
        state = (np.abs(again.statev - after.statev) / np.where(state_size > 0, state_size, 1.0)).max(initial=0)
        report.hidden_state = max(report.hidden_state, float(np.nan_to_num(np.maximum(stress, state), nan=np.inf)))
    for before, after in calls:
        tangent = dense_tangent(after.ddsdde)[0]
        differences = difference_tangent(material, before)[0]
        scale = max(np.linalg.norm(differences), np.linalg.norm(tangent)) or 1.0
        report.asymmetry = max(report.asymmetry, float(np.linalg.norm(tangent - tangent.T) / 2 / scale))
        error = float(np.linalg.norm(tangent - differences) / (np.linalg.norm(differences) or scale))
        if error > report.tangent_error and not _at_kink(material, before, differences):
            report.tangent_error = error


def _at_kink(material: Material, points: Points, tangent: Array) -> bool:
    """Where the law has no derivative, as on the yield surface, the differences change with the least shift."""
    shift = 1e-5 * max(np.abs(points.dstran).max(), 1e-2 * np.abs(points.stran).max(), 1e-4) * np.cos(np.arange(1, 7))
    nearby = difference_tangent(material, dataclasses.replace(points, dstran=points.dstran + shift))[0]
    return bool(np.linalg.norm(nearby - tangent) > 1e-3 * np.linalg.norm(tangent))
