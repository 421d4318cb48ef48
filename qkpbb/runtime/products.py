"""Products with a narrow matrix, a block at a time, with the block's sums in registers.

BLAS first copies both factors into its own layout, and computes all of a symmetric product. With 16 to 128
columns, that makes it up to three times as slow.
"""

from collections.abc import Sequence

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from qkpbb.runtime.arrays import Matrix32
from qkpbb.runtime.jit import lean_kernel
from qkpbb.runtime.simd import FLOAT_ALIGNMENT, FUSED, VECTOR, WIDTH, Intrinsic, copies_of

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
HEIGHT = 12 if "+avx512f" in _FEATURES else 6  # of a block; so many rows fill 12 registers


@intrinsic
def multiply_block(
    _: object,
    left: types.Array,
    right: types.Array,
    product: types.Array,
    row: types.Type,
    column: types.Type,
    start: types.Type,
    stop: types.Type,
) -> Intrinsic:
    """Fill the block of product = left[:, start:stop] @ right[start:stop] that begins at this row and column.

    It has HEIGHT rows and WIDTH columns. simd.py explains intrinsics.
    """

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> None:
        """For each k, add left[row, k] times the block's part of right[k] to each row's sum."""
        left, right, product = (
            context.make_array(signature.args[k])(context, builder, values[k]) for k in range(3)
        )
        first_row, first_column, start, stop = values[3:]
        integer = first_row.type
        height, _ = cgutils.unpack_tuple(builder, left.shape)

        def entry(matrix: cgutils.Structure, row: ir.Value, column: ir.Value, length: int) -> ir.Value:
            rows, width = cgutils.unpack_tuple(builder, matrix.shape)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, row, rows)
                cgutils.do_boundscheck(context, builder, builder.add(column, integer(length - 1)), width)
            return builder.gep(matrix.data, [builder.add(builder.mul(row, width), column)])

        def part(matrix: cgutils.Structure, row: ir.Value) -> ir.Value:
            return builder.bitcast(entry(matrix, row, first_column, WIDTH), VECTOR.as_pointer())

        # A block that reaches past the last row repeats that one, which spares a test in the loop.
        last = builder.sub(height, integer(1))
        rows = [builder.add(first_row, integer(k)) for k in range(HEIGHT)]
        rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]

        sums = [cgutils.alloca_once_value(builder, VECTOR([0.0] * WIDTH)) for _ in rows]
        with cgutils.for_range(builder, stop, start=start) as loop:
            factor = builder.load(part(right, loop.index), align=FLOAT_ALIGNMENT)
            for row, total in zip(rows, sums, strict=True):
                copies = copies_of(builder, builder.load(entry(left, row, loop.index, 1)))
                term = builder.fmul(copies, factor, flags=FUSED)
                builder.store(builder.fadd(builder.load(total), term, flags=FUSED), total)
        for row, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), part(product, row), align=FLOAT_ALIGNMENT)

    return types.void(left, right, product, *[types.int64] * 4), emit


@lean_kernel
def multiply(left: Matrix32, right: Matrix32, product: Matrix32, only_upper: bool) -> None:
    """Set product = left @ right. The width of `right` is a multiple of WIDTH.

    With `only_upper`, the blocks below the diagonal are skipped.
    """
    for row in range(0, len(left), HEIGHT):
        first_column = row - row % WIDTH if only_upper else 0
        for column in range(first_column, right.shape[1], WIDTH):
            multiply_block(left, right, product, row, column, 0, left.shape[1])
