"""What the faces of a cell hold, as constraints on the nodal fluctuation.

A "displacement" face holds all of it. A "mirror" is a plane of symmetry, which holds the normal component, or under a
shear across it one of antisymmetry, which holds the other two. There is a field for each such case that is loaded.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from fe_spectral import Cell
from fe_spectral.extend import AXES, DISPLACEMENT, MIRROR, Array, Reflections
from fe_spectral_skfem.bricks import node_counts


def held_on_faces(faces: str, axis: int, antisymmetric: str) -> NDArray[np.bool_]:
    """Return which components the two faces across an axis hold; ``antisymmetric`` names the axes of such mirrors."""
    normal = np.arange(3) == axis
    if faces == MIRROR:
        return ~normal if AXES[axis] in antisymmetric else normal
    return np.full(3, faces == DISPLACEMENT)


class Supports:
    """The unknowns are ordered by field, by node and then by component. Those that are held stay at zero."""

    def __init__(self, cell: Cell, reflections: Reflections) -> None:
        self._cell = cell
        self.reflections = reflections
        held = np.zeros((reflections.count, *node_counts(cell), 3), bool)
        for field, antisymmetric in zip(held, reflections.classes):
            for axis, faces in enumerate(cell.boundary):
                np.moveaxis(field, axis, 0)[[0, -1]] |= held_on_faces(faces, axis, antisymmetric)
        self.held = held.reshape(reflections.count, -1, 3)
        kept = [sparse.diags(np.where(field, 0.0, 1.0).ravel()) for field in self.held]
        #: For each image of the cell, the matrix that gives its nodal fluctuation from the unknowns.
        self.to_images: list[Any] = [
            sparse.hstack([sign * part for sign, part in zip(signs, kept)], "csr") for signs in reflections.signs
        ]

    def rigid_motions(self, solid: NDArray[np.bool_]) -> Array:
        """Return, as orthonormal columns, those of the ``solid`` nodes that nothing holds."""
        columns = []
        for motion in self._motions():
            for number, held in enumerate(self.held):
                if not motion[held].any():
                    fields = np.zeros(self.held.shape)
                    fields[number] = motion
                    columns.append(fields.ravel() * solid.repeat(3))
        return linalg.orth(np.transpose(columns)) if columns else np.zeros((self.held.size, 0))

    def _motions(self) -> Iterator[Array]:
        """Yield the translations, and the rotations that need no periodic face to open."""
        cell = self._cell
        places = np.indices(node_counts(cell)).reshape(3, -1).T * cell.spacing / max(cell.size)
        for direction in np.eye(3):
            yield np.tile(direction, (len(places), 1))
        for first, second in itertools.combinations(np.flatnonzero(cell.boundary.bounded), 2):
            yield np.cross(np.cross(np.eye(3)[first], np.eye(3)[second]), places)
