"""Tuples of packs, such as the components of a stress. Their length is part of their type: they stay in registers."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fe_spectral.compute.jit import inline
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.simd import Pack, load, load_whole, reciprocal, splat, store

Packs = tuple[Pack, ...]


def elementwise(tuples: int = 1) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile a function of single items into one whose first arguments are this many tuples, and that returns one."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        single = inline(function)

        @intrinsic
        def mapped(typing: Any, *kinds: Any) -> Any:
            callee = typing.resolve_value_type(single)
            signature = typing.resolve_function_type(
                callee, (*(kind.dtype for kind in kinds[:tuples]), *kinds[tuples:]), {}
            )
            result = types.UniTuple(signature.return_type, len(kinds[0]))

            def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
                arguments = cgutils.unpack_tuple(builder, given[0])
                call = context.get_function(callee, signature)
                items = zip(*(cgutils.unpack_tuple(builder, argument) for argument in arguments[:tuples]))
                return context.make_tuple(
                    builder, result, [call(builder, [*item, *arguments[tuples:]]) for item in items]
                )

            return result(types.StarArgTuple.from_types(kinds)), emit

        return mapped

    return decorate


@elementwise()
def filled(item: Any, value: Any) -> Any:
    """As many copies of ``value`` as there are items."""
    return value


@elementwise()
def scaled(a: Pack, factor: Any) -> Pack:
    return a * factor


@elementwise(2)
def add_scaled(a: Pack, b: Pack, factor: Any) -> Pack:
    return a + factor * b


@elementwise(2)
def added(a: Pack, b: Pack) -> Pack:
    return a + b


@elementwise(2)
def subtracted(a: Pack, b: Pack) -> Pack:
    return a - b


@inline
def dot(a: Packs, b: Packs) -> Pack:
    product = a[0] * b[0]
    for c in range(1, len(a)):
        product += a[c] * b[c]
    return product


@elementwise()
def times(row: Packs, vector: Packs) -> Pack:
    """A matrix, given by its rows, times a vector."""
    return dot(row, vector)


@inline
def symmetric_inverse(matrix: Packs) -> tuple[Packs, ...]:
    """The rows of the inverse of a positive matrix of one entry, or six in the order of a stress. Zero gives zero."""
    if len(matrix) == 1:
        return ((reciprocal(matrix[0]),),)
    else:
        scale = reciprocal(matrix[0] + matrix[1] + matrix[2])  # keeps the determinant within float32
        a, b, c, d, e, f = scaled(matrix, scale)
        cofactors = b * c - f * f, a * c - e * e, a * b - d * d, e * f - c * d, d * f - b * e, d * e - a * f
        determinant = a * cofactors[0] + d * cofactors[3] + e * cofactors[4]
        xx, yy, zz, xy, xz, yz = scaled(cofactors, scale * reciprocal(determinant))
        return (xx, xy, xz), (xy, yy, yz), (xz, yz, zz)


@elementwise()
def uniform(c: int, array: Reals, values: Reals) -> Pack:
    """The ``values`` with these numbers, each in all lanes of a pack of the array's precision."""
    return splat(array, values[c])


@elementwise()
def load_rows(row: int, array: Reals, at: int, stride: int, count: int) -> Pack:
    """A pack from each of these rows."""
    return load(array, at + row * stride, count)


@elementwise()
def load_whole_rows(row: int, array: Reals, at: int, stride: int) -> Pack:
    return load_whole(array, at + row * stride)


@elementwise()
def load_present(row: int, array: Reals, at: int, stride: int, count: int) -> Pack:
    """Like ``load_rows``, with zeros for a negative row. Processors are very slow to mask off a whole access."""
    return load(array, at + row * stride, count) if row >= 0 else splat(array, 0.0)


@inline
def store_present(rows: tuple[int, ...], values: Packs, array: Reals, at: int, stride: int, count: int) -> None:
    """Store a pack in each of these rows that is not negative."""
    for c in range(len(rows)):
        if rows[c] >= 0:
            store(array, at + rows[c] * stride, count, values[c])
