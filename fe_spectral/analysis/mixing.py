"""The rules of mixtures behind the bounds on stiffness and on conductivity."""

from collections.abc import Iterable

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.model.assignment import Assignment
from fe_spectral.physics.base import Physics

#: Matrices in the cell's frame, with the volume in voxels that has each on this rank.
Shares = tuple[Array, Array]


def turned_matrices(assignment: Assignment, physics: Physics, number: int) -> Shares:
    """Return the matrix of a linear material in each of its frames."""
    matrix = np.asarray(assignment.materials[number].linear_stiffness())
    if not assignment.is_oriented(number):
        # Only the sum over ranks counts, so one of them may hold it all.
        volume = assignment.counts[assignment.material_of_label == number].sum() if assignment.grid.rank == 0 else 0
        return matrix[None], np.array([volume])
    axes, chosen = assignment.axes(number, assignment.voxels_of(number))
    rotations = physics.rotation(axes)
    return rotations @ matrix @ rotations.swapaxes(1, 2), np.bincount(chosen, minlength=len(rotations))


def arithmetic_and_harmonic(
    assignment: Assignment, physics: Physics, shares: Iterable[Shares], singular: bool
) -> tuple[Array, Array]:
    """Return the mean matrix, and the inverse of the mean inverse; that is zero if any of them is ``singular``."""
    grid = assignment.grid
    sums = np.zeros((2, physics.size, physics.size))
    for matrices, volumes in shares:
        sums[0] += np.einsum("r,rij->ij", volumes, matrices)
        if not singular:
            sums[1] += np.einsum("r,rij->ij", volumes, np.linalg.inv(matrices))
    mean, mean_inverse = grid.sum(sums) / grid.total_voxels
    return mean, np.zeros_like(mean) if singular else np.linalg.inv(mean_inverse)


def shifted_harmonic(fractions: Array, moduli: Array, shift: float) -> float:
    """Return the form that all Hashin-Shtrikman bounds take; ``shift`` stands for the reference medium."""
    return float(1 / (fractions / (moduli + shift)).sum() - shift) if (moduli + shift).all() else 0.0
