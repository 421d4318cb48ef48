"""The products of one cut's signs, as straight code with the cut in registers.

Numba's own loops read the cut again after each store, and a table of places would outgrow the cache.
Literals ascend, so only a matrix's upper triangle is touched.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CUT_SIZES = (3, 5, 7, 9)

_FLOAT, _WORD, _LONG = ir.FloatType(), ir.IntType(32), ir.IntType(64)
_BITS_OF_ONE, _FUSED = 0x3F800000, ("contract",)


def _each_size(context: Any, builder: Any, signature: Any, args: Any) -> Iterator[list[Any]]:
    """A branch for each size. It gets each literal's sign, and the signs and entries of the later ones."""
    matrix, cuts = (context.make_array(signature.args[k])(context, builder, args[k]) for k in range(2))
    side, size = builder.extract_value(matrix.shape, 1), builder.extract_value(cuts.shape, 1)
    cut, end = builder.gep(cuts.data, [builder.mul(args[2], size)]), builder.append_basic_block()
    switch = builder.switch(size, end)
    for count in CUT_SIZES:
        switch.add_case(_LONG(count), branch := builder.append_basic_block())
        builder.position_at_end(branch)
        literals = [builder.load(builder.gep(cut, [_LONG(a)])) for a in range(count)]
        items = [builder.zext(builder.lshr(literal, _WORD(1)), _LONG) for literal in literals]
        signs = [
            builder.bitcast(builder.or_(builder.shl(literal, _WORD(31)), _WORD(_BITS_OF_ONE)), _FLOAT)
            for literal in literals
        ]
        rows = [builder.gep(matrix.data, [builder.mul(item, side)]) for item in items[:-1]]
        yield [
            (signs[a], [(signs[b], builder.gep(row, [items[b]])) for b in range(a + 1, count)])
            for a, row in enumerate(rows)
        ]
        builder.branch(end)
    builder.position_at_end(end)


def _plus_product(builder: Any, total: Any, first: Any, second: Any) -> Any:
    return builder.fadd(total, builder.fmul(first, second, flags=_FUSED), flags=_FUSED)


@intrinsic
def sum_of_products(_: Any, matrix: Any, cuts: Any, c: Any) -> Any:
    """The sum of sign_a sign_b matrix[a, b] over the pairs of cuts[c]."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        outcome = cgutils.alloca_once_value(builder, _FLOAT(0))
        for rows in _each_size(context, builder, signature, args):
            total = _FLOAT(-0.0)
            for sign, entries in reversed(rows):
                part = _FLOAT(-0.0)
                for other, entry in entries:
                    part = _plus_product(builder, part, other, builder.load(entry))
                total = _plus_product(builder, total, sign, part)
            builder.store(total, outcome)
        return builder.load(outcome)

    return types.float32(matrix, cuts, types.int64), build


@intrinsic
def add_products(_: Any, matrix: Any, cuts: Any, c: Any, factor: Any) -> Any:
    """matrix[a, b] += factor sign_a sign_b for the pairs of cuts[c]."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for rows in _each_size(context, builder, signature, args):
            for sign, entries in rows:
                signed = builder.fmul(sign, args[3])
                for other, entry in entries:
                    builder.store(_plus_product(builder, builder.load(entry), signed, other), entry)

    return types.void(matrix, cuts, types.int64, types.float32), build
