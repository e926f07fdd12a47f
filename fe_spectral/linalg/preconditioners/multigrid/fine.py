"""The level of the voxels. It stores no matrix, and smooths with one sweep of Jacobi's blocks each way."""

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import kernel
from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.compute.simd import Pack, lanes, load, splat, total
from fe_spectral.compute.tuples import (
    add_scaled,
    dot,
    filled,
    load_rows,
    store_present,
    subtracted,
    symmetric_inverse,
    times,
)
from fe_spectral.linalg.preconditioners.multigrid.coarse import CoarseCorrection, Held, LastLevel
from fe_spectral.linalg.preconditioners.multigrid.medium import Medium
from fe_spectral.linalg.preconditioners.multigrid.mesh import CORNERS, Mesh, Numbers
from fe_spectral.physics.voigt import PAIRS

#: A sweep's weight times the greatest eigenvalue. From 2 on it would amplify that mode.
_RELAXATION = 1.8
#: Products are summed in the vectors' precision over this many nodes, and in float64 beyond.
_SUMMED_NODES = 1024


class FineLevel:
    below: CoarseCorrection
    last: LastLevel

    def __init__(self, medium: Medium, mesh: Mesh, moduli: Reals, matrices: Array) -> None:
        """``moduli`` are those of the mesh's bricks, and ``matrices`` those of a voxel for a unit of each."""
        self.medium = medium
        self._nodes = nodes = medium.element.nodes
        self._threads = medium.element.grid.threads
        unknowns = matrices.shape[-1]
        matrices = _folded(matrices, nodes.shape)
        i, k = np.array([pair for pair in PAIRS if max(pair) < unknowns]).T
        own = np.einsum("maaik->ikma", matrices)[i, k].astype(moduli.dtype, order="C")
        self._diagonal = aligned((len(i), nodes.count), moduli.dtype)

        def task(lane: int, start: int, stop: int) -> None:
            for entry in range(start, stop):
                _add_diagonals(mesh.corners, moduli, own[entry], self._diagonal[entry])

        self._threads.split(task, len(own), self._diagonal.size)
        self._uncouple_faces(i, k, unknowns)
        self._weight = _RELAXATION / _stiffest(matrices, moduli)
        self._work = aligned((unknowns, nodes.count), moduli.dtype)

    def _uncouple_faces(self, i: Numbers, k: Numbers, unknowns: int) -> None:
        """A face may hold some of a node's unknowns. Its blocks are made diagonal, and no softer, to allow for any."""
        for axis in np.flatnonzero(self._nodes.bounded):
            for end in (0, -1):
                face = np.moveaxis(self._diagonal.reshape(-1, *self._nodes.shape), axis + 1, 0)[end]
                for entry in range(unknowns, len(face)):
                    face[[i[entry], k[entry]]] += np.abs(face[entry])
                face[unknowns:] = 0.0

    def solve(self, forces: Reals, held: Held, field: Reals) -> float:
        """Write the answer of one cycle to these forces, and return the product of the two."""
        self._relax(forces, held, field, from_zero=True)
        self.medium.apply(field, self._work)
        self.below.add(forces.reshape(-1), self._work.reshape(-1), held, field.reshape(-1))
        self.medium.apply(field, self._work)
        return self._relax(forces, held, field, from_zero=False)

    def _relax(self, forces: Reals, held: Held, field: Reals, from_zero: bool) -> float:
        counts = tuple(range(len(field))), tuple(range(len(self._diagonal)))
        arrays = [array.reshape(-1) for array in (self._diagonal, forces, self._work, field)]

        def task(lane: int, start: int, stop: int) -> float:
            return _jacobi(*counts, *arrays, self._weight, from_zero, start, stop)

        product = sum(self._threads.split(task, self._nodes.count, field.size))
        self._nodes.hold(field, held)
        return product


def _folded(matrices: Array, node_shape: tuple[int, ...]) -> Array:
    """Along an axis with a single node, as z is in 2D, add what belongs to a voxel's far corners to its near ones."""
    same = (CORNERS[:, None] == CORNERS * (np.array(node_shape) > 1)).all(axis=2)
    return np.einsum("ac,mcdik,bd->mabik", same, matrices, same)


def _stiffest(matrices: Array, moduli: Reals) -> float:
    """Return a bound on the eigenvalues of K over its diagonal blocks: the greatest that any one voxel has."""
    ratios = moduli[0] / moduli[-1]
    greatest = 1.0
    for ratio in (ratios.min(initial=np.inf), ratios.max(initial=0.0))[: len(ratios)]:
        matrix = np.einsum("m,m...", [ratio, 1.0][: len(matrices)], matrices)
        relative = np.einsum("aij,abjk->aibk", np.linalg.pinv(np.einsum("aaik->aik", matrix)), matrix)
        greatest = max(greatest, np.linalg.eigvals(relative.reshape(-1, relative[0, 0].size)).real.max())
    return greatest


@kernel
def _add_diagonals(corners: Numbers, moduli: Reals, own: Reals, diagonal: Reals) -> None:
    """Add up one entry of the blocks. ``own`` has it for each modulus and corner."""
    for m in range(len(moduli)):
        for brick in range(len(corners)):
            for corner in range(len(CORNERS)):
                diagonal[np.uintp(corners[brick, corner])] += own[m, corner] * moduli[m, brick]


@kernel
def _jacobi(
    unknowns: tuple[int, ...],
    entries: tuple[int, ...],
    diagonal: Reals,
    forces: Reals,
    resisted: Reals,
    field: Reals,
    weight: float,
    from_zero: bool,
    start: int,
    stop: int,
) -> float:
    """Move some nodes by ``weight`` times their residual over their block, and return the work of the forces."""
    nodes = len(field) // len(unknowns)
    work = 0.0
    for first in range(start, stop, _SUMMED_NODES):
        part: Pack = splat(field, 0.0)
        for at in range(first, min(first + _SUMMED_NODES, stop), lanes(field)):
            count = stop - at
            value = filled(unknowns, splat(field, 0.0))
            if total(load(diagonal, at, count)) == 0:  # these nodes touch no solid
                if from_zero:
                    store_present(unknowns, value, field, at, nodes, count)
                continue
            residual = force = load_rows(unknowns, forces, at, nodes, count)
            if not from_zero:
                residual = subtracted(force, load_rows(unknowns, resisted, at, nodes, count))
                value = load_rows(unknowns, field, at, nodes, count)
            inverse = symmetric_inverse(load_rows(entries, diagonal, at, nodes, count))
            value = add_scaled(value, times(inverse, residual), weight)
            store_present(unknowns, value, field, at, nodes, count)
            part += dot(force, value)
        work += total(part)
    return work
