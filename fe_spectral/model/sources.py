"""Where the values of a cell's voxels come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Shape
from fe_spectral.base.host import Host

Box = tuple[slice, slice, slice]


@runtime_checkable
class VoxelSource(Protocol):
    """Voxel values that stay in their file until a part of them is asked for."""

    @property
    def shape(self) -> Shape:
        """Voxels along x, y and z; a picture has one along z."""

    def read(self, box: Box) -> NDArray[Any]:
        """Return the values inside three slices with explicit bounds, indexed [x, y, z]."""


@dataclass(frozen=True, kw_only=True)
class DescribedSource:
    """What a file may know of its labels besides their values."""

    name: str = ""
    #: What to tell a user whose materials do not cover the labels.
    hint: str = ""
    #: The labels are colours, as 0xRRGGBB.
    coloured: bool = False
    #: Labels by name.
    names: Mapping[str, list[int]] = field(default_factory=dict)
    host: Host | None = None


def read_from(source: Any, box: Box) -> NDArray[Any]:
    """Return a box of an array or of a voxel source."""
    return source[box] if isinstance(source, np.ndarray) else source.read(box)


class Subdivided:
    """A voxel source that repeats each voxel of an array or of another source."""

    def __init__(self, source: Any, factors: Shape) -> None:
        self._source = source
        self._factors = factors
        nx, ny, nz = (n * factor for n, factor in zip(source.shape, factors))
        self.shape = nx, ny, nz

    def read(self, box: Box) -> NDArray[Any]:
        parents = [np.arange(part.start, part.stop) // factor for part, factor in zip(box, self._factors)]
        x, y, z = (slice(int(indices[0]), int(indices[-1]) + 1) for indices in parents)
        values = read_from(self._source, (x, y, z))
        return values[np.ix_(*(indices - indices[0] for indices in parents))]
