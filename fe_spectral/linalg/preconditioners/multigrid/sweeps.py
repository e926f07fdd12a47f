"""Kernels on sparse matrices. A coarse vector has a short pack for each node, whose spare lane means nothing.

Rows are short, and a compiler that vectorises them with gathers makes them slower. A ``prefetch`` prevents that too.
"""

from typing import NamedTuple

import numpy as np

from fe_spectral.compute.jit import inline, kernel
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.short_packs import joined, load_short, parted, store_short, width
from fe_spectral.compute.simd import Pack, prefetch
from fe_spectral.compute.tuples import add_scaled, dot, elementwise, filled, subtracted
from fe_spectral.linalg.preconditioners.multigrid.mesh import Numbers
from fe_spectral.physics.base import Physics

Unknowns = tuple[int, ...]
#: Blocks and weights are fetched this far ahead.
_AHEAD = 64


class Interpolation(NamedTuple):
    """A sparse row for each fine node, and how far apart nodes and unknowns are in a fine vector."""

    starts: Numbers
    sources: Numbers
    weights: Reals
    node_stride: int
    unknown_stride: int


@elementwise()
def _strided(unknown: int, array: Reals, at: int, stride: int) -> float:
    return array[np.uintp(at + unknown * stride)]


@inline
def _at_node(unknowns: Unknowns, vector: Reals, node: int) -> Pack:
    return load_short(unknowns, vector, width(unknowns) * node)


@inline
def _add_at_node(unknowns: Unknowns, vector: Reals, node: int, values: Pack) -> None:
    store_short(vector, width(unknowns) * node, _at_node(unknowns, vector, node) + values)


@elementwise()
def _rows(row: int, unknowns: Unknowns, blocks: Reals, entry: int) -> Pack:
    """The spare lane reads on into the next row, and at the end into the margin that ``aligned`` leaves."""
    return load_short(unknowns, blocks, len(unknowns) * (len(unknowns) * entry + row))


@elementwise()
def _summed(products: Pack, unknowns: Unknowns) -> float:
    numbers = parted(unknowns, products)
    result = numbers[0]
    for lane in range(1, len(numbers)):
        result += numbers[lane]
    return result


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
    zeros = filled(unknowns, joined(filled(unknowns, field.dtype.type(0))))
    for node in range(first, end, step):
        low, high = starts[np.uintp(node)], starts[np.uintp(node + 1)]
        start, stop = (low, high) if step > 0 else (high - 1, low - 1)  # so that the blocks are read as one stream
        products = zeros
        entry = start
        while entry != stop:
            prefetch(blocks, len(unknowns) ** 2 * (entry + _AHEAD * step))
            other = _at_node(unknowns, field, columns[np.uintp(entry)])
            products = add_scaled(products, _rows(unknowns, unknowns, blocks, entry), other)
            entry += step
        given = parted(unknowns, _at_node(unknowns, forces, node) - _at_node(unknowns, upper, node))
        rest = subtracted(given, _summed(products, unknowns))
        value = parted(unknowns, dot(_rows(unknowns, unknowns, inverses, node), rest))
        store_short(field, width(unknowns) * node, joined(value))
        entry = start
        while entry != stop:
            push = dot(_rows(unknowns, unknowns, blocks, entry), value)
            _add_at_node(unknowns, new_upper, columns[np.uintp(entry)], push)
            entry += step


@kernel
def restrict(
    physics: Physics, interpolation: Interpolation, plus: Reals, minus: Reals, coarse: Reals, start: int, stop: int
) -> None:
    """Add the forces ``plus`` less ``minus`` of some fine nodes to the coarse ones."""
    unknowns = physics.unknowns
    starts, sources, weights, node_stride, stride = interpolation
    for node in range(start, stop):
        entry, end = starts[np.uintp(node)], starts[np.uintp(node + 1)]
        if entry == end:
            continue
        at = node * node_stride
        force = joined(subtracted(_strided(unknowns, plus, at, stride), _strided(unknowns, minus, at, stride)))
        while entry < end:
            prefetch(weights, entry + _AHEAD)
            _add_at_node(unknowns, coarse, sources[np.uintp(entry)], force * weights[np.uintp(entry)])
            entry += 1


@kernel
def interpolate(
    physics: Physics, interpolation: Interpolation, coarse: Reals, fine: Reals, start: int, stop: int
) -> None:
    """Add a coarse field to some of the fine nodes."""
    unknowns = physics.unknowns
    starts, sources, weights, node_stride, stride = interpolation
    for node in range(start, stop):
        entry, end = starts[np.uintp(node)], starts[np.uintp(node + 1)]
        if entry == end:
            continue
        at = node * node_stride
        sums = joined(_strided(unknowns, fine, at, stride))
        while entry < end:
            prefetch(weights, entry + _AHEAD)
            sums += _at_node(unknowns, coarse, sources[np.uintp(entry)]) * weights[np.uintp(entry)]
            entry += 1
        for unknown, value in enumerate(parted(unknowns, sums)):
            fine[np.uintp(at + unknown * stride)] = value
