"""The linear solver of the spectral elements: a Krylov method paired with a preconditioner."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.elements.base import HEAD
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.elements.sums import STRESS, WORK
from fe_spectral.grid.serial import Part
from fe_spectral.linalg.base import Correction, LinearSolver, LinearTask, MeanMap
from fe_spectral.linalg.krylov import Krylov, Operator
from fe_spectral.linalg.preconditioners.base import Preconditioner
from fe_spectral.linalg.preconditioners.choice import Choice
from fe_spectral.linalg.uniform_medium import UniformMedium
from fe_spectral.linalg.vectors import Vectors
from fe_spectral.physics.tangent import Tangent

#: A solve that is carried on reduces its residual to this part at least.
_LOOSEST = 0.5


class _System(NamedTuple):
    apply: Operator
    precondition: Operator
    residual: Reals
    size: float


class MatrixFreeSolver(LinearSolver):
    def __init__(self, element: SpectralElement) -> None:
        self._element = element
        self._vectors = Vectors(element.grid)
        self._krylov: Krylov | None = None
        self._choice = Choice(element)
        self._identities: dict[Any, UniformMedium] = {}

    def prefer(self, preconditioner: str) -> None:
        self._choice = Choice(self._element, preconditioner)

    @property
    def habits(self) -> dict[str, Any]:
        return self._choice.habits

    @habits.setter
    def habits(self, values: dict[str, Any]) -> None:
        self._choice.habits = values

    def parts(self) -> dict[str, Part]:
        return self._choice.parts()

    def solve(self, tangent: Tangent, residual: Array, task: LinearTask) -> Correction:
        preconditioner = self._choice.current(tangent, task)
        self.sees_pores = preconditioner.local
        allowed = self._choice.allowance(tangent, task)
        correction = self._iterate(preconditioner, tangent, residual, replace(task, max_iterations=allowed))
        if self._choice.hands_over(tangent, task, correction):
            return self._carried_on(correction, tangent, residual, task)
        if correction.scale and task.enough:  # an energy needs no values in the pores
            return replace(correction, unseen=preconditioner.unseen(tangent.dtype) * correction.scale**2)
        if correction.scale:
            preconditioner.complete(correction.vector)
        return correction

    def _carried_on(self, begun: Correction, tangent: Tangent, residual: Array, task: LinearTask) -> Correction:
        """Solve for what a correction leaves, and return the sum of the two."""
        vector, rest = (aligned(len(begun.vector), dtype) for dtype in (tangent.dtype, np.float64))
        vector[:] = begun.vector
        forces = self._work_space(tangent.dtype).spare()
        self._operator(tangent, task)(vector, forces)
        rest[:] = residual
        self._vectors.add(rest, begun.scale, forces)
        tolerance = task.tolerance
        if not task.enough:
            tolerance = min(tolerance * self._stress_norm(residual) / (self._stress_norm(rest) or math.inf), _LOOSEST)
        ended = self.solve(tangent, rest, replace(task, tolerance=tolerance, resume=False))
        self._vectors.add(vector, ended.scale / begun.scale, ended.vector)
        return replace(ended, vector=vector, scale=begun.scale, iterations=begun.iterations + ended.iterations)

    def _iterate(
        self, preconditioner: Preconditioner, tangent: Tangent, residual: Array, task: LinearTask
    ) -> Correction:
        system = self._system(preconditioner, tangent, residual, task)
        if system.size == 0:
            return Correction(np.zeros(HEAD, tangent.dtype), 0.0, 0, True)
        krylov = self._work_space(tangent.dtype)
        if task.method == "basic":
            return krylov.richardson(*system, task)
        if not tangent.symmetric or (task.mean_map and not task.mean_map.symmetric):
            return krylov.bicgstab(*system, task)
        if task.least_residual:
            return krylov.minres(*system, task)
        return krylov.cg(*system, task, self._stress_norm if preconditioner.local and not task.enough else None)

    def _stress_norm(self, forces: Reals) -> float:
        element = self._element
        mean = element.physics.flux_norm(element.mean(forces).astype(float)) / element.grid.total_voxels
        return math.hypot(mean, self.imbalance(forces, precise=True))

    def unstable_mode(self, tangent: Tangent, forces: Array, task: LinearTask) -> Reals | None:
        system = self._system(self._choice.current(tangent, task), tangent, forces, task)
        return self._work_space(tangent.dtype).negative_direction(*system, task) if system.size else None

    def _system(self, preconditioner: Preconditioner, tangent: Tangent, residual: Array, task: LinearTask) -> _System:
        preconditioner.set_up(tangent, task)
        residual = residual[: self._element.active]
        # Scaled so that r . z is near 1 whatever the units, which float32 needs.
        size = math.sqrt(self._vectors.dot(residual, residual) / preconditioner.modulus)
        return _System(self._operator(tangent, task), preconditioner.apply, residual, size)

    def _operator(self, tangent: Tangent, task: LinearTask) -> Operator:
        element = self._element

        def apply(unknowns: Reals, out: Reals) -> float:
            if task.mean_map:
                work = self._apply_mapped(tangent, task.mean_map, unknowns, out)
            else:
                work = element.apply(tangent, unknowns, out)[WORK]
            element.mean(out)[~task.free] = 0.0
            return work

        return apply

    def _apply_mapped(self, tangent: Tangent, mean_map: MeanMap, unknowns: Reals, out: Reals) -> float:
        element = self._element
        head, forces = element.mean(unknowns), element.mean(out)
        coordinates = head.astype(float)
        head[:] = mean_map.right @ coordinates
        totals = element.apply(tangent, unknowns, out)
        mapped = mean_map.left @ totals[STRESS:] + element.grid.total_voxels * (mean_map.extra @ coordinates)
        work = totals[WORK] - head @ totals[STRESS:] + coordinates @ mapped
        head[:] = coordinates
        forces[:] = mapped
        return work

    def imbalance(self, forces: Array, precise: bool) -> float:
        element, size = self._element, 1.0
        if element.nodal and not precise:  # it takes an FFT, which is twice as fast in float32
            size = math.sqrt(self._vectors.dot(forces, forces)) or 1.0
            rounded = self._work_space(np.float32).spare()
            self._vectors.assign(rounded, 1 / size, forces)
            forces = rounded
        if forces.dtype not in self._identities:
            self._identities[forces.dtype] = UniformMedium(element, element.physics.identity, forces.dtype)
        energy = element.grid.sum(self._identities[forces.dtype].solve(forces, None))
        return size * math.sqrt(abs(energy) / element.grid.total_voxels)

    def _work_space(self, dtype: DTypeLike) -> Krylov:
        if self._krylov is None or (self._krylov.size, self._krylov.dtype) != (self._element.active, dtype):
            self._krylov = Krylov(self._vectors, self._element.active, dtype)
        return self._krylov

    def release(self) -> None:
        self._krylov = None
