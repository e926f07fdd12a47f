"""The uniform reference medium of a solve. Every preconditioner takes the mean strain from it."""

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.linalg.base import LinearTask
from fe_spectral.physics.tangent import Tangent

#: The least modulus of the medium, as a part of its greatest, that each precision can invert.
_SOFTEST = {np.dtype(np.float32): 1e-3, np.dtype(np.float64): 1e-6}
#: Smaller entries of the medium are round-off, which must not couple plane and antiplane strain.
_ROUND_OFF = 1e-12
_VOXELS_AT_ONCE = 8192


class Reference:
    def __init__(self, element: SpectralElement, tangent: Tangent, task: LinearTask) -> None:
        self._element = element
        self.stiffness = medium = self._medium(tangent, task) * element.reflections.coupled(tangent.physics.size)
        self.modulus = float(np.abs(medium).max())
        free = np.ix_(task.free, task.free)
        self._compliance = np.zeros_like(medium)
        stiffness = medium[free]
        if task.mean_map:
            stiffness = _positive(task.mean_map.stiffness(medium)[free], self.modulus * _SOFTEST[np.dtype(np.float64)])
        self._compliance[free] = np.linalg.inv(stiffness) / element.grid.total_voxels

    def solve_mean(self, forces: Reals, out: Reals) -> float:
        """Write the mean strain that these forces cause in the medium, and return their work on it."""
        element = self._element
        element.mean(out)[:] = mean = self._compliance @ element.mean(forces)
        return float(mean @ element.mean(forces))

    def _medium(self, tangent: Tangent, task: LinearTask) -> Array:
        """Return the mean tangent, kept positive definite; the paper's methods take a multiple of the identity."""
        physics = tangent.physics
        if task.method == "basic":
            return physics.identity * (task.reference_modulus or sum(self._extremes(tangent)) / 2)
        mean = physics.in_mandel(tangent.mean(self._element.grid))
        largest = np.abs(np.linalg.eigvalsh((mean + mean.T) / 2)).max() or 1.0
        if task.method == "paper":  # CG is the same for every multiple
            return physics.identity * largest
        medium = _positive(mean, largest * _SOFTEST[tangent.dtype]) / np.outer(physics.mandel, physics.mandel)
        return np.where(np.abs(medium) > _ROUND_OFF * largest, medium, 0.0)

    def _extremes(self, tangent: Tangent) -> tuple[float, float]:
        """Return the least and the greatest eigenvalue of any point's tangent."""
        grid, ends = self._element.grid, []
        for start in range(0, grid.voxels, _VOXELS_AT_ONCE):
            matrices = tangent.matrices(slice(start, min(start + _VOXELS_AT_ONCE, grid.voxels)))
            moduli = np.linalg.eigvalsh(tangent.physics.in_mandel(matrices))
            ends += [moduli.min(), moduli.max()]
        everywhere = np.concatenate(grid.gather(ends))
        return float(everywhere.min()), float(everywhere.max())


def _positive(matrix: Array, least: float) -> Array:
    """Return the symmetric part of a matrix, with the sizes of its eigenvalues or ``least`` in their place."""
    moduli, modes = np.linalg.eigh((matrix + matrix.T) / 2)
    return (modes * np.maximum(np.abs(moduli), least)) @ modes.T
