"""The grid spread over MPI ranks in slabs along x. mpi4py-fft redistributes spectra between the FFT's passes."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeVar

import numpy as np

from fe_spectral.base import system
from fe_spectral.base.arrays import Shape
from fe_spectral.base.errors import InputError
from fe_spectral.base.ranks import agreeing
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.threads import share
from fe_spectral.grid.serial import Grid

T = TypeVar("T")


class MpiGrid(Grid):
    def __init__(self, shape: Shape, threads: int | None, comm: Any) -> None:
        try:
            from mpi4py import MPI
            from mpi4py_fft import pencil
        except ImportError as error:
            raise InputError(f'a run on several ranks needs the mpi extra ({error}); pip install ".[mpi]"') from None
        self.comm = comm
        self.rank = comm.rank
        self.ranks = comm.size
        self._pencil = pencil
        machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
        cores = system.usable_cores()
        neighbours = machine.allgather(cores)
        machine.Free()
        self._ranks_here = len(neighbours)
        # The cores that this rank may run on are shared out among the ranks that may run on them too.
        super().__init__(shape, threads or max(1, len(cores) // sum(bool(cores & other) for other in neighbours)))
        if self.ranks > (most := min(shape[0], self.total_columns)):
            raise InputError(
                f"a cell of {' x '.join(map(str, shape))} voxels "
                f"can be split over at most {most} ranks, not {self.ranks}"
            )
        self._subcomm = pencil.Subcomm(comm, [1, 0, 1], reorder=False)
        self._transfers: dict[Any, Any] = {}

    def sum(self, values: Any) -> Any:
        # Gathered and added in one order, so that all ranks take the same decisions from the same bits.
        own = np.array(values, order="C")
        everyone = np.empty((self.ranks, *own.shape), own.dtype)
        self.comm.Allgather(own, everyone)
        return everyone.sum(axis=0) if own.ndim else everyone.sum().item()

    def gather(self, value: T) -> list[T]:
        return self.comm.allgather(value)

    def _shift(self, plane: Reals, by: int) -> Reals:
        received = np.empty_like(plane)
        self.comm.Sendrecv(plane, (self.rank + by) % self.ranks, recvbuf=received, source=(self.rank - by) % self.ranks)
        return received

    def from_next(self, plane: Reals) -> Reals:
        return self._shift(plane, -1)

    def from_previous(self, plane: Reals) -> Reals:
        return self._shift(plane, 1)

    def _transfer(self, spectrum: Reals) -> Any:
        if (key := (len(spectrum), spectrum.dtype.char)) not in self._transfers:
            planes = self._pencil.Pencil(self._subcomm, (2 * len(spectrum), self.shape[0], self.total_columns), axis=2)
            self._transfers[key] = planes.transfer(planes.pencil(1), spectrum.dtype)
        return self._transfers[key]

    def to_columns(self, by_planes: Reals, by_columns: Reals) -> None:
        self._transfer(by_planes).forward(_joined(by_planes), _joined(by_columns))

    def to_planes(self, by_columns: Reals, by_planes: Reals) -> None:
        self._transfer(by_planes).backward(_joined(by_columns), _joined(by_planes))

    def _exchange(self, parts: list[Reals], shapes: Sequence[tuple[int, ...]]) -> list[Reals]:
        """Send each rank its part, and return what they send in turn, which has these shapes."""
        sizes = [math.prod(shape) for shape in shapes]
        received = np.empty(sum(sizes), parts[0].dtype)
        sent = np.concatenate([part.ravel() for part in parts])
        self.comm.Alltoallv((sent, [part.size for part in parts]), (received, sizes))
        return [part.reshape(shape) for part, shape in zip(np.split(received, np.cumsum(sizes)), shapes)]

    def _starts(self, count: int) -> list[int]:
        """Return where the shares of all ranks but the first begin."""
        return [share(count, self.ranks, rank)[0] for rank in range(1, self.ranks)]

    def gather_columns(self, by_planes: Reals, planes: int) -> Reals:
        parts = np.split(by_planes, self._starts(by_planes.shape[2]), axis=2)
        counts = np.diff([0, *self._starts(self.shape[0]), planes])
        shapes = [(len(by_planes), int(count), parts[self.rank].shape[2]) for count in counts]
        return np.concatenate(self._exchange(parts, shapes), axis=1)

    def scatter_columns(self, by_columns: Reals, by_planes: Reals) -> None:
        parts = np.split(by_columns, self._starts(self.shape[0]), axis=1)
        shapes = [part.shape for part in np.split(by_planes, self._starts(by_planes.shape[2]), axis=2)]
        np.concatenate(self._exchange(parts, shapes), axis=2, out=by_planes)

    def together(self) -> AbstractContextManager[None]:  # type: ignore[override]
        return agreeing(self.comm)

    def ranks_here(self) -> int:
        return self._ranks_here

    def close(self) -> None:
        super().close()
        while self._transfers:
            self._transfers.popitem()[1].destroy()
        self._subcomm.destroy()


def _joined(spectrum: Reals) -> Reals:
    """Real and imaginary parts count as fields of their own."""
    return spectrum.reshape(-1, *spectrum.shape[2:])
