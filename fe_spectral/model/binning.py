"""A coarser image with the same phase fractions: each block of voxels becomes one voxel."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Shape
from fe_spectral.base.errors import InputError
from fe_spectral.model.block_votes import Claims, Indices, keeping_volumes, run_starts, strongest
from fe_spectral.model.sources import Box, read_from

#: About this many fine voxels are held at a time.
_AT_ONCE = 2**24
#: An odd number near 2^64 over the golden ratio, whose multiples lie evenly.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
#: More than the neighbours of a block, so that they decide only between claims of equally many voxels.
_NEIGHBOURS = 7


def block_shape(shape: Shape, factor: int) -> Shape:
    """Return the voxels of a block along each axis. An axis of one voxel stays as it is."""
    nx, ny, nz = (factor if count > 1 else 1 for count in shape)
    fitting = [count - count % edge for count, edge in zip(shape, (nx, ny, nz))]
    voxels = " x ".join(map(str, shape))
    if not all(fitting) or fitting[2] == factor > 1:  # one voxel along z would make it a 2D cell
        raise InputError(f"{factor} is too large for a cell of {voxels} voxels")
    if fitting != list(shape):
        raise InputError(f"{factor} does not divide {voxels} voxels; crop them to {' x '.join(map(str, fitting))}")
    return nx, ny, nz


class Binned:
    """A voxel source. Its first use goes through all of the fine labels, which ``read`` gives part by part."""

    def __init__(self, read: Callable[[Box], NDArray[Any]], shape: Shape, block: Shape, fine: Any) -> None:
        self._read_fine = read
        self.block = block
        #: The array or source behind ``read``.
        self.fine = fine
        nx, ny, nz = (count // edge for count, edge in zip(shape, block))
        self.shape = nx, ny, nz

    def read(self, box: Box) -> NDArray[Any]:
        return self._labels[box]

    def parts(self, box: Box) -> Iterator[tuple[Box, Box]]:
        """Yield parts of a box, each with the fine voxels that it covers. Files are mostly stored slice by slice."""
        axis = 2 if self.shape[2] > 1 else 0
        section = math.prod(self.block) * math.prod(s.stop - s.start for i, s in enumerate(box) if i != axis)
        step = max(1, _AT_ONCE // section)
        for start in range(box[axis].start, box[axis].stop, step):
            x, y, z = (slice(start, min(start + step, s.stop)) if i == axis else s for i, s in enumerate(box))
            fx, fy, fz = (slice(s.start * edge, s.stop * edge) for s, edge in zip((x, y, z), self.block))
            yield (x, y, z), (fx, fy, fz)

    def blocks(self, fine: Box) -> NDArray[Any]:
        """Return fine labels as [x, y, z of the block, voxel within it]."""
        return _by_block(self._read_fine(fine), self.block)

    @functools.cached_property
    def _labels(self) -> NDArray[Any]:
        labels, places, names, voxels = self._survey()
        if not len(places):
            return labels
        starts = run_starts(places)
        mixed = places[starts]
        distinct = np.unique(names)
        numbers = np.searchsorted(distinct, names).astype(np.int32)
        claims = Claims(np.cumsum(starts, dtype=places.dtype) - 1, numbers, voxels)
        strength = _NEIGHBOURS * voxels.astype(np.float32) + _lots(places, numbers)
        labels.flat[mixed] = names[strongest(claims, strength)]
        strength += _like_neighbours(labels, places, names)
        labels.flat[mixed] = names[keeping_volumes(claims, strength, math.prod(self.block))]
        return labels

    def _survey(self) -> tuple[NDArray[Any], Indices, NDArray[Any], Indices]:
        """Return a label of each block; and for each label of a mixed one: the block's place, it, and its voxels."""
        nx, ny, nz = self.shape
        place_type = np.int32 if nx * ny * nz < 2**31 else np.int64
        firsts, found = [], []
        for part, fine in self.parts((slice(0, nx), slice(0, ny), slice(0, nz))):
            blocks = self.blocks(fine)
            firsts.append(blocks[..., 0].copy())
            mixed = (blocks != blocks[..., :1]).any(axis=-1)
            ordered = np.sort(blocks[mixed], axis=-1)
            starts = np.flatnonzero(run_starts(ordered))
            places = np.ravel_multi_index([i + s.start for i, s in zip(np.nonzero(mixed), part)], self.shape)
            voxels = np.diff(starts, append=ordered.size).astype(np.min_scalar_type(math.prod(self.block)))
            found.append((places[starts // ordered.shape[1]].astype(place_type), ordered.ravel()[starts], voxels))
        places, names, voxels = map(np.concatenate, zip(*found))
        order = np.argsort(places, kind="stable")
        return np.concatenate(firsts, axis=2 if nz > 1 else 0), places[order], names[order], voxels[order]


class BinnedFrames:
    """Orientations by voxel: a block takes that of the voxel nearest to its middle that has the block's label."""

    def __init__(self, frames: Any, labels: Binned) -> None:
        self._frames = frames
        self._labels = labels
        self.shape = labels.shape

    def read(self, box: Box) -> NDArray[Any]:
        block = self._labels.block
        offsets = np.indices(block).reshape(3, -1).T - (np.array(block) - 1) / 2
        from_middle = np.argsort(np.square(offsets).sum(axis=1), kind="stable")
        found = []
        for part, fine in self._labels.parts(box):
            alike = self._labels.blocks(fine) == self._labels.read(part)[..., None]
            chosen = from_middle[alike[..., from_middle].argmax(axis=-1)]
            frames = _by_block(read_from(self._frames, fine), block)
            found.append(np.take_along_axis(frames, chosen[..., None, None], axis=3)[:, :, :, 0])
        return np.concatenate(found, axis=2 if self.shape[2] > 1 else 0)


def _by_block(values: NDArray[Any], block: Shape) -> NDArray[Any]:
    """Return values by voxel as [x, y, z of the block, voxel within it], before any axis of components."""
    nx, ny, nz = (count // edge for count, edge in zip(values.shape, block))
    split = values.reshape(nx, block[0], ny, block[1], nz, block[2], *values.shape[3:])
    return np.moveaxis(split, (1, 3), (3, 4)).reshape(nx, ny, nz, -1, *values.shape[3:])


def _lots(places: Indices, numbers: Indices) -> NDArray[Any]:
    """Return a number in [0, 1) for each claim, to break ties in favour of no label and no part of the cell."""
    mixed = (places.astype(np.uint64) << np.uint64(24)) + numbers.astype(np.uint64)
    for _ in range(2):
        mixed *= _GOLDEN
        mixed ^= mixed >> np.uint64(32)
    return mixed.astype(np.uint16) / np.float32(2**16)


def _like_neighbours(labels: NDArray[Any], places: Indices, names: NDArray[Any]) -> Indices:
    """Count the blocks beside each place that have this label. Letting them break ties keeps interfaces smooth."""
    flat = labels.ravel()
    alike = np.zeros(len(places), np.uint8)
    for axis, count in enumerate(labels.shape):
        stride = math.prod(labels.shape[axis + 1 :])
        index = places // stride % count
        for step, has_neighbour in ((-stride, index > 0), (stride, index < count - 1)):
            alike += has_neighbour & (flat.take(places + step, mode="clip") == names)
    return alike
