"""One label for each block of voxels, chosen so that every label keeps its volume.

A majority vote loses thin and rare phases. So after the vote the labels that won too many blocks hand those that they
hold most narrowly to the labels that won too few, if need be by way of others. That is a flow through the graph of
labels that share a block, found by pushing each surplus towards the nearest shortfall.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.integer[Any]]


class Claims(NamedTuple):
    """A row for each label in each block that holds several. Blocks and labels count from 0, and blocks are sorted."""

    block: Indices
    label: Indices
    #: The label's voxels in the block.
    voxels: Indices


def strongest(claims: Claims, strength: NDArray[Any]) -> Indices:
    """Return for each block the row of its strongest claim."""
    return _greatest(claims.block, strength)


def keeping_volumes(claims: Claims, strength: NDArray[Any], block_voxels: int) -> Indices:
    """Return for each block the row of one of its claims.

    A label gets as many blocks as its voxels would fill, rounded up or down. Such a choice always exists, since
    sharing each block out by its voxels solves the same flow in fractions.
    """
    fewest, remainders = np.divmod(np.bincount(claims.label, claims.voxels).astype(np.int64), block_voxels)
    nearest = fewest.copy()
    nearest[np.argsort(-remainders, kind="stable")[: remainders.sum() // block_voxels]] += 1
    winners = strongest(claims, strength)
    for quotas in (nearest, fewest, fewest + (remainders > 0)):  # the last two act only if the first cannot be met
        while len(moves := _moves(claims, strength, winners, quotas)):
            winners[claims.block[moves]] = moves
    return winners


def _moves(claims: Claims, strength: NDArray[Any], winners: Indices, quotas: Indices) -> Indices:
    """Return the claims that take over their blocks next, each from a label that is over its quota."""
    owners = claims.label[winners]
    surplus = np.bincount(owners, minlength=len(quotas)) - quotas
    if not surplus.min() < 0 < surplus.max():
        return winners[:0]
    givers = owners[claims.block]
    steps = _steps_to(surplus < 0, givers, claims.label)
    rows = np.flatnonzero((surplus > 0)[givers] & (steps[claims.label] < steps[givers]))
    rows = rows[_greatest(claims.block[rows], strength[rows])]
    rows = rows[np.argsort(strength[winners[claims.block[rows]]] - strength[rows], kind="stable")]
    rows = rows[_ranks(givers[rows]) < surplus[givers[rows]]]
    takers = claims.label[rows]
    return rows[(surplus[takers] >= 0) | (_ranks(takers) < -surplus[takers])]


def _steps_to(short: NDArray[np.bool_], givers: Indices, takers: Indices) -> NDArray[np.float32]:
    """Return for each label how many hand-overs lie between it and one that is ``short``; infinity if no chain does."""
    from scipy.sparse import csgraph, csr_matrix

    differ = givers != takers
    edges = np.ones(np.count_nonzero(differ), bool), (takers[differ], givers[differ])
    graph = csr_matrix(edges, shape=(len(short), len(short)))
    return csgraph.dijkstra(graph, indices=np.flatnonzero(short), unweighted=True, min_only=True).astype(np.float32)


def run_starts(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Return which values differ from the one before them along the last axis. The first does."""
    starts = np.ones(values.shape, bool)
    starts[..., 1:] = values[..., 1:] != values[..., :-1]
    return starts


def _greatest(groups: Indices, values: NDArray[Any]) -> Indices:
    """Return the place of the first greatest value in each of the sorted ``groups``."""
    starts = np.flatnonzero(run_starts(groups))
    greatest = np.maximum.reduceat(values, starts)
    places = np.flatnonzero(values == greatest.repeat(np.diff(starts, append=len(groups))))
    return places[run_starts(groups[places])]


def _ranks(groups: Indices) -> Indices:
    """Return for each item how many of its group come before it."""
    order = np.argsort(groups, kind="stable")
    counts = np.bincount(groups)
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(groups)) - (counts.cumsum() - counts).repeat(counts)
    return ranks
