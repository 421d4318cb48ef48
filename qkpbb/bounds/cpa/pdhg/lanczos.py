"""Approximations of Y's lowest eigenvectors, by the method of Lanczos.

A fixed number of steps builds an orthonormal basis B of start, Y start, Y^2 start and so on. Then B Y B' is
small and tridiagonal. The cuts are the Ritz vectors: B' times that matrix's eigenvectors.
Any vector gives a valid cut, and these are many times quicker to find than true eigenvectors.
"""

import numpy as np
from scipy.linalg import lapack

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.engine import MAX_ITEMS
from qkpbb.runtime.arrays import Floats32, Matrix32
from qkpbb.runtime.jit import lean_kernel
from qkpbb.runtime.simd import combine_rows, dot_rows

_ONE = np.float32(1)
_TINY = np.float32(1e-30)  # keeps a divisor above 0

# Each round starts from another stretch of this.
_NOISE = np.random.default_rng(0).standard_normal(2 * MAX_ITEMS, np.float32)


def lanczos_cuts(moments: Matrix32, count: int, threshold: float, round_number: int) -> Matrix32:
    """Return up to `count` Ritz vectors whose values are below minus `threshold`, the lowest first.

    `moments` is Y with padded rows. The cuts are not padded.
    """
    size, width = moments.shape
    steps = min(parameters.PARAMETERS.lanczos_steps + 2 * count, size)
    basis = np.zeros((steps + 1, width), np.float32)
    offset = round_number % MAX_ITEMS
    basis[0, :size] = _NOISE[offset : offset + size]
    diagonal = np.empty(steps, np.float32)
    lengths = np.empty(steps, np.float32)
    _build_basis(moments, basis, diagonal, lengths)

    values, vectors, _ = lapack.sstev(diagonal, lengths[1:])
    found = np.count_nonzero(values[:count] < -threshold)
    cuts: Matrix32 = vectors.T[:found] @ basis[:steps, :size]
    return cuts


@lean_kernel
def _build_basis(moments: Matrix32, basis: Matrix32, diagonal: Floats32, lengths: Floats32) -> None:
    """Fill B from its first row, and the diagonal of B Y B'. All `lengths` but the first lie beside that."""
    for k in range(len(diagonal)):
        for _ in range(2):  # in single precision, one pass leaves too much of the earlier vectors
            for earlier in range(k):
                combine_rows(_ONE, basis, k, -dot_rows(basis, k, basis, earlier), basis, earlier)
        lengths[k] = np.sqrt(dot_rows(basis, k, basis, k))
        combine_rows(_ONE / (lengths[k] + _TINY), basis, k, _ONE - _ONE, moments, 0)

        for i in range(len(moments)):
            basis[k + 1, i] = dot_rows(moments, i, basis, k)
        diagonal[k] = dot_rows(basis, k, basis, k + 1)
