"""The tangent of any law by finite differences."""

import dataclasses

import numpy as np

from fe_spectral.materials.base import Material, Points, blank_tangent
from fe_spectral.voigt import Array


def difference_tangent(material: Material, points: Points, relative_step: float = 1e-6) -> Array:
    """Return d stress / d dstran as (n, 6, 6) by central differences.

    ``points`` holds the state at the start of the increment and is left unchanged.
    """
    size = np.maximum(np.abs(points.dstran).max(axis=1), 1e-2 * np.abs(points.stran).max(axis=1))
    step = relative_step * np.maximum(size, 1e-5)
    tangent = np.empty((len(points), 6, 6))

    def stress_at(column: int, shift: Array) -> Array:
        trial = dataclasses.replace(
            points,
            stress=points.stress.copy(),
            statev=points.statev.copy(),
            dstran=points.dstran.copy(),
            ddsdde=blank_tangent(material, len(points)),
        )
        trial.dstran[:, column] += shift
        material.update(trial)
        return trial.stress

    for column in range(6):
        tangent[:, :, column] = (stress_at(column, step) - stress_at(column, -step)) / (2 * step[:, None])
    return tangent
