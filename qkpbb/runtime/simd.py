"""Operations on whole rows, 16 floats at a time, as vector instructions.

Numba unrolls a loop this short into scalar code, which is several times slower.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 16  # a row's length is a multiple of this

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)
VECTOR = ir.VectorType(_FLOAT, WIDTH)


def copies_of(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(VECTOR(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


@contextmanager
def _each_part(context: Any, builder: Any, *rows: tuple[Any, Any, Any]) -> Iterator[list[Any]]:
    """A loop over rows of one length, each given as its matrix's type, the matrix and the row's number."""
    matrices = [context.make_array(kind)(context, builder, matrix) for kind, matrix, _ in rows]
    width = builder.extract_value(matrices[0].shape, 1)
    if context.enable_boundscheck:
        for each, row in zip(matrices, rows, strict=True):
            cgutils.do_boundscheck(context, builder, row[2], builder.extract_value(each.shape, 0))
            last = builder.or_(builder.sub(width, width.type(1)), width.type(WIDTH - 1))
            cgutils.do_boundscheck(context, builder, last, builder.extract_value(each.shape, 1))
    starts = [
        builder.gep(each.data, [builder.mul(row[2], width)]) for each, row in zip(matrices, rows, strict=True)
    ]
    entry, body, end = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    done = builder.phi(width.type)
    yield [builder.bitcast(builder.gep(start, [done]), VECTOR.as_pointer()) for start in starts]
    following = builder.add(done, width.type(WIDTH))
    done.add_incoming(width.type(0), entry)
    done.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, width), body, end)
    builder.position_at_end(end)


@intrinsic
def dot_rows(_: Any, first: Any, i: Any, second: Any, j: Any) -> Any:
    """first[i] . second[j]"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = cgutils.alloca_once(builder, VECTOR)
        builder.store(VECTOR([-0.0] * WIDTH), sums)
        with _each_part(context, builder, (first, *args[:2]), (second, *args[2:])) as parts:
            product = builder.fmul(*(builder.load(part, align=4) for part in parts), flags=("contract",))
            builder.store(builder.fadd(builder.load(sums), product, flags=("contract",)), sums)
        add_up = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_FLOAT, [_FLOAT, VECTOR]), f"llvm.vector.reduce.fadd.v{WIDTH}f32"
        )
        return builder.call(add_up, [_FLOAT(-0.0), builder.load(sums)], fastmath=("reassoc",))

    return types.float32(first, types.int64, second, types.int64), build


@intrinsic
def combine_rows(_: Any, keep: Any, target: Any, i: Any, factor: Any, source: Any, j: Any) -> Any:
    """target[i] = keep * target[i] + factor * source[j]"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def times(scalar: Any, part: Any) -> Any:
            return builder.fmul(copies_of(builder, scalar), builder.load(part, align=4), flags=("contract",))

        with _each_part(context, builder, (target, *args[1:3]), (source, *args[4:])) as (kept, added):
            total = builder.fadd(times(args[0], kept), times(args[3], added), flags=("contract",))
            builder.store(total, kept, align=4)

    return types.void(types.float32, target, types.int64, types.float32, source, types.int64), build
