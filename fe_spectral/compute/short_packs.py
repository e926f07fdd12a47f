"""Short packs: the one or three numbers of a node as one operand, for kernels that visit nodes in no regular order.

Three numbers take four lanes. Each function is given a tuple that is as long as a node has numbers.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fe_spectral.compute.simd import Memory, PackType

_LANE = ir.IntType(32)


def short_lanes(count: int) -> int:
    return 1 << (count - 1).bit_length()


@intrinsic
def width(typing: Any, items: Any) -> Any:
    """The lanes of the short pack for so many items."""
    return types.intp(items), lambda context, *_: context.get_constant(types.intp, short_lanes(len(items)))


@intrinsic
def load_short(typing: Any, items: Any, array: Any, at: Any) -> Any:
    """The array must go on for all lanes."""
    pack = PackType(array.dtype, short_lanes(len(items)))

    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return builder.load(Memory(context, builder, array, given[1], pack).pointer(given[2]), align=4, typ=pack.vector)

    return pack(items, array, types.intp), emit


@intrinsic
def store_short(typing: Any, array: Any, at: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        builder.store(given[2], Memory(context, builder, array, given[0], pack).pointer(given[1]), align=4)

    return types.void(array, types.intp, pack), emit


@intrinsic
def joined(typing: Any, numbers: Any) -> Any:
    """A short pack of these numbers, and zero in the spare lane."""
    pack = PackType(numbers.dtype, short_lanes(len(numbers)))

    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        vector = ir.Constant(pack.vector, None)
        for lane, number in enumerate(cgutils.unpack_tuple(builder, given[0])):
            vector = builder.insert_element(vector, number, _LANE(lane))
        return vector

    return pack(numbers), emit


@intrinsic
def parted(typing: Any, items: Any, pack: Any) -> Any:
    """The inverse of ``joined``."""
    result = types.UniTuple(pack.dtype, len(items))

    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        numbers = [builder.extract_element(given[1], _LANE(lane)) for lane in range(len(items))]
        return context.make_tuple(builder, result, numbers)

    return result(items, pack), emit
