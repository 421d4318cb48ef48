"""Products with a narrow matrix, a block at a time, with the block's sums in registers.

BLAS first copies both factors into its own layout, and computes all of a symmetric product. With 16 to 128
columns, that makes it up to three times as slow.
"""

from typing import Any

from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic

from qkpbb.runtime.arrays import Matrix32
from qkpbb.runtime.jit import lean_kernel
from qkpbb.runtime.simd import VECTOR, WIDTH, copies_of

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_HEIGHT = 12 if "+avx512f" in _FEATURES else 6  # so many rows fill 12 registers


@intrinsic
def _multiply_block(_: Any, left: Any, right: Any, product: Any, row: Any, column: Any) -> Any:
    """The block of left @ right that starts here. Past the last row, it repeats that one."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        left, right, product = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in range(3)
        )
        (height, depth), number = cgutils.unpack_tuple(builder, left.shape), args[3].type
        last = builder.sub(height, number(1))

        def entry(matrix: Any, row: Any, column: Any, reach: int) -> Any:
            rows, width = cgutils.unpack_tuple(builder, matrix.shape)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, row, rows)
                cgutils.do_boundscheck(context, builder, builder.add(column, number(reach - 1)), width)
            return builder.gep(matrix.data, [builder.add(builder.mul(row, width), column)])

        def part(matrix: Any, row: Any) -> Any:
            return builder.bitcast(entry(matrix, row, args[4], WIDTH), VECTOR.as_pointer())

        rows = [builder.add(args[3], number(k)) for k in range(_HEIGHT)]
        rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]
        sums = [cgutils.alloca_once_value(builder, VECTOR([0.0] * WIDTH)) for _ in rows]
        with cgutils.for_range(builder, depth) as loop:
            factor = builder.load(part(right, loop.index), align=4)
            for row, total in zip(rows, sums, strict=True):
                copies = copies_of(builder, builder.load(entry(left, row, loop.index, 1)))
                term = builder.fmul(copies, factor, flags=("contract",))
                builder.store(builder.fadd(builder.load(total), term, flags=("contract",)), total)
        for row, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), part(product, row), align=4)

    return types.void(left, right, product, types.int64, types.int64), build


@lean_kernel
def multiply(left: Matrix32, right: Matrix32, product: Matrix32, only_upper: bool) -> None:
    """The width of `right` is a multiple of WIDTH. `only_upper` skips the blocks below the diagonal."""
    for row in range(0, len(left), _HEIGHT):
        for column in range(row - row % WIDTH if only_upper else 0, right.shape[1], WIDTH):
            _multiply_block(left, right, product, row, column)
