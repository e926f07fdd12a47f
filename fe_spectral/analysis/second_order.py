"""An effective matrix from the energies of rough solutions.

A mean flux is off by about the residual. The product u_i . K u_j of two solutions is off by that of their errors, which
is at most residual_i residual_j / the least modulus. Without pores, a far larger residual thus meets the tolerance.
"""

import math

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.base import HEAD
from fe_spectral.linalg.vectors import Vectors
from fe_spectral.solver.simulation import Simulation


def rough_tolerance(tolerance: float, contrast: float) -> float:
    """Return the relative residual that leaves each entry within ``tolerance`` of the root of its two diagonal ones.

    The square of a flux is at most the greatest modulus times the energy, whence the ``contrast``.
    """
    return max(tolerance, math.sqrt(tolerance / contrast))


class Energies:
    """Takes the solutions of the unit loads in order, and builds their ``matrix``."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._fluctuations: list[Reals] = []
        self.matrix: Array = np.zeros((simulation.physics.size,) * 2)

    def add_solution(self) -> None:
        simulation = self._simulation
        grid = simulation.grid
        j = len(self._fluctuations)
        fluctuation = simulation.unknowns.astype(np.float32)  # it only weighs the residual
        fluctuation[:HEAD] = 0.0
        self._fluctuations.append(fluctuation)
        for i, other in enumerate(self._fluctuations):
            if not simulation.element.reflections.coupled(len(self.matrix))[i, j]:
                continue
            work = Vectors(grid).dot(simulation.residual, other) / grid.total_voxels
            self.matrix[i, j] = self.matrix[j, i] = simulation.stress[i] + work
