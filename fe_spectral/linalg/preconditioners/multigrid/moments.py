"""The stiffness of a coarse brick, from the moments of the moduli in it.

Along an axis, the product of two shape functions is one of (1 - t)^2, t (1 - t) and t^2. The 27 integrals of a modulus
times one of these along each axis fix the brick's matrix, which is then exactly that of its voxels (Galerkin's).
"""

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import kernel
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.linear import LinearElement
from fe_spectral.linalg.preconditioners.multigrid.mesh import CORNERS, Coarsening, Merging, Mesh, Numbers

_TERMS = 3
#: The integrals of the three over a voxel, exactly and by its centre alone.
_EXACT, _CENTRE = np.array([1 / 3, 1 / 6, 1 / 3]), np.full(_TERMS, 1 / 4)
#: The two shape functions of an interval and their slopes, each as a sum of the two: [order, function, function].
_SHAPES = np.array([np.eye(2), [[-1.0, -1.0], [1.0, 1.0]]])
#: The product of two such sums, in the three terms.
_PRODUCT = np.add.outer([0, 1], [0, 1])[:, :, None] == np.arange(_TERMS)


class Moments:
    """Of an element's isotropic moduli. Arrays of them are (bricks, moduli, 3, 3, 3); a voxel has its moduli alone."""

    def __init__(self, element: LinearElement, moduli: int) -> None:
        physics = element.physics
        self._spacing = element.spacing
        self._stiffnesses = physics.unpack(np.eye(moduli))[:, physics.index][..., physics.index]
        #: For each modulus, the integrals along an axis of a voxel. B-bar takes the bulk modulus at the centre.
        self._of_voxel = np.array([_EXACT] * moduli)
        if len(element.media(physics.identity)) > 1:
            self._of_voxel[0] = _CENTRE

    def coarsened(self, moments: Reals, mesh: Mesh, coarsening: Coarsening) -> Reals:
        of_voxels = moments.ndim == 2
        own = self._of_voxel[:, :, None] if of_voxels else np.array([np.eye(_TERMS)] * len(self._of_voxel))
        shifts = tuple(np.einsum("ipq,mqr->impr", _shifts(merging), own).copy() for merging in coarsening.mergings)
        coarse = np.zeros((len(coarsening.mesh.places), len(own), *[_TERMS] * 3), moments.dtype)
        fine = moments.reshape(len(moments), len(own), *[own.shape[2]] * 3)
        _add_moments(fine, mesh.places, shifts, coarsening.parents, coarse)
        return coarse

    def matrices(self, widths: Array) -> Array:
        """Return the matrix of a unit of each moment: [modulus, x, y, z terms, corner, corner, unknown, unknown]."""
        slopes = np.eye(3, dtype=int)
        pairs = np.einsum("dac,ebf,cfp->deabp", _SHAPES, _SHAPES, _PRODUCT)
        x, y, z = (pairs[np.ix_(slopes[axis], slopes[axis], side, side)] for axis, side in enumerate(CORNERS.T))
        lengths = widths * self._spacing
        integrals = np.einsum("jlabp,jlabq,jlabr,j,l->jlpqrab", x, y, z, 1 / lengths, 1 / lengths)
        return np.einsum("mijkl,jlpqrab->mpqrabik", self._stiffnesses, integrals)

    def voxel_matrices(self) -> Array:
        """Return the matrix of a voxel for a unit of each modulus: [modulus, corner, corner, unknown, unknown]."""
        return np.einsum("mpqr...,mp,mq,mr->m...", self.matrices(np.ones(3)), *[self._of_voxel] * 3)


def _shifts(merging: Merging) -> Array:
    """Return for each interval the three terms of the coarse one as sums of its own."""
    shapes = np.stack([1 - merging.ends, merging.ends], axis=1)
    return np.einsum("ipc,ipf,cfq->ipq", shapes[:, [0, 0, 1]], shapes[:, [0, 1, 1]], _PRODUCT)


@kernel
def _add_moments(fine: Reals, places: Numbers, shifts: tuple[Array, ...], parents: Numbers, coarse: Reals) -> None:
    for brick in range(len(fine)):
        for m in range(fine.shape[1]):
            x, y, z = shifts[0][places[brick, 0], m], shifts[1][places[brick, 1], m], shifts[2][places[brick, 2], m]
            out = coarse[parents[brick], m]
            for a in range(fine.shape[2]):
                for b in range(fine.shape[2]):
                    for r in range(_TERMS):
                        along_z = 0.0
                        for c in range(fine.shape[2]):
                            along_z += z[r, c] * fine[brick, m, a, b, c]
                        for p in range(_TERMS):
                            for q in range(_TERMS):
                                out[p, q, r] += x[p, a] * y[q, b] * along_z
