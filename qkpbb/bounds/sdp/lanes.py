"""Operations on whole rows of RANK floats, as single vector instructions.

Numba unrolls a loop this short into scalar code, which is several times slower.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

RANK = 32  # 16 is enough without McCormick rows, but with them it leaves the bound far from its optimum

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)
_ROW = ir.VectorType(_FLOAT, RANK)


def _row_pointer(context: Any, builder: Any, matrix_type: Any, matrix: Any, row: Any) -> Any:
    data = context.make_array(matrix_type)(context, builder, matrix).data
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(RANK))]), _ROW.as_pointer())


@intrinsic
def dot_rows(_: Any, first: Any, i: Any, second: Any, j: Any) -> Any:
    """first[i] . second[j]"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left = builder.load(_row_pointer(context, builder, first, args[0], args[1]), align=4)
        right = builder.load(_row_pointer(context, builder, second, args[2], args[3]), align=4)
        add_up = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_FLOAT, [_FLOAT, _ROW]), f"llvm.vector.reduce.fadd.v{RANK}f32"
        )
        return builder.call(add_up, [_FLOAT(-0.0), builder.fmul(left, right)], fastmath=("reassoc",))

    return types.float32(first, types.int64, second, types.int64), build


@intrinsic
def combine_rows(_: Any, keep: Any, target: Any, i: Any, factor: Any, source: Any, j: Any) -> Any:
    """target[i] = keep * target[i] + factor * source[j]"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def times(scalar: Any, pointer: Any) -> Any:
            lanes = builder.insert_element(_ROW(ir.Undefined), scalar, _INDEX(0))
            lanes = builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, RANK)(None))
            return builder.fmul(lanes, builder.load(pointer, align=4), flags=("contract",))

        pointer = _row_pointer(context, builder, target, args[1], args[2])
        added = times(args[3], _row_pointer(context, builder, source, args[4], args[5]))
        builder.store(builder.fadd(times(args[0], pointer), added, flags=("contract",)), pointer, align=4)

    return types.void(types.float32, target, types.int64, types.float32, source, types.int64), build
