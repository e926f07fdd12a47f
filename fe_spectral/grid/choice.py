"""Which grid a cell gets."""

from typing import Any

from fe_spectral.base.arrays import Shape
from fe_spectral.grid.serial import Grid


def make_grid(shape: Shape, threads: int | None, comm: Any) -> Grid:
    """``comm`` is an mpi4py communicator, or None."""
    if comm is None or comm.size == 1:
        return Grid(shape, threads)
    from fe_spectral.grid.mpi import MpiGrid

    return MpiGrid(shape, threads, comm)
