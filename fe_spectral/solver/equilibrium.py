"""The residual of one attempt at an increment, and when it counts as zero."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import Inverted, NotFinite
from fe_spectral.linalg.base import Correction, LinearSolver, LinearTask, MeanMap
from fe_spectral.linalg.vectors import Vectors
from fe_spectral.model.settings import Settings
from fe_spectral.model.turning import is_reached_straight
from fe_spectral.solver.accuracy import Accuracy, Memory
from fe_spectral.solver.body import Attempt, Body
from fe_spectral.solver.control import Control

#: Round-off in a residual, as a part of the stress; and what is put down to it once iterations have stalled.
_ROUND_OFF = 1e-13
_STALLED_ROUND_OFF = 1e-11
#: Round-off in a strain, which a stress inherits however much of that strain is thermal.
_STRAIN_ROUND_OFF = 1e-15
#: A stress may be all round-off only if the residual is at least this part of it.
_FAR_FROM_BALANCE = 1e-3
#: A porous solid that does not hold together only tends to zero stress. Its stiffness is bounded by the square of
#: its stress over the solid's, so at this ratio it is below 1e-12 of the solid's: less than one slender beam's.
FALLEN_APART = 1e-6
#: A linear solve that fails although the cell has no mechanism is given this many times as long from then on.
_MORE_PATIENCE = 4


@dataclass
class Effort:
    """What an increment has cost, over all its attempts, and how the last one converged."""

    iterations: int = 0
    linear_iterations: int = 0
    cutbacks: int = 0
    residuals: tuple[float, ...] = ()
    updates: tuple[float, ...] = ()
    #: The linear iterations that it may cost, which is limited once the increment is known to fail.
    allowance: float = math.inf


@dataclass(frozen=True)
class Scales:
    """What round-off and runaway strain are judged against."""

    peak: float  # the greatest root mean square stress of any converged increment
    strain: float  # the size of the prescribed, thermal and eigen strains
    start: Array  # the coordinates of the last converged state
    memory: Memory


class Equilibrium:
    """Holds the current iterate. ``evaluate`` brings ``residual``, ``stress`` and ``error`` up to date with it."""

    def __init__(
        self,
        body: Body,
        linear_solver: LinearSolver,
        unknowns: Array,
        residual: Array,
        attempt: Attempt,
        control: Control,
        settings: Settings,
        scales: Scales,
        effort: Effort,
    ) -> None:
        self.body = body
        self.element = body.element
        self.physics = body.physics
        self.linear_solver = linear_solver
        self.vectors = Vectors(body.grid)
        self.unknowns = unknowns
        self.residual = residual
        self.attempt = attempt
        self.control = control
        self.settings = settings
        self.scales = scales
        self.effort = effort
        #: Views of the unknowns and the residual. The strain is in the coordinates of the control.
        self.mean_strain = self.element.mean(unknowns)
        self._mean_residual = self.element.mean(residual)
        self.mean_stress = np.zeros(self.physics.size)
        self.stress = 0.0  # root mean square
        self.accuracy = Accuracy(self, scales.memory)
        #: The linear solver's last run was for this residual, and so may be carried on.
        self.resumable = False
        self._patience = LinearTask.patience
        self._error: float | None = None
        self._demanded: float | None = None
        self._mean_map: MeanMap | None = None
        #: Where the last trial step that turned a voxel inside out did so.
        self.inverted: str | None = None

    @contextmanager
    def with_gradient(self) -> Iterator[None]:
        """Put the mean gradient in place of its coordinates for a while."""
        coordinates = self.mean_strain.copy()
        self.mean_strain[:] = self.control.gradient(coordinates)
        try:
            if self.physics.finite and self.control.direct and not is_reached_straight(self.scales.start, coordinates):
                raise Inverted("the whole cell is flattened or turns inside out")
            yield
        except Inverted as failure:
            self.inverted = str(failure)
            raise
        finally:
            self.mean_strain[:] = coordinates

    def evaluate(self) -> None:
        with self.with_gradient():
            self.stress = self.body.evaluate(self.unknowns, self.attempt, self.residual)
        if not math.isfinite(self.stress):
            raise NotFinite("the stress overflows")
        self._subtract_load()

    def _subtract_load(self) -> None:
        voxels = self.body.grid.total_voxels
        self.mean_stress = self._mean_residual / voxels
        self._mean_residual[:] = voxels * self.control.misfit(self.mean_strain, self.mean_stress)
        self._error = self._demanded = self._mean_map = None

    def mean_tangent(self) -> Array:
        return self.body.tangent.mean(self.body.grid)

    @property
    def mean_map(self) -> MeanMap | None:
        if self._mean_map is None:
            self._mean_map = self.control.mean_map(self.mean_strain, self.mean_stress, self.mean_tangent)
        return self._mean_map

    def tangents_are_off(self) -> bool:
        self._mean_residual[:] = self.mean_stress * self.body.grid.total_voxels
        with self.with_gradient():
            off = self.body.tangents_are_off(self.unknowns, self.attempt, self.residual)
        self._subtract_load()
        return off

    @property
    def error(self) -> float:
        """|G stress| together with the misfit of the prescribed mean stresses, as a root mean square."""
        if self._error is None:
            mean = self.physics.flux_norm(self._mean_residual) / self.body.grid.total_voxels
            self._error = math.hypot(mean, self.linear_solver.imbalance(self.residual, self.body.dtype == np.float64))
        return self._error

    @property
    def relative_error(self) -> float:
        return self.error / self.stress if self.stress else math.inf if self.error else 0.0

    def target(self) -> float:
        """Return the error to aim for: the tolerated one, and once that is met, what the accuracy of the means asks.

        This may use the linear solver, and so overwrite the vector of its last correction.
        """
        tolerated = self.tolerated()
        if self.error > tolerated or not self.stress:
            return tolerated
        if self._demanded is None:
            vanished = tolerated > self.settings.tolerance * self.stress
            self._demanded = self.settings.tolerance * self.accuracy.demand(vanished).stress
        return min(tolerated, max(self._demanded, _ROUND_OFF * self.stress))

    def tolerated(self, stalled: bool = False) -> float:
        """Return the greatest error of a converged state: the tolerance times the stress.

        Where the stress has all but vanished that ratio has no meaning, and round-off is judged against the
        stress that the cell has carried, or would carry if its strain were resisted. Once iterations have
        ``stalled``, a somewhat larger error is put down to round-off.
        """
        noise = _STALLED_ROUND_OFF if stalled else _ROUND_OFF
        target = max(self.settings.tolerance * self.stress, noise * max(self.scales.peak, stalled * self.stress))
        if stalled or (self.physics.finite and self.error > target):
            target = max(target, _STRAIN_ROUND_OFF * self.modulus * self._strain_size)
        if self.error > target:
            resisted = noise * self.modulus * self._strain_size if self.error > _FAR_FROM_BALANCE * self.stress else 0.0
            loose = min(self.settings.tolerance, FALLEN_APART) * self.body.porous_modulus * self.scales.strain
            if self.stress <= max(resisted, loose) and not self.attempt.end.carries_stress:
                return max(target, resisted, loose)
        return target

    @property
    def _strain_size(self) -> float:
        """A law's own thermal strain shows only in the mean strain that it causes. F has the round-off of 1."""
        return max(self.scales.strain, float(np.abs(self.mean_strain).max()), 1.0 if self.physics.finite else 0.0)

    @property
    def modulus(self) -> float:
        return float(np.abs(self.mean_tangent()).max())

    @property
    def hardens(self) -> bool:
        return self.body.softness(np.zeros(self.physics.size, bool), 0.0).hardens

    @property
    def converged(self) -> bool:
        return self.error <= self.target()

    def record_iterate(self) -> bool:
        """Add the iterate to the course of the attempt, and return whether it has converged."""
        self.effort.residuals += (self.relative_error,)
        self.accuracy.observe()
        return self.converged

    @property
    def acceptable(self) -> bool:
        """Whether the state may stand if no iteration can improve it."""
        return self.error <= self.tolerated(stalled=True)

    def correction(
        self,
        tolerance: float,
        residual: Array | None = None,
        resume: bool = False,
        enough: Callable[[float], bool] | None = None,
    ) -> Correction:
        settings, free = self.settings, self.control.free
        resume = resume and self.resumable
        self.resumable = True
        task = LinearTask(
            free,
            tolerance,
            settings.max_linear_iterations,
            settings.method,
            settings.reference_modulus,
            resume,
            least_residual=settings.method == "newton-cg" and not (self.body.linear or enough),
            patience=self._patience,
            mean_map=self.mean_map,
            enough=enough,
        )
        correction = self.linear_solver.solve(self.body.tangent, self.residual if residual is None else residual, task)
        self.effort.iterations += 1
        self.effort.linear_iterations += correction.iterations
        if not correction.converged and self.body.dtype == np.float64 and self.hardens:
            self._patience *= _MORE_PATIENCE
        return correction

    def slope(self, correction: Correction) -> float:
        """Return the work of the residual on a correction: the derivative of the energy, if there is one."""
        return correction.scale * self.vectors.dot(self.residual, correction.vector)

    def move(self, correction: Correction, length: float) -> None:
        self.vectors.add(self.unknowns, length * correction.scale, correction.vector)
        self.evaluate()

    def to_double_precision(self) -> bool:
        """Go on in double precision; return False if that is already so."""
        if self.body.dtype == np.float64:
            return False
        self.body.dtype = np.float64
        self.evaluate()
        return True
