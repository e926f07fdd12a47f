"""The sparse matrix of a coarse mesh."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import kernel
from fe_spectral.compute.memory import Reals, aligned
from fe_spectral.compute.simd import lanes, load_whole, splat, store_whole
from fe_spectral.compute.threads import Threads
from fe_spectral.linalg.preconditioners.multigrid.mesh import CORNERS, Mesh, Numbers
from fe_spectral.linalg.preconditioners.multigrid.moments import Moments

_CORNERS = len(CORNERS)


class Matrix(NamedTuple):
    """Symmetric, with a block for each pair of nodes. Those left of the diagonal are stored by rows."""

    starts: Numbers
    columns: Numbers
    blocks: Reals
    diagonal: Reals

    def dense(self) -> Array:
        nodes, unknowns, _ = self.diagonal.shape
        whole = np.zeros((nodes, nodes, unknowns, unknowns))
        whole[np.repeat(np.arange(nodes), np.diff(self.starts)), self.columns] = self.blocks
        whole[np.diag_indices(nodes)] = self.diagonal / 2
        half = whole.swapaxes(1, 2).reshape(nodes * unknowns, nodes * unknowns)
        return half + half.T


def neighbours(mesh: Mesh) -> sparse.csr_array:
    """Return for each node the lower-numbered ones that share a brick with it."""
    starts = np.arange(0, mesh.corners.size + 1, _CORNERS, dtype=np.int32)
    touches = np.ones(mesh.corners.size, bool)
    nodes_of_bricks = sparse.csr_array((touches, mesh.corners.ravel(), starts), (len(mesh.corners), mesh.nodes))
    return sparse.tril(nodes_of_bricks.T.tocsr() @ nodes_of_bricks, -1, "csr")


def assemble(mesh: Mesh, pattern: sparse.csr_array, rule: Moments, moments: Reals, threads: Threads) -> Matrix:
    widths, kinds = zip(*(np.unique(along, return_inverse=True) for along in mesh.widths))
    tables = np.array([rule.matrices(np.array(three)) for three in itertools.product(*widths)], moments.dtype)
    table_of_brick = np.ravel_multi_index([kind[at] for kind, at in zip(kinds, mesh.places.T)], [*map(len, widths)])
    block = tables.shape[-2:]
    matrix = Matrix(
        pattern.indptr.astype(np.int32, copy=False),
        pattern.indices.astype(np.int32, copy=False),
        aligned((pattern.nnz, *block), moments.dtype),
        aligned((mesh.nodes, *block), moments.dtype),
    )
    rows = moments.reshape(len(moments), np.prod(moments.shape[1:]))
    tables = tables.reshape(len(tables), -1)

    def task(lane: int, start: int, stop: int) -> None:
        local = aligned((_CORNERS, _CORNERS, *block), moments.dtype)
        _assemble(mesh.corners, rows, tables, table_of_brick, local, local.reshape(-1), matrix, start, stop)

    threads.split(task, mesh.nodes, matrix.blocks.size)
    return matrix


@kernel
def _assemble(
    corners: Numbers,
    moments: Reals,
    tables: Reals,
    table_of_brick: Numbers,
    local: Reals,
    flat: Reals,
    matrix: Matrix,
    start: int,
    stop: int,
) -> None:
    """Add up some rows. ``local`` is room for a brick's matrix, and ``flat`` a view of it."""
    for brick in range(len(corners)):
        nodes = corners[brick]
        if max(nodes) < start or min(nodes) >= stop:
            continue
        table = tables[table_of_brick[brick]]
        step = lanes(flat)
        for at in range(0, len(flat), 4 * step):  # four sums at once, which the processor works on side by side
            s0 = s1 = s2 = s3 = splat(flat, 0.0)
            for term in range(moments.shape[1]):
                moment, first = moments[brick, term], term * len(flat) + at
                s0 += load_whole(table, first) * moment
                s1 += load_whole(table, first + step) * moment
                s2 += load_whole(table, first + 2 * step) * moment
                s3 += load_whole(table, first + 3 * step) * moment
            for number, part in enumerate((s0, s1, s2, s3)):
                store_whole(flat, at + number * step, part)
        for a in range(_CORNERS):
            row = nodes[a]
            if not start <= row < stop:
                continue
            for b in range(_CORNERS):
                if nodes[b] > row:
                    continue
                if nodes[b] == row:
                    block = matrix.diagonal[row]
                else:
                    entry = matrix.starts[row]
                    while matrix.columns[np.uintp(entry)] != nodes[b]:
                        entry += 1
                    block = matrix.blocks[entry]
                for i in range(len(block)):
                    for k in range(len(block)):
                        block[i, k] += local[a, b, i, k]
