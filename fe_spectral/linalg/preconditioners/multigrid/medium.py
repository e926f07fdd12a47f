"""The medium that multigrid inverts: in each voxel, the isotropic one that is nearest to the tangent.

Its moduli are those of an isotropic ``Tangent``: a conductivity, or the bulk modulus and twice the shear modulus.
Whatever else a tangent has, such as a soft direction of plastic flow, is left to the Krylov method.
"""

from dataclasses import replace

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.elements.linear import LinearElement
from fe_spectral.physics.small_strain import SMALL_STRAIN
from fe_spectral.physics.tangent import BLOCK, Tangent

#: Neither of a voxel's two moduli is taken as more than this times the other. Beyond, smoothing at the nodes fails.
_GREATEST_RATIO = 5.0
_SHEARS = [np.add.outer(np.eye(3)[i], np.eye(3)[j]) == 2 for i, j in ((0, 1), (0, 2), (1, 2))]
#: Orthogonal strains without dilatation, each of norm 1.
_DEVIATORS = np.array(
    [np.diag([1, -1, 0]) / 2**0.5, np.diag([1, 1, -2]) / 6**0.5, *((shear + shear.T) / 2**0.5 for shear in _SHEARS)]
)


def isotropic_moduli(element: LinearElement, tangent: Tangent) -> Reals:
    """Return them as (moduli, voxels). They are zero in voids, and positive elsewhere."""
    moduli = np.abs([tangent.works(strains) for strains in _test_strains(element)])
    least = np.finfo(tangent.dtype).eps * (moduli.max() or 1.0)
    return np.maximum(moduli, np.maximum(moduli.max(axis=0) / _GREATEST_RATIO, least) * ~element.void, out=moduli)


def _test_strains(element: LinearElement) -> list[Array]:
    """Return for each modulus the strains whose works add up to it."""
    index = element.physics.index
    if len(index) == 1:
        axes = 2 if element.cell.planar else 3
        return [np.eye(3)[:axes] / axes**0.5]
    tensors = [np.eye(3) / 3], _DEVIATORS / len(_DEVIATORS) ** 0.5
    return [np.array([np.bincount(index.ravel(), tensor.ravel()) for tensor in group]) for group in tensors]


class Medium:
    """Applies the stiffness of these ``moduli``, with the cell's own bricks in small strain."""

    def __init__(self, element: LinearElement, moduli: Reals) -> None:
        if element.physics.finite:
            void = element.void
            element = type(element)(element.cell, element.grid, SMALL_STRAIN, element.reflections)
            element.leave_out(void)
        self.element = element
        blocks = replace(element.blocks, points=1, images=1)
        self._coefficients = aligned((blocks.count, len(moduli), BLOCK), moduli.dtype)
        for number, values in enumerate(moduli):
            self._coefficients[:, number] = blocks.packed(values)
        self._tangent = Tangent(element.physics, len(moduli), self._coefficients, blocks)

    def of_solid(self) -> Reals:
        """Return the moduli of the voxels that are not void."""
        solid = ~self.element.void
        return np.array([self._tangent.blocks.unpacked(values)[solid] for values in self._coefficients.swapaxes(0, 1)])

    def apply(self, field: Reals, out: Reals) -> None:
        self.element.apply_nodal(self._tangent, field, out)
