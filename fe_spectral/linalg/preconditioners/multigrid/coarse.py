"""The coarse levels. Their vectors are flat, with a short pack for each node."""

import itertools
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.compute.short_packs import short_lanes
from fe_spectral.compute.threads import Threads, share
from fe_spectral.linalg.preconditioners.multigrid import sweeps
from fe_spectral.linalg.preconditioners.multigrid.assembly import Matrix
from fe_spectral.linalg.preconditioners.multigrid.mesh import Mesh
from fe_spectral.physics.base import Physics

#: Which unknown is zero on the faces across which axis, as ``Reflections.held`` gives it.
Held = NDArray[np.bool_]
#: A level is visited twice, which makes the W-cycle, if it has at most this part of the nodes of the one above.
_CHEAP = 1 / 3
#: Two visits fall short of the exact answer, and theirs is stretched by this. Below 2 the cycle stays positive.
_STRETCH = 1.6
#: A thread's slab has at least this many planes of nodes, counting the one that parts it from the last.
_THINNEST_SLAB = 3
#: Each thread that restricts has a coarse vector of its own, and adding more of those would take as long.
_MOST_RESTRICTING = 8
#: The numbers that a sweep touches for each unknown, roughly.
_SWEPT = 40


class Level(ABC):
    """Writes to ``field`` an approximate answer to its ``forces``."""

    def __init__(self, physics: Physics, mesh: Mesh, matrix: Matrix, dtype: np.dtype) -> None:
        self.physics = physics
        self.nodes, self.unknowns, _ = matrix.diagonal.shape
        self.width = short_lanes(self.unknowns)
        self.forces, self.field = (aligned(self.nodes * self.width, dtype) for _ in range(2))
        places = mesh.node_places()
        self._on_faces = ((places == 0) | (places + 1 == mesh.node_shape)) & mesh.bounded
        self._matrix = matrix
        self._inverses: dict[bytes, Reals] = {}

    def _inverse(self, held: Held) -> Reals:
        if (key := held.tobytes()) not in self._inverses:
            self._inverses[key] = self._invert(~(self._on_faces @ held.T))
        return self._inverses[key]

    @abstractmethod
    def _invert(self, free: NDArray[np.bool_]) -> Reals:
        """Return what a solve needs if these of each node's unknowns can move."""

    @abstractmethod
    def solve(self, held: Held, cycles: int) -> None: ...


class CoarseCorrection:
    """The way from a level down to the next and back."""

    def __init__(self, interpolation: sparse.csr_array, level: Level, threads: Threads, by_unknown: bool) -> None:
        """``by_unknown`` says that the upper level's vectors hold a whole field for one unknown after another."""
        self._level, self._threads = level, threads
        self._nodes, self._entries = interpolation.shape[0], interpolation.nnz
        strides = (1, self._nodes) if by_unknown else (level.width, 1)
        self._interpolation = sweeps.Interpolation(
            interpolation.indptr, interpolation.indices, interpolation.data, *strides
        )
        self._cycles = 2 if level.nodes <= _CHEAP * self._nodes else 1
        self._stretch = _STRETCH if self._cycles == 2 and isinstance(level, SweptLevel) and not by_unknown else 1.0
        lanes = min(threads.lanes_for(self._nodes, self._entries), _MOST_RESTRICTING)
        self._sums = [level.forces, *(aligned(len(level.forces), level.forces.dtype) for _ in range(1, lanes))]

    def add(self, plus: Reals, minus: Reals, held: Held, field: Reals) -> None:
        """Add to ``field`` the answer from below to the residual ``plus`` less ``minus``."""
        level, sums = self._level, self._sums
        given = level.physics, self._interpolation

        def restrict(lane: int) -> None:
            sums[lane].fill(0.0)
            sweeps.restrict(*given, plus, minus, sums[lane], *share(self._nodes, len(sums), lane))

        self._threads.each(restrict, len(sums))
        for part in sums[1:]:
            level.forces += part
        level.solve(held, self._cycles)
        if self._stretch != 1:
            level.field *= self._stretch
        self._threads.split(
            lambda _, *nodes: sweeps.interpolate(*given, level.field, field, *nodes), self._nodes, self._entries
        )


