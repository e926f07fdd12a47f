"""The size of nodal forces, as the root mean square of the least stress that exerts them."""

import functools
import math

import numpy as np
from scipy import linalg

from fe_spectral import Cell
from fe_spectral.extend import Array, Physics
from fe_spectral_skfem.bricks import BrickMesh, node_counts
from fe_spectral_skfem.supports import held_on_faces

#: A smaller eigenvalue, as a part of the greatest, is that of a translation.
_RIGID = 1e-12


class PeriodicNorm:
    """|G stress| needs the inverse of B^T B. That matrix is circulant, so three of its columns describe it."""

    def __init__(self, cell: Cell, mesh: BrickMesh, physics: Physics) -> None:
        self._shape = cell.shape
        count = mesh.b.shape[1]
        b = mesh.b.reshape(physics.size * count, -1)
        local = b.T @ (b / np.repeat(physics.engineering, count)[:, None]) / count
        columns = [mesh.scatter((mesh.dofs == axis) @ local) for axis in range(3)]
        symbol = np.fft.fftn(np.stack(columns, axis=-1).reshape(*cell.shape, 3, 3), axes=(0, 1, 2)).real
        symbol[0, 0, 0] = np.eye(3)
        self._inverse = np.linalg.inv(symbol)
        self._inverse[0, 0, 0] = 0.0

    def __call__(self, forces: Array, classes: tuple[str, ...]) -> float:
        modes = np.fft.fftn(forces.reshape(*self._shape, 3), axes=(0, 1, 2))
        square = abs(np.einsum("xyzi,xyzij,xyzj", modes.conj(), self._inverse, modes))
        return math.sqrt(square) / math.prod(self._shape)


class BoundedNorm:
    """The stress need not be symmetric here. Each component then has Laplace's matrix, which separates by axis."""

    def __init__(self, cell: Cell, unit: float) -> None:
        self._cell = cell
        self._spacing = np.array(cell.spacing) / unit

    def __call__(self, forces: Array, classes: tuple[str, ...]) -> float:
        fields = forces.reshape(len(classes), *node_counts(self._cell), 3)
        square = sum(
            self._square(field[..., component], component, antisymmetric)
            for field, antisymmetric in zip(fields, classes)
            for component in range(3)
        )
        return math.sqrt(square / math.prod(self._cell.shape))

    def _square(self, forces: Array, component: int, antisymmetric: str) -> float:
        stiffness = np.zeros(())
        for axis, faces in enumerate(self._cell.boundary):
            held = bool(held_on_faces(faces, axis, antisymmetric)[component])
            values, modes = _bar_modes(self._cell.shape[axis], self._cell.boundary.bounded[axis], held)
            forces = np.tensordot(forces, modes, (0, 0))
            stiffness = np.add.outer(stiffness, values / self._spacing[axis] ** 2)
        elastic = stiffness > _RIGID * stiffness.max(initial=0.0)
        return float((np.square(forces[elastic]) / stiffness[elastic]).sum())


@functools.lru_cache(maxsize=16)
def _bar_modes(elements: int, bounded: bool, held: bool) -> tuple[Array, Array]:
    """Return the eigenvalues and modes of a row of unit elements, closed to a ring unless it is ``bounded``."""
    count = elements + bounded
    stiffness, mass = np.zeros((2, count, count))
    for first in range(elements):
        ends = [first, (first + 1) % count]
        np.add.at(stiffness, np.ix_(ends, ends), [[1, -1], [-1, 1]])
        np.add.at(mass, np.ix_(ends, ends), [[1 / 3, 1 / 6], [1 / 6, 1 / 3]])
    loose = slice(1, -1) if held else slice(None)
    modes = np.eye(count)[:, loose]
    if not modes.size:
        return np.zeros(0), modes
    values, modes[loose] = linalg.eigh(stiffness[loose, loose], mass[loose, loose])
    return values, modes
