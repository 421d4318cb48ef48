"""From a user's matrix P to item profits and sparse pair profits, checked."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem import limits
from qkpbb.runtime.arrays import Floats


def real_numbers(values: Any) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"profits must be real numbers, in rows of equal length: {error}") from None


def split_profits(profits: Any, n: int) -> tuple[Floats, sparse.csr_array]:
    if sparse.issparse(profits):
        matrix = sparse.csr_array(profits, copy=True)
        matrix.data = real_numbers(matrix.data)
    else:
        matrix = real_numbers(profits)
        matrix = matrix.reshape(0, 0) if matrix.size == n == 0 else matrix
    if matrix.shape != (n, n):
        raise InputError(f"profits must be a {n} x {n} matrix, as there are {n} weights, not {matrix.shape}")
    own = np.array(matrix.diagonal())
    with np.errstate(over="ignore", invalid="ignore"):
        both = matrix + matrix.T
    if sparse.issparse(both):
        pairs = sparse.csr_array(both - sparse.coo_array((2 * own, (np.arange(n),) * 2), (n, n)))
        pairs.sum_duplicates()
        pairs.eliminate_zeros()
    else:
        np.fill_diagonal(both, 0)
        pairs = _sparse_rows(both)
    limits.check_size(n, pairs.nnz // 2)
    _check_magnitudes(np.abs(own), np.abs(pairs.data))
    return own, pairs


def profit_step(own: Floats, pairs: sparse.csr_array) -> int:
    """The integer that divides every solution's value, or 0 for decimal profits."""
    step = 0
    for values in (own, pairs.data):
        whole = values.astype(np.int64)
        if not np.array_equal(whole, values):
            return 0
        for part in (whole[:1000], whole):  # a few values nearly always settle it
            if step != 1:
                step = math.gcd(step, int(np.gcd.reduce(part)))
    return step or 1


def _sparse_rows(dense: Floats) -> sparse.csr_array:
    """Several times quicker than SciPy's conversion, which goes through coordinates."""
    present = dense != 0
    starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))]).astype(np.int32)
    columns = np.broadcast_to(np.arange(len(dense), dtype=np.int32), dense.shape)[present]
    return sparse.csr_array((dense[present], columns, starts), dense.shape)


def _check_magnitudes(own: Floats, shared: Floats) -> None:
    if not (np.isfinite(own).all() and np.isfinite(shared).all()):
        raise InputError("profits must be finite numbers, not NaN or infinity")
    with np.errstate(over="ignore"):
        total = own.sum() + shared.sum() / 2
    if total >= limits.MAX_TOTAL_PROFIT:
        raise TooLargeError(
            f"the profits add up to {total:.3g}, past the limit of {limits.MAX_TOTAL_PROFIT:.3g}; "
            "use a larger unit"
        )
    if min(own[own > 0].min(initial=1), shared.min(initial=1)) < limits.MIN_PROFIT:
        raise InputError(f"a profit is nearer to 0 than the limit of {limits.MIN_PROFIT}; round it to 0")
