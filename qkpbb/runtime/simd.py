"""Operations on whole rows of single-precision matrices, 16 floats at a time, as vector instructions.

Numba unrolls a loop this short into scalar code, which is several times slower. So these are *intrinsics*:
each is given the types of its arguments, and returns its signature with a function that emits LLVM code.
Kernels call them like any function.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

WIDTH = 16  # a row's length is a multiple of this

_FLOAT = ir.FloatType()
_INDEX = ir.IntType(32)
VECTOR = ir.VectorType(_FLOAT, WIDTH)

FUSED = ("contract",)  # a product and a sum may become one instruction
FLOAT_ALIGNMENT = 4  # a row need not start at a multiple of the vector's size

Intrinsic = tuple[Signature, Callable[..., ir.Value | None]]


class _MatrixRow(NamedTuple):
    """A row, in the code that is being emitted."""

    matrix_type: types.Array
    matrix: ir.Value
    number: ir.Value


def copies_of(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    """Emit a vector with this value in every place."""
    first = builder.insert_element(VECTOR(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


@contextmanager
def _each_part(context: BaseContext, builder: ir.IRBuilder, *rows: _MatrixRow) -> Iterator[list[ir.Value]]:
    """Emit a loop along rows of one length. Its body gets a pointer to the next 16 floats of each."""
    matrices = [context.make_array(row.matrix_type)(context, builder, row.matrix) for row in rows]
    width = builder.extract_value(matrices[0].shape, 1)
    starts = []
    for matrix, row in zip(matrices, rows, strict=True):
        if context.enable_boundscheck:
            last = builder.or_(builder.sub(width, width.type(1)), width.type(WIDTH - 1))
            cgutils.do_boundscheck(context, builder, row.number, builder.extract_value(matrix.shape, 0))
            cgutils.do_boundscheck(context, builder, last, builder.extract_value(matrix.shape, 1))
        starts.append(builder.gep(matrix.data, [builder.mul(row.number, width)]))

    entry = builder.block
    body = builder.append_basic_block()
    end = builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    column = builder.phi(width.type)
    yield [builder.bitcast(builder.gep(start, [column]), VECTOR.as_pointer()) for start in starts]

    next_column = builder.add(column, width.type(WIDTH))
    column.add_incoming(width.type(0), entry)
    column.add_incoming(next_column, builder.block)
    builder.cbranch(builder.icmp_signed("<", next_column, width), body, end)
    builder.position_at_end(end)


@intrinsic
def dot_rows(_: object, first: types.Array, i: types.Type, second: types.Array, j: types.Type) -> Intrinsic:
    """Return first[i] . second[j]."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        """Add the products up in one vector, and then that vector's places."""
        rows = _MatrixRow(first, *values[:2]), _MatrixRow(second, *values[2:])
        sums = cgutils.alloca_once(builder, VECTOR)
        builder.store(VECTOR([-0.0] * WIDTH), sums)
        with _each_part(context, builder, *rows) as parts:
            factors = [builder.load(part, align=FLOAT_ALIGNMENT) for part in parts]
            product = builder.fmul(*factors, flags=FUSED)
            builder.store(builder.fadd(builder.load(sums), product, flags=FUSED), sums)
        add_up = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_FLOAT, [_FLOAT, VECTOR]), f"llvm.vector.reduce.fadd.v{WIDTH}f32"
        )
        return builder.call(add_up, [_FLOAT(-0.0), builder.load(sums)], fastmath=("reassoc",))

    return types.float32(first, types.int64, second, types.int64), emit


@intrinsic
def combine_rows(
    _: object,
    keep: types.Type,
    target: types.Array,
    i: types.Type,
    factor: types.Type,
    source: types.Array,
    j: types.Type,
) -> Intrinsic:
    """Set target[i] = keep * target[i] + factor * source[j]."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]) -> None:
        """Load 16 floats of both rows, combine them, and store them in the target's."""

        def times(scalar: ir.Value, part: ir.Value) -> ir.Value:
            copies = copies_of(builder, scalar)
            return builder.fmul(copies, builder.load(part, align=FLOAT_ALIGNMENT), flags=FUSED)

        rows = _MatrixRow(target, *values[1:3]), _MatrixRow(source, *values[4:])
        with _each_part(context, builder, *rows) as (kept, added):
            total = builder.fadd(times(values[0], kept), times(values[3], added), flags=FUSED)
            builder.store(total, kept, align=FLOAT_ALIGNMENT)

    return types.void(types.float32, target, types.int64, types.float32, source, types.int64), emit
