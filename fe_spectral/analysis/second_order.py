"""An effective matrix from the energies of rough solutions.

A mean flux is off by about the residual. The product u_i . K u_j of two solutions is off by that of their errors, which
is at most residual_i residual_j / the least modulus. Without pores, a far larger residual thus meets the tolerance.
"""

import math

import numpy as np

from fe_spectral.analysis.unit_loads import Response
from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.base.validation import checked
from fe_spectral.compute.memory import Reals
from fe_spectral.linalg.vectors import Vectors
from fe_spectral.model.settings import MatrixAccuracy, Settings
from fe_spectral.solver.simulation import Simulation

#: An error this far above the accuracy gets a warning.
_MISSED = 1.25


def rough_tolerance(tolerance: float, contrast: float) -> float:
    """Return the relative residual that leaves each entry within ``tolerance`` of the root of its two diagonal ones.

    The square of a flux is at most the greatest modulus times the energy, whence the ``contrast``.
    """
    return max(tolerance, math.sqrt(tolerance / contrast))


def checked_accuracy(accuracy: float | None, settings: Settings, backend: str = "spectral") -> float | None:
    """Refuse an accuracy that is out of range, or that this solver cannot estimate."""
    if accuracy is None:
        return None
    accuracy = checked("accuracy", accuracy, MatrixAccuracy)
    if backend.lower() != "spectral" or settings.method != "newton-cg":
        raise InputError('accuracy needs the spectral back end and [solver] method = "newton-cg"; use its tolerance')
    return accuracy


def relative_error(matrix: Array, errors: Array, negligible: float, accuracy: float) -> float:
    """Return the greatest error of an entry over the root of its two diagonal ones, given the ``errors`` of those.

    The error of the matrix is positive definite, so no entry has more than the root of the product of the two.
    """
    resolved = matrix.diagonal() > negligible
    error = float((errors[resolved] / matrix.diagonal()[resolved]).max(initial=0.0))
    if error > _MISSED * accuracy:
        notes.warn(f"round-off limits the accuracy to {error:.0e}, since the cell's contrast is very high")
    return error


class Energies:
    """Takes the solutions of the unit loads in order, and builds their ``matrix``."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._fluctuations: dict[int, Reals] = {}
        self._solved = 0
        self.matrix: Array = np.zeros((simulation.physics.size,) * 2)

    def add_solution(self, response: Response) -> None:
        simulation = self._simulation
        grid = simulation.grid
        j = self._solved
        self._solved += 1
        if not response.size:
            return
        coupled = simulation.element.reflections.coupled(len(self.matrix))
        for i, fluctuation in (self._fluctuations | {j: simulation.unknowns}).items():
            if coupled[i, j]:  # the residual has no mean part, since the whole mean is prescribed
                work = Vectors(grid).dot(simulation.residual, fluctuation) / grid.total_voxels
                self.matrix[i, j] = self.matrix[j, i] = response.mean[i] + work
        if coupled[j, j + 1 :].any():
            self._fluctuations[j] = simulation.unknowns.astype(np.float32)  # it only weighs the residual
