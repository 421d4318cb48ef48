"""SciPy's LAPACK, callable from kernels, in place and without exceptions.

The routines are bound by name and not by address, so that kernels that call them can be cached.
LAPACK's upper triangle is the lower one of these row-major matrices.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from qkpbb.runtime.arrays import Floats, Matrix
from qkpbb.runtime.jit import helper


def _bind(name: str, arguments: int) -> Any:
    binding.add_symbol(f"qkpbb_{name}", get_cython_function_address("scipy.linalg.cython_lapack", name))
    return types.ExternalFunction(f"qkpbb_{name}", types.void(*[types.voidptr] * arguments))


_dpotrf, _dpotri, _dpotrs = _bind("dpotrf", 5), _bind("dpotri", 5), _bind("dpotrs", 8)
_dtrtri = _bind("dtrtri", 6)


@helper
def _by_reference(n: int) -> tuple[Any, Any, Any]:
    """The arguments "upper", n and a status, as Fortran takes them.

    SciPy's integers may have 32 bits or 64. On little-endian machines, as Numba's are, 64 serve for both.
    """
    upper, size, status = np.empty(1, np.uint8), np.empty(1, np.int64), np.empty(1, np.int64)
    upper[0], size[0], status[0] = ord("U"), n, 1
    return upper, size, status


@helper
def cholesky(matrix: Matrix) -> bool:
    """Overwrite the lower triangle with L, where LL' is the matrix. False if it is not positive definite."""
    upper, size, status = _by_reference(len(matrix))
    _dpotrf(upper.ctypes, size.ctypes, matrix.ctypes, size.ctypes, status.ctypes)
    return status[0] == 0 and np.isfinite(matrix[-1, -1])


@helper
def invert(factor: Matrix) -> None:
    """Overwrite a Cholesky factor with the whole inverse of its matrix."""
    upper, size, status = _by_reference(len(factor))
    _dpotri(upper.ctypes, size.ctypes, factor.ctypes, size.ctypes, status.ctypes)
    for i in range(len(factor)):
        for j in range(i):
            factor[j, i] = factor[i, j]


@helper
def invert_triangle(factor: Matrix) -> None:
    """Overwrite a Cholesky factor with its own inverse, and the rest with 0."""
    upper, size, status = _by_reference(len(factor))
    has_own_diagonal = _by_reference(0)[0]
    has_own_diagonal[0] = ord("N")
    _dtrtri(upper.ctypes, has_own_diagonal.ctypes, size.ctypes, factor.ctypes, size.ctypes, status.ctypes)
    for i in range(len(factor)):
        factor[i, i + 1 :].fill(0)


@helper
def solve(factor: Matrix, vector: Floats) -> None:
    """Overwrite b with the solution of LL'x = b."""
    upper, size, status = _by_reference(len(factor))
    one = _by_reference(1)[1]
    _dpotrs(upper.ctypes, size.ctypes, one.ctypes, factor.ctypes, size.ctypes, vector.ctypes, size.ctypes,
            status.ctypes)  # fmt: skip
