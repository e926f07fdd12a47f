"""Kernels on sparse matrices whose nodes have one unknown or three.

Rows are short, and a compiler that vectorises them with gathers makes them slower. A ``prefetch`` prevents that too.
"""

from typing import Any

import numpy as np

from fe_spectral.compute.jit import inline, kernel
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.simd import prefetch
from fe_spectral.compute.tuples import add_scaled, added, elementwise, subtracted, times
from fe_spectral.linalg.preconditioners.multigrid.mesh import Numbers
from fe_spectral.physics.base import Physics

Unknowns = tuple[int, ...]
#: Blocks are fetched this far ahead.
_AHEAD = 64


@elementwise()
def _strided(unknown: int, array: Reals, at: int, stride: int) -> float:
    return array[np.uintp(at + unknown * stride)]


@inline
def _at_node(unknowns: Unknowns, vector: Reals, node: int) -> Any:
    return _strided(unknowns, vector, len(unknowns) * node, 1)


@inline
def _put(values: Any, array: Reals, at: int, stride: int) -> None:
    for unknown in range(len(values)):
        array[np.uintp(at + unknown * stride)] = values[unknown]


@elementwise()
def _rows(row: int, unknowns: Unknowns, blocks: Reals, entry: int) -> Any:
    return _at_node(unknowns, blocks, len(unknowns) * entry + row)


@elementwise()
def _columns(column: int, unknowns: Unknowns, blocks: Reals, entry: int) -> Any:
    return _strided(unknowns, blocks, len(unknowns) ** 2 * entry + column, len(unknowns))


@kernel
def gauss_seidel(
    physics: Physics,
    starts: Numbers,
    columns: Numbers,
    blocks: Reals,
    inverses: Reals,
    forces: Reals,
    field: Reals,
    upper: Reals,
    new_upper: Reals,
    first: int,
    end: int,
    step: int,
) -> None:
    """Balance a range of nodes, one after another. Only the ``blocks`` left of the diagonal are stored.

    ``upper`` is the product of those on the right with the field, and each node adds its new part to ``new_upper``.
    Going backward the two are one array, since the nodes that a row needs are then done.
    """
    unknowns = physics.unknowns
    for node in range(first, end, step):
        low, high = starts[np.uintp(node)], starts[np.uintp(node + 1)]
        start, stop = (low, high) if step > 0 else (high - 1, low - 1)  # so that the blocks are read as one stream
        rest = subtracted(_at_node(unknowns, forces, node), _at_node(unknowns, upper, node))
        entry = start
        while entry != stop:
            prefetch(blocks, len(unknowns) ** 2 * (entry + _AHEAD * step))
            other = _at_node(unknowns, field, columns[np.uintp(entry)])
            rest = subtracted(rest, times(_rows(unknowns, unknowns, blocks, entry), other))
            entry += step
        value = times(_rows(unknowns, unknowns, inverses, node), rest)
        _put(value, field, len(unknowns) * node, 1)
        entry = start
        while entry != stop:
            column = columns[np.uintp(entry)]
            push = times(_columns(unknowns, unknowns, blocks, entry), value)
            _put(added(_at_node(unknowns, new_upper, column), push), new_upper, len(unknowns) * column, 1)
            entry += step


@kernel
def add_product(
    physics: Physics,
    starts: Numbers,
    columns: Numbers,
    weights: Reals,
    source: Reals,
    source_strides: tuple[int, int],
    target: Reals,
    target_strides: tuple[int, int],
    start: int,
    stop: int,
) -> None:
    """Add some rows of a matrix of numbers times each unknown's field. Strides are those of a node and an unknown."""
    unknowns = physics.unknowns
    for row in range(start, stop):
        entry, end = starts[np.uintp(row)], starts[np.uintp(row + 1)]
        if entry == end:
            continue
        at = row * target_strides[0]
        sums = _strided(unknowns, target, at, target_strides[1])
        while entry < end:
            prefetch(weights, entry + _AHEAD)
            values = _strided(unknowns, source, columns[np.uintp(entry)] * source_strides[0], source_strides[1])
            sums = add_scaled(sums, values, weights[np.uintp(entry)])
            entry += 1
        _put(sums, target, at, target_strides[1])
