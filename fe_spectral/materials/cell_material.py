"""A whole cell as the material of one point (FE squared)."""

import dataclasses
from contextlib import ExitStack

import numpy as np

from fe_spectral.assignment import Materials
from fe_spectral.cell import Cell
from fe_spectral.errors import Cutback, InputError, MaterialError
from fe_spectral.io.fingerprint import fingerprint
from fe_spectral.materials.base import Job, Material, Points
from fe_spectral.model import Model
from fe_spectral.settings import Settings
from fe_spectral.solver.simulation import Progress
from fe_spectral.steps import Load
from fe_spectral.voigt import ENGINEERING, Array


class CellMaterial(Material):
    """Its stress is the cell's mean stress, and its tangent the consistent homogenised one.

    All of a cell's state lies in the point's ``statev``, so points may come in any order and any number. The
    host's temperature counts as a rise above the cell's initial one.
    """

    exact_tangent = True
    quiet_state = True

    def __init__(
        self, cell: Cell, materials: Materials, settings: Settings | None = None, *, backend: str = "spectral"
    ) -> None:
        settings = dataclasses.replace(settings or Settings(tolerance=1e-9), precision="double")
        self._model = Model(cell, materials, settings, backend, fields=False)
        if not all(material.thread_safe or material.resumable for material in self._model.assignment.materials):
            raise InputError("a routine with hidden state cannot serve many cells at once")
        self._stack = ExitStack()
        self._simulation = self._stack.enter_context(self._model.simulation())
        self._initial: Array | None = None
        self._opened = False
        self.state = {"cell": 1 + sum(array.size for array in self._arrays())}

    def identity(self) -> str:
        return f"CellMaterial({fingerprint(self._model, [])})"

    def _arrays(self) -> list[Array]:
        return [self._simulation.unknowns, *(part.values for part in self._simulation.body.parts().values())]

    def _saved(self) -> Array:
        return np.concatenate([[self._simulation.progress.peak_stress], *(array.ravel() for array in self._arrays())])

    def open(self, job: Job) -> None:
        if not self._opened:
            self._simulation.open(Job(planar=self._model.cell.planar, resumed=self._initial is not None))
            self._opened, self._initial = True, self._saved() if self._initial is None else self._initial

    def close(self) -> None:
        self._simulation.close()
        self._opened = False

    def initialise(self, points: Points) -> None:
        self.open(Job())
        points.statev[:] = self._initial

    def update(self, points: Points) -> None:
        self.open(Job())
        simulation, clock, base = self._simulation, points.clock, self._model.cell.temperature
        for p in range(len(points)):
            at = 1
            for array in self._arrays():
                array[...], at = points.statev[p, at : at + array.size].reshape(array.shape), at + array.size
            simulation.progress = Progress(
                clock.time[1], clock.kstep, clock.time[0], clock.kinc - 1, points.statev[p, 0]
            )
            start, end = (
                Load(strain / ENGINEERING, temperature=base + rise, eigenstrain=factor)
                for strain, rise, factor in (
                    (points.stran[p], clock.temp, float(clock.time[1] > 0)),
                    (points.stran[p] + points.dstran[p], clock.temp + clock.dtemp, 1.0),
                )
            )
            try:
                simulation.advance(start, end, clock.dtime, clock.kstep)
                points.stress[p], points.statev[p] = simulation.stress, self._saved()
                points.ddsdde[p] = simulation.homogenised_tangent()
            except Cutback as failure:
                raise Cutback(f"the cell at point {p} failed: {failure}") from None
            except MaterialError as error:
                raise MaterialError(f"in the cell, {error}", p) from error
