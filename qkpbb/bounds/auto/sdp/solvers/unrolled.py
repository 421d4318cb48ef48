"""The two loops over the pairs of one cut's literals, as straight machine code for each size of cut.

Numba's own loops read the cut again after each store, and a table of places would outgrow the cache.
Here the cut stays in registers. Its literals ascend, so only a matrix's upper triangle is touched.

These functions run while a kernel is compiled, and write LLVM instructions. Only kernels can call the
two intrinsics.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

CUT_SIZES = (3, 5, 7, 9)

_FLOAT = ir.FloatType()
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_BITS_OF_ONE = 0x3F800000  # as a float
_MAY_FUSE = ("contract",)  # lets a product and a sum become one instruction

_Arguments = Sequence[ir.Value]
_Intrinsic = tuple[Signature, Callable[[BaseContext, ir.IRBuilder, Signature, _Arguments], ir.Value | None]]


class _LiteralPairs(NamedTuple):
    """The pairs that a literal a forms with the later literals b of its cut."""

    sign: ir.Value  # sigma_a, as a float
    partners: list[tuple[ir.Value, ir.Value]]  # sigma_b and the address of matrix[i_a, i_b], for each b


def _for_each_size(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments
) -> Iterator[list[_LiteralPairs]]:
    """Write a switch on the size of cuts[c], and yield the cut's pairs inside each of its branches.

    The arguments begin with the matrix, the cuts and c.
    """
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    cuts = context.make_array(signature.args[1])(context, builder, arguments[1])
    row_length = builder.extract_value(matrix.shape, 1)
    size = builder.extract_value(cuts.shape, 1)
    cut = builder.gep(cuts.data, [builder.mul(arguments[2], size)])

    end = builder.append_basic_block()
    switch = builder.switch(size, end)
    for count in CUT_SIZES:
        branch = builder.append_basic_block()
        switch.add_case(_INT64(count), branch)
        builder.position_at_end(branch)
        yield _load_pairs(builder, cut, count, matrix.data, row_length)
        builder.branch(end)
    builder.position_at_end(end)


def _load_pairs(
    builder: ir.IRBuilder, cut: ir.Value, count: int, matrix: ir.Value, row_length: ir.Value
) -> list[_LiteralPairs]:
    """Write the loads of a cut's literals, and return their pairs. `cut` and `matrix` are pointers."""
    literals = [builder.load(builder.gep(cut, [_INT64(a)])) for a in range(count)]
    items = [builder.zext(builder.lshr(literal, _INT32(1)), _INT64) for literal in literals]
    signs = [_sign_of(builder, literal) for literal in literals]
    rows = [builder.gep(matrix, [builder.mul(item, row_length)]) for item in items[:-1]]

    pairs = []
    for a, row in enumerate(rows):
        partners = [(signs[b], builder.gep(row, [items[b]])) for b in range(a + 1, count)]
        pairs.append(_LiteralPairs(signs[a], partners))
    return pairs


def _sign_of(builder: ir.IRBuilder, literal: ir.Value) -> ir.Value:
    """Write the float 1 or -1, by moving the literal's last bit into the sign bit of 1."""
    sign_bit = builder.shl(literal, _INT32(31))
    return builder.bitcast(builder.or_(sign_bit, _INT32(_BITS_OF_ONE)), _FLOAT)


def _plus_product(builder: ir.IRBuilder, total: ir.Value, first: ir.Value, second: ir.Value) -> ir.Value:
    """Write total + first * second."""
    return builder.fadd(total, builder.fmul(first, second, flags=_MAY_FUSE), flags=_MAY_FUSE)


@intrinsic
def sum_of_products(
    _typing_context: object, matrix: types.Type, cuts: types.Type, c: types.Type
) -> _Intrinsic:
    """Return the sum of sigma_a sigma_b matrix[i_a, i_b] over the pairs a < b of cuts[c]."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments
    ) -> ir.Value:
        """Write the sum. It starts from -0, since adding that changes no float and so costs nothing."""
        result = cgutils.alloca_once_value(builder, _FLOAT(0))
        for pairs in _for_each_size(context, builder, signature, arguments):
            total = _FLOAT(-0.0)
            for sign, partners in reversed(pairs):
                row_sum = _FLOAT(-0.0)
                for other_sign, address in partners:
                    row_sum = _plus_product(builder, row_sum, other_sign, builder.load(address))
                total = _plus_product(builder, total, sign, row_sum)
            builder.store(total, result)
        return builder.load(result)

    return types.float32(matrix, cuts, types.int64), build


@intrinsic
def add_products(
    _typing_context: object, matrix: types.Type, cuts: types.Type, c: types.Type, factor: types.Type
) -> _Intrinsic:
    """Add factor sigma_a sigma_b to matrix[i_a, i_b] for the pairs a < b of cuts[c]."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments
    ) -> None:
        for pairs in _for_each_size(context, builder, signature, arguments):
            for sign, partners in pairs:
                signed_factor = builder.fmul(sign, arguments[3])
                for other_sign, address in partners:
                    entry = _plus_product(builder, builder.load(address), signed_factor, other_sign)
                    builder.store(entry, address)

    return types.void(matrix, cuts, types.int64, types.float32), build
