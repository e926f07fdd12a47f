"""The solid as a mesh of bricks, and the coarser mesh that spans it.

Up to 2 x 2 x 2 bricks make a coarse one. Pieces of solid that do not touch get coarse bricks and nodes of their own
even where they share a place on the grid, so that coarsening never ties two fibres together across a pore.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline, kernel
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.linear import LinearElement

Numbers = NDArray[np.int32]
#: The corners of a brick, z varying fastest.
CORNERS = np.array(list(itertools.product((0, 1), repeat=3)), np.int32)
_COUNT = len(CORNERS)
_UNSEEN = -1
#: An axis waits to be coarsened while its bricks are this much longer than those along another.
_STRETCHED = 1.5


@dataclass(frozen=True)
class Mesh:
    #: The widths of the grid's intervals along each axis, in voxels.
    widths: tuple[Numbers, ...]
    bounded: tuple[bool, ...]
    #: For each brick, its place on the grid and its eight nodes.
    places: Numbers
    corners: Numbers
    nodes: int

    @classmethod
    def of_voxels(cls, element: LinearElement) -> "Mesh":
        """Its nodes are all of the element's, whether they touch solid or not."""
        shape, nodes = element.grid.shape, element.nodes
        solid = ~element.void.reshape(shape)
        numbers = np.arange(nodes.count, dtype=np.int32).reshape(nodes.shape)
        numbers = np.pad(numbers, [(0, int(not bounded)) for bounded in nodes.bounded], "wrap")
        corners = np.empty((np.count_nonzero(solid), _COUNT), np.int32)
        for corner, offsets in enumerate(CORNERS):
            corners[:, corner] = numbers[tuple(map(slice, offsets, offsets + shape))][solid]
        places = np.stack([np.broadcast_to(along, shape)[solid] for along in np.indices(shape, np.int32, True)], 1)
        return cls(tuple(np.ones(count, np.int32) for count in shape), nodes.bounded, places, corners, nodes.count)

    @property
    def node_shape(self) -> tuple[int, ...]:
        return tuple(len(widths) + bounded for widths, bounded in zip(self.widths, self.bounded))

    def node_places(self) -> Numbers:
        places = np.zeros((self.nodes, 3), np.int32)
        for corner, offsets in enumerate(CORNERS):
            places[self.corners[:, corner]] = self.places + offsets
        return places % self.node_shape

    def only(self, bricks: NDArray[np.bool_]) -> "Mesh":
        return replace(self, places=self.places[bricks], corners=self.corners[bricks])


class Merging(NamedTuple):
    """How the intervals along an axis make coarse ones."""

    #: For each, the coarse one, and where in that it starts and ends, from 0 to 1.
    parents: Numbers
    ends: Array


class Coarsening(NamedTuple):
    mesh: Mesh
    mergings: tuple[Merging, ...]
    #: For each fine brick, the coarse one.
    parents: Numbers
    #: Trilinear, from the coarse nodes to the fine ones.
    interpolation: sparse.csr_array

    def renumbered(self, order: NDArray[np.intp]) -> "Coarsening":
        """Return it with the coarse nodes in this order."""
        numbers = np.argsort(order).astype(np.int32)
        old = self.interpolation
        interpolation = sparse.csr_array((old.data, numbers[old.indices], old.indptr), old.shape)
        mesh = replace(self.mesh, corners=numbers[self.mesh.corners])
        return self._replace(mesh=mesh, interpolation=interpolation)


def coarsen(mesh: Mesh, spacing: Array, dtype: np.dtype) -> Coarsening:
    lengths = [h * widths.mean() if len(widths) > 1 else math.inf for h, widths in zip(spacing, mesh.widths)]
    mergings = tuple(
        _merging(widths, length <= _STRETCHED * min(lengths)) for widths, length in zip(mesh.widths, lengths)
    )
    ends = tuple(merging.ends for merging in mergings)
    parents = np.arange(len(mesh.places), dtype=np.int32)
    _join_bricks(mesh.places, mesh.corners, ends, np.full(_COUNT * mesh.nodes, _UNSEEN, np.int32), parents)
    places = np.empty((_number_sets(parents), 3), np.int32)
    for axis, merging in enumerate(mergings):
        places[parents, axis] = merging.parents[mesh.places[:, axis]]

    starts = np.zeros(mesh.nodes + 1, np.int32)
    _count_parents(mesh.places, mesh.corners, ends, starts[1:])
    np.cumsum(starts, out=starts)
    sources, weights = np.full(starts[-1], _UNSEEN, np.int32), np.empty(starts[-1], dtype)
    corners = np.arange(_COUNT * len(places), dtype=np.int32)
    _join_corners(mesh.places, mesh.corners, ends, parents, starts, sources, weights, corners)
    nodes = _number_sets(corners)

    widths = tuple(np.bincount(m.parents, fine).astype(np.int32) for m, fine in zip(mergings, mesh.widths))
    coarse = Mesh(widths, mesh.bounded, places, corners.reshape(-1, _COUNT), nodes)
    interpolation = sparse.csr_array((weights, corners[sources], starts), (mesh.nodes, nodes))
    return Coarsening(coarse, mergings, parents, interpolation)


