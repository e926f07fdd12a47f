"""How soft the softest solid of a cell is, from the tangents and stresses at a sample of its points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.physics.base import Physics
from fe_spectral.physics.voigt import von_mises

#: A phase is as soft as this part of its points. The very softest ones are no guide: some always lie at a kink.
_SOFT_PART = 0.1
#: A point whose least modulus is below this part of its stiffness does not harden. Tangents may be float32.
_NO_HARDENING = 3e-7


class Softness(NamedTuple):
    #: The least stress that any solid carries, or would carry at the cell's strain.
    stress: float
    #: The Reuss mean of the solids' least moduli under stress control. Without pores the cell is no softer.
    modulus: float
    #: Every solid resists every further strain.
    hardens: bool = True


def least_modulus(physics: Physics, stiffness: Array, free: NDArray[np.bool_] | None = None) -> Array:
    """Return the least eigenvalue of each stiffness, or of its part for the ``free`` strains; never below zero."""
    matrices = physics.in_mandel(stiffness)
    if free is not None:
        matrices = matrices[..., free, :][..., free]
    return np.maximum(np.linalg.eigvalsh(matrices + matrices.swapaxes(-1, -2))[..., 0] / 2, 0.0)


def of_points(
    physics: Physics, tangents: Array, stresses: Array, free: NDArray[np.bool_], strain: float
) -> Softness | None:
    """Return the softness of one phase from a sample of its points, or None if none of them is solid."""
    solid = tangents.any(axis=(1, 2))
    if not solid.any():
        return None
    tangents = tangents[solid]
    least = least_modulus(physics, tangents)
    carried = np.maximum(von_mises(stresses[solid]), least * strain)
    moduli = least_modulus(physics, tangents, free) if free.any() else least
    hardening = least / np.abs(tangents).max(axis=(1, 2))
    stress, modulus, hardens = np.quantile([carried, moduli, hardening], _SOFT_PART, axis=1).tolist()
    return Softness(stress, modulus, hardens > _NO_HARDENING)


def of_phases(stresses: Array, moduli: Array, fractions: Array) -> Softness:
    """Return the softness of a cell from those of its solids."""
    if not len(fractions):
        return Softness(0.0, 0.0)
    reuss = fractions.sum() / (fractions / moduli).sum() if moduli.all() else 0.0
    return Softness(float(stresses.min()), float(reuss))
