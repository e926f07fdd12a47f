"""The stiffness of a mesh against its nodal displacements and its mean strain."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.extend import Array, MeanMap, Tangent
from fe_spectral_skfem.bricks import BrickMesh
from fe_spectral_skfem.supports import Supports

#: How many elements are integrated at once.
_BATCH = 4096


@dataclass(frozen=True)
class Bordered:
    """The matrix [[nodal, right], [left, corner]], whose last unknowns are the mean strain."""

    nodal: Any
    right: Array
    left: Array
    corner: Array
    symmetric: bool
    #: The unknowns that these hold have zeros in their rows and columns.
    supports: Supports

    def solid_nodes(self) -> NDArray[np.bool_]:
        return self.nodal.diagonal().reshape(-1, 3).any(axis=1)

    def mapped(self, mean_map: MeanMap | None, voxels: int) -> "Bordered":
        """Return it for the coordinates of the mean strain that a load controls."""
        if mean_map is None:
            return self
        corner = mean_map.left @ self.corner @ mean_map.right + voxels * mean_map.extra
        symmetric = self.symmetric and mean_map.symmetric
        right, left = self.right @ mean_map.right, mean_map.left @ self.left
        return replace(self, right=right, left=left, corner=corner, symmetric=symmetric)


def assemble(mesh: BrickMesh, supports: Supports, tangent: Tangent, stiffening: float = 0.0) -> Bordered:
    """``stiffening`` adds that part of each point's mean diagonal to its diagonal."""
    images = (_of_image(mesh, tangent, image, stiffening) for image in range(supports.reflections.count))
    if supports.reflections.boundary.periodic:
        return Bordered(*next(images), tangent.symmetric, supports)
    mean_signs = supports.reflections.component_signs(len(mesh.b))
    parts = [
        (
            spread.T @ nodal.tocsr() @ spread,
            spread.T @ right * signs,
            signs[:, None] * left @ spread,
            np.outer(signs, signs) * corner,
        )
        for (nodal, right, left, corner), spread, signs in zip(images, supports.to_images, mean_signs)
    ]
    nodal, right, left, corner = (sum(part[1:], part[0]) / len(parts) for part in zip(*parts))
    return Bordered(nodal.tobsr((3, 3)), right, left, corner, tangent.symmetric, supports)


def _of_image(mesh: BrickMesh, tangent: Tangent, image: int, stiffening: float) -> tuple[Any, Array, Array, Array]:
    """Return the four parts of the bordered matrix of one image, with no node held."""
    size, count, dofs = mesh.b.shape
    blocks = mesh.blank()
    corner = np.zeros((size, size))
    right, left = np.empty((2, size, *mesh.dofs.shape))
    for start in range(0, len(mesh.dofs), _BATCH):
        part = slice(start, min(start + _BATCH, len(mesh.dofs)))
        slots = tangent.blocks.slots(np.arange(part.start, part.stop))[:, image * count : (image + 1) * count]
        own, coupling = tangent.parts_at_slots(slots.ravel())
        if stiffening:
            own += stiffening * np.abs(own.diagonal(0, 1, 2)).mean(axis=1)[:, None, None] * np.eye(size)
        own = own.reshape(-1, count, size, size)
        matrices = mesh.integrate(own)
        right[:, part] = np.einsum("vgij,igd->jvd", own, mesh.b, optimize=True) / count
        left[:, part] = np.einsum("vgij,jgd->ivd", own, mesh.b, optimize=True) / count
        corner += own.sum(axis=(0, 1)) / count
        if coupling is not None:
            whole = _dilatation(mesh, coupling)
            by_nodes = whole[:, :dofs, :dofs].reshape(len(own), dofs // 3, 3, -1, 3)
            matrices += by_nodes.swapaxes(2, 3).reshape(matrices.shape)
            right[:, part] += whole[:, :dofs, dofs:].transpose(2, 0, 1)
            left[:, part] += whole[:, dofs:, :dofs].swapaxes(0, 1)
            corner += whole[:, dofs:, dofs:].sum(axis=0)
        mesh.add_elements(blocks, part, matrices)
    columns, rows = (np.array([mesh.scatter(forces) for forces in side]) for side in (right, left))
    return mesh.matrix(blocks), columns.T, rows, corner


def _dilatation(mesh: BrickMesh, coupling: Any) -> Array:
    """Return F-bar's part of the elements' matrices, over their degrees of freedom and then the mean F.

    A point's stress changes by b dv + h dq, with dv = mean(h : dF) and dq = mean(b' : dF + c dv) over the element.
    """
    size, count, _ = mesh.b.shape
    of_mean = np.broadcast_to(np.eye(size), (count, size, size))
    operator = np.concatenate([mesh.b.swapaxes(0, 1), of_mean], axis=2).reshape(count * size, -1) / count
    volume, b, b_left = (terms.reshape(-1, count * size) @ operator for terms in coupling[:3])
    pressure = b_left + coupling.c.reshape(-1, count).mean(axis=1)[:, None] * volume
    return b[:, :, None] * volume[:, None] + volume[:, :, None] * pressure[:, None]
