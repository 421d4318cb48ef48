"""From a user's matrix P to checked item profits p_i = P[i, i] and pair profits q_ij = P[i, j] + P[j, i]."""

import math

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem import limits
from qkpbb.problem.argument_types import Foreign
from qkpbb.runtime.arrays import Floats, Matrix

_GCD_SAMPLE = 1000  # so many profits nearly always show that the greatest common divisor is 1


def split_profits(profits: object, n: int) -> tuple[Floats, sparse.csr_array]:
    """Check P, and return new arrays of the item profits and of the symmetric pair profits."""
    matrix = _checked_matrix(profits, n)
    item_profits = np.array(matrix.diagonal())
    both_ways = matrix + matrix.T
    if sparse.issparse(both_ways):
        items = np.arange(n)
        diagonal = sparse.coo_array((2 * item_profits, (items, items)), (n, n))
        pair_profits = sparse.csr_array(both_ways - diagonal)
        pair_profits.sum_duplicates()
        pair_profits.eliminate_zeros()
    else:
        np.fill_diagonal(both_ways, 0)
        pair_profits = sparse_rows(both_ways)

    limits.check_size(n, pair_profits.nnz // 2)
    _check_magnitudes(np.abs(item_profits), np.abs(pair_profits.data))
    return item_profits, pair_profits


def real_numbers(values: object) -> Floats:
    """Return profits of any shape as an array of floats, which may be the array that was given.

    Refuse what is not finite, and what the conversion would spoil.
    """
    try:
        given = np.asarray(values)
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        with np.errstate(over="ignore", under="ignore"):
            numbers = given.astype(np.float64, copy=False)
    except OverflowError:
        raise _past_total("a profit is too large") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"profits must be real numbers, in rows of equal length: {error}") from None

    if not np.isfinite(numbers).all():
        raise InputError("profits must be finite numbers, not NaN or infinity")
    largest = max(numbers.max(initial=0), -numbers.min(initial=0))
    if largest >= limits.MAX_TOTAL_PROFIT:  # it may have lost digits
        raise _past_total("a profit is too large")

    is_text = given.dtype.kind in "US"
    may_underflow = (given.dtype == object or given.itemsize > 8) and not is_text  # Decimal, or a long float
    if may_underflow and given[numbers == 0].any():
        raise too_near_zero()
    return numbers


def side_of(profits: Foreign) -> int:
    """Return the number of rows of a user's matrix."""
    try:
        return profits.shape[0] if hasattr(profits, "shape") else len(profits)
    except (TypeError, IndexError):
        raise InputError("profits must be a square matrix") from None


def checked_constant(constant: object) -> int | float:
    """Check the objective's constant, and return it as an int if it is whole."""
    number = real_numbers(constant)
    if number.ndim > 0:
        raise InputError("the constant must be one number")
    return int(number) if float(number).is_integer() else float(number)


def profit_step(item_profits: Floats, pair_profits: sparse.csr_array) -> int:
    """Return the greatest integer that divides every profit, or 0 if some profit is not whole."""
    step = 0
    for values in (item_profits, pair_profits.data):
        whole = values.astype(np.int64)
        if not np.array_equal(whole, values):
            return 0
        for part in (whole[:_GCD_SAMPLE], whole):
            if step != 1:
                step = math.gcd(step, int(np.gcd.reduce(part)))
    return max(step, 1)  # all profits may be 0


def sparse_rows(dense: Matrix) -> sparse.csr_array:
    """Convert a square matrix, several times quicker than SciPy, which goes through coordinates."""
    is_present = dense != 0
    starts = np.concatenate([[0], np.cumsum(is_present.sum(axis=1))]).astype(np.int32)
    columns = np.broadcast_to(np.arange(len(dense), dtype=np.int32), dense.shape)[is_present]
    return sparse.csr_array((dense[is_present], columns, starts), dense.shape)


def too_near_zero(line: int | None = None) -> InputError:
    """Return the error for a profit that is too small to compute with."""
    cause = f"a profit is nearer to 0 than the limit of {limits.MIN_PROFIT}; round it to 0"
    return TooLargeError(cause, line=line)


def _past_total(cause: str) -> InputError:
    return TooLargeError(f"{cause}, past the limit of {limits.MAX_TOTAL_PROFIT:.3g}; use a larger unit")


def _checked_matrix(profits: object, n: int) -> Matrix | sparse.csr_array:
    """Return P as an n x n matrix of floats, which is sparse if it came so."""
    if sparse.issparse(profits):
        listed = sparse.coo_array(profits)  # repeated entries are added only once they are checked
        matrix = sparse.csr_array((real_numbers(listed.data), listed.coords), listed.shape)
    else:
        matrix = real_numbers(profits)
        if n == 0 and matrix.size == 0:  # an empty list has only one axis
            matrix = matrix.reshape(0, 0)
    if matrix.shape != (n, n):
        raise InputError(f"profits must be a {n} x {n} matrix, as there are {n} items, not {matrix.shape}")
    return matrix


def _check_magnitudes(item_sizes: Floats, pair_sizes: Floats) -> None:
    """Check the profits' absolute values, among which each pair is twice, against the limits."""
    total = item_sizes.sum() + pair_sizes.sum() / 2
    if total > 0.999 * limits.MAX_TOTAL_PROFIT:  # too near the limit for a rounded sum to decide
        total = math.fsum(np.concatenate([item_sizes, pair_sizes / 2]))
    if total >= limits.MAX_TOTAL_PROFIT:
        raise _past_total(f"the profits add up to {total:.3g}")

    smallest = min(item_sizes[item_sizes > 0].min(initial=1), pair_sizes.min(initial=1))
    if smallest < limits.MIN_PROFIT:
        raise too_near_zero()