def sweep_order(mesh: Mesh, unknowns: int, threads: Threads) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return an order of the nodes in which threads can sweep them, and the bounds of their ranges in it.

    A slab along x for each thread comes first, and then the planes that part the slabs. No two of a kind touch.
    """
    planes = mesh.node_shape[0]
    lanes = threads.lanes_for(planes // _THINNEST_SLAB, _SWEPT * unknowns * mesh.nodes)
    slabs = np.arange(planes) * lanes // planes
    parting = np.diff(slabs, prepend=slabs[-1]) != 0
    x, y, z = mesh.node_places().T
    ranges = (slabs + lanes * parting)[x]
    order = np.argsort(np.ravel_multi_index((ranges, x, y, z), (2 * lanes, *mesh.node_shape)), kind="stable")
    return order, np.searchsorted(ranges[order], np.arange(2 * lanes + 1))


class SweptLevel(Level):
    """A forward sweep of Gauss-Seidel, the correction from below, and a backward sweep."""

    below: CoarseCorrection

    def __init__(
        self, physics: Physics, mesh: Mesh, matrix: Matrix, bounds: NDArray[np.intp], threads: Threads
    ) -> None:
        super().__init__(physics, mesh, matrix, matrix.diagonal.dtype)
        self._threads = threads
        self._unheld = _inverted(matrix.diagonal)
        ranges = [range(*pair) for pair in itertools.pairwise(bounds)]
        lanes = len(ranges) // 2
        self._forward = [group for group in (ranges[:lanes], ranges[lanes:]) if any(group)]
        self._backward = [[nodes[::-1] for nodes in group] for group in self._forward[::-1]]
        self._upper, self._new_upper = (aligned(len(self.field), self.field.dtype) for _ in range(2))

    def _invert(self, free: NDArray[np.bool_]) -> Reals:
        inverses = aligned(self._unheld.shape, self._unheld.dtype)
        inverses[:] = self._unheld
        held = ~free.all(axis=1)
        moving = free[held, :, None] & free[held, None]
        inverses[held] = _inverted(np.where(moving, self._matrix.diagonal[held], np.eye(self.unknowns))) * moving
        return inverses.reshape(-1)

    def solve(self, held: Held, cycles: int) -> None:
        upper, new_upper = self._upper, self._new_upper
        upper.fill(0.0)
        for _ in range(cycles):
            new_upper.fill(0.0)
            self._sweep(self._forward, held, new_upper)
            self.below.add(upper, new_upper, held, self.field)  # each node was in balance but for that change
            upper.fill(0.0)
            self._sweep(self._backward, held, upper)

    def _sweep(self, groups: list[list[range]], held: Held, new_upper: Reals) -> None:
        matrix = self._matrix
        given = (
            self.physics,
            *(matrix.starts, matrix.columns, matrix.blocks.reshape(-1), self._inverse(held)),
            *(self.forces, self.field, self._upper, new_upper),
        )
        for group in groups:

            def task(lane: int, group: list[range] = group) -> None:
                sweeps.gauss_seidel(*given, group[lane].start, group[lane].stop, group[lane].step)

            self._threads.each(task, len(group))


def _inverted(blocks: Reals) -> Reals:
    inverses = np.linalg.inv(blocks)
    return (inverses + inverses.swapaxes(1, 2)) / 2


class LastLevel(Level):
    """Small enough to be inverted. Its matrix is in double precision, whatever that of the levels above.

    Their round-off makes modes softer than ``noise`` times the diagonal unsafe, and those are left out. Below
    ``rigid`` a mode has no stiffness. One in between, as a slender strut has, keeps its energy: that is ``unseen``.
    """

    def __init__(
        self, physics: Physics, mesh: Mesh, matrix: Matrix, dtype: np.dtype, noise: float, rigid: float
    ) -> None:
        super().__init__(physics, mesh, matrix, dtype)
        self._noise, self._rigid = noise, rigid
        self._soft_modes: dict[bytes, Array] = {}
        self._held = b""

    def _invert(self, free: NDArray[np.bool_]) -> Reals:
        matrix = self._matrix.dense()
        diagonal = matrix.diagonal()
        scales = np.divide(1.0, np.sqrt(np.abs(diagonal)), np.zeros(len(matrix)), where=free.ravel() & (diagonal > 0))
        moduli, modes = np.linalg.eigh(matrix * np.outer(scales, scales))
        real = moduli > self._rigid
        roots = (modes[:, real] * scales[:, None] / np.sqrt(moduli[real])).T
        stiff = moduli[real] > self._noise
        self._soft_modes[self._held] = roots[~stiff]
        return roots[stiff].T @ roots[stiff]

    def _without_spare(self, vector: Reals) -> Reals:
        return vector.reshape(-1, self.width)[:, : self.unknowns]

    def solve(self, held: Held, cycles: int) -> None:
        self._held = held.tobytes()
        forces, field = self._without_spare(self.forces), self._without_spare(self.field)
        field[:] = np.einsum("ij,j->i", self._inverse(held), forces.astype(float).ravel()).reshape(field.shape)

    @property
    def unseen(self) -> float:
        forces = self._without_spare(self.forces).astype(float).ravel()
        return float(np.square(np.einsum("mj,j->m", self._soft_modes[self._held], forces)).sum())