def _merging(widths: Numbers, in_pairs: bool) -> Merging:
    """Of an odd number of intervals, the widest that can be stays single."""
    intervals = np.arange(len(widths))
    single = 2 * widths[::2].argmax() if len(widths) % 2 else len(widths)
    parents = (intervals + (intervals > single)) // 2 if in_pairs else intervals
    first = np.searchsorted(parents, parents)
    edges = np.concatenate([[0], np.cumsum(widths)])
    ends = np.stack([edges[:-1], edges[1:]], axis=1) - edges[first, None]
    return Merging(parents.astype(np.int32), ends / np.bincount(parents, widths)[parents, None])


@inline
def _root(sets: Numbers, member: int) -> int:
    while sets[np.uintp(member)] != member:
        sets[np.uintp(member)] = sets[np.uintp(sets[np.uintp(member)])]
        member = sets[np.uintp(member)]
    return member


@inline
def _meet(sets: Numbers, seen: Numbers, key: int, member: int) -> None:
    """Unite the sets of all members that come with one key. Each member points to a lower one, or to itself."""
    other = seen[np.uintp(key)]
    if other == _UNSEEN:
        seen[np.uintp(key)] = member
    elif other != member:
        a, b = _root(sets, other), _root(sets, member)
        sets[np.uintp(max(a, b))] = min(a, b)


@kernel
def _number_sets(sets: Numbers) -> int:
    """Give each member the number of its set, and return how many there are."""
    count = 0
    for member in range(len(sets)):
        if sets[member] == member:
            sets[member] = count
            count += 1
        else:
            sets[member] = sets[sets[member]]
    return count


@inline
def _position(places: Numbers, ends: tuple[Array, ...], brick: int, corner: int) -> tuple[float, float, float]:
    """Where a corner of a brick is within the coarse brick."""
    x, y, z = places[brick, 0], places[brick, 1], places[brick, 2]
    return ends[0][np.uintp(x), corner >> 2], ends[1][np.uintp(y), corner >> 1 & 1], ends[2][np.uintp(z), corner & 1]


@inline
def _sides(position: float) -> range:
    """The ends of a coarse interval that have weight at this position."""
    return range(int(position == 1), 1 + int(position > 0))


@inline
def _weight(position: float, side: int) -> float:
    return position if side else 1 - position


@kernel
def _join_bricks(places: Numbers, corners: Numbers, ends: tuple[Array, ...], seen: Numbers, sets: Numbers) -> None:
    """Unite the bricks that share a node and a coarse place. A node is at another corner of each place around it."""
    for brick in range(len(places)):
        for corner in range(_COUNT):
            x, y, z = _position(places, ends, brick, corner)
            _meet(sets, seen, _COUNT * corners[brick, corner] + 4 * int(x) + 2 * int(y) + int(z), brick)


@kernel
def _count_parents(places: Numbers, corners: Numbers, ends: tuple[Array, ...], counts: Numbers) -> None:
    for brick in range(len(places)):
        for corner in range(_COUNT):
            x, y, z = _position(places, ends, brick, corner)
            counts[np.uintp(corners[brick, corner])] = (1 + (0 < x < 1)) * (1 + (0 < y < 1)) * (1 + (0 < z < 1))


@kernel
def _join_corners(
    places: Numbers,
    corners: Numbers,
    ends: tuple[Array, ...],
    parents: Numbers,
    starts: Numbers,
    sources: Numbers,
    weights: Reals,
    sets: Numbers,
) -> None:
    """Unite the corners of coarse bricks that share a place and move one fine node, and note its sources."""
    for brick in range(len(places)):
        for corner in range(_COUNT):
            x, y, z = _position(places, ends, brick, corner)
            entry = starts[np.uintp(corners[brick, corner])]
            for i in _sides(x):
                for j in _sides(y):
                    for k in _sides(z):
                        _meet(sets, sources, entry, _COUNT * parents[brick] + 4 * i + 2 * j + k)
                        weights[np.uintp(entry)] = _weight(x, i) * _weight(y, j) * _weight(z, k)
                        entry += 1
