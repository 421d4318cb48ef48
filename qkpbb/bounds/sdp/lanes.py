"""Operations on whole rows of 16 or 32 floats, as single vector instructions.

Numba unrolls a loop this short into scalar code, which is several times slower.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

NARROW, WIDE = 16, 32  # the narrow rank is enough without cuts; with them it leaves the bound far too high

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)


def _for_either_width(
    context: Any, builder: Any, kind: Any, matrix: Any, emit: Callable[[int], None]
) -> None:
    width = builder.extract_value(context.make_array(kind)(context, builder, matrix).shape, 1)
    with builder.if_else(builder.icmp_signed("==", width, width.type(WIDE))) as branches:
        for branch, lanes in zip(branches, (WIDE, NARROW), strict=True):
            with branch:
                emit(lanes)


def _row(context: Any, builder: Any, kind: Any, matrix: Any, row: Any, lanes: int) -> Any:
    data = context.make_array(kind)(context, builder, matrix).data
    start = builder.gep(data, [builder.mul(row, row.type(lanes))])
    return builder.bitcast(start, ir.VectorType(_FLOAT, lanes).as_pointer())


@intrinsic
def dot_rows(_: Any, first: Any, i: Any, second: Any, j: Any) -> Any:
    """first[i] . second[j]"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = cgutils.alloca_once(builder, _FLOAT)

        def emit(lanes: int) -> None:
            left = builder.load(_row(context, builder, first, args[0], args[1], lanes), align=4)
            right = builder.load(_row(context, builder, second, args[2], args[3], lanes), align=4)
            add_up = cgutils.get_or_insert_function(
                builder.module,
                ir.FunctionType(_FLOAT, [_FLOAT, left.type]),
                f"llvm.vector.reduce.fadd.v{lanes}f32",
            )
            builder.store(
                builder.call(add_up, [_FLOAT(-0.0), builder.fmul(left, right)], fastmath=("reassoc",)), result
            )

        _for_either_width(context, builder, first, args[0], emit)
        return builder.load(result)

    return types.float32(first, types.int64, second, types.int64), build


@intrinsic
def combine_rows(_: Any, keep: Any, target: Any, i: Any, factor: Any, source: Any, j: Any) -> Any:
    """target[i] = keep * target[i] + factor * source[j]"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def times(scalar: Any, pointer: Any, lanes: int) -> Any:
            copies = builder.insert_element(ir.VectorType(_FLOAT, lanes)(ir.Undefined), scalar, _INDEX(0))
            copies = builder.shuffle_vector(copies, copies, ir.VectorType(_INDEX, lanes)(None))
            return builder.fmul(copies, builder.load(pointer, align=4), flags=("contract",))

        def emit(lanes: int) -> None:
            pointer = _row(context, builder, target, args[1], args[2], lanes)
            added = times(args[3], _row(context, builder, source, args[4], args[5], lanes), lanes)
            builder.store(
                builder.fadd(times(args[0], pointer, lanes), added, flags=("contract",)), pointer, align=4
            )

        _for_either_width(context, builder, target, args[1], emit)

    return types.void(types.float32, target, types.int64, types.float32, source, types.int64), build
