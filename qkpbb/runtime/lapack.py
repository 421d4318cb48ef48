"""SciPy's LAPACK, callable from kernels, in place and without exceptions.

The routines are bound by name and not by address, so that kernels that call them can be cached.
LAPACK's upper triangle is the lower one of these row-major matrices.
"""

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from qkpbb.runtime.arrays import Floats, Ints, Matrix
from qkpbb.runtime.jit import helper


def _bind(name: str, arguments: int) -> types.ExternalFunction:
    """Make a routine callable from kernels. It takes so many pointers."""
    binding.add_symbol(f"qkpbb_{name}", get_cython_function_address("scipy.linalg.cython_lapack", name))
    return types.ExternalFunction(f"qkpbb_{name}", types.void(*[types.voidptr] * arguments))


_dpotrf = _bind("dpotrf", 5)
_dpotri = _bind("dpotri", 5)
_dpotrs = _bind("dpotrs", 8)
_dtrtri = _bind("dtrtri", 6)


@helper
def _letter(code: int) -> NDArray[np.uint8]:
    """Return a character as Fortran takes one: by reference."""
    letter = np.empty(1, np.uint8)
    letter[0] = code
    return letter


@helper
def _integer(value: int) -> Ints:
    """Return an integer as Fortran takes one: by reference.

    SciPy's integers may have 32 bits or 64. On little-endian machines, as Numba's are, 64 serve for both.
    """
    integer = np.empty(1, np.int64)
    integer[0] = value
    return integer


@helper
def cholesky(matrix: Matrix) -> bool:
    """Overwrite the lower triangle with L, where LL' is the matrix. False if it is not positive definite."""
    upper = _letter(ord("U"))
    size = _integer(len(matrix))
    status = _integer(1)
    _dpotrf(upper.ctypes, size.ctypes, matrix.ctypes, size.ctypes, status.ctypes)
    return status[0] == 0 and np.isfinite(matrix[-1, -1])


@helper
def invert(factor: Matrix) -> None:
    """Overwrite a Cholesky factor with the whole inverse of its matrix."""
    upper = _letter(ord("U"))
    size = _integer(len(factor))
    status = _integer(1)
    _dpotri(upper.ctypes, size.ctypes, factor.ctypes, size.ctypes, status.ctypes)
    for i in range(len(factor)):
        for j in range(i):
            factor[j, i] = factor[i, j]


@helper
def invert_triangle(factor: Matrix) -> None:
    """Overwrite a Cholesky factor with its own inverse, and the rest with 0."""
    upper = _letter(ord("U"))
    size = _integer(len(factor))
    status = _integer(1)
    has_own_diagonal = _letter(ord("N"))
    _dtrtri(upper.ctypes, has_own_diagonal.ctypes, size.ctypes, factor.ctypes, size.ctypes, status.ctypes)
    for i in range(len(factor)):
        factor[i, i + 1 :].fill(0)


@helper
def solve(factor: Matrix, vector: Floats) -> None:
    """Overwrite b with the solution of LL'x = b."""
    upper = _letter(ord("U"))
    size = _integer(len(factor))
    status = _integer(1)
    one = _integer(1)
    _dpotrs(
        upper.ctypes,
        size.ctypes,
        one.ctypes,
        factor.ctypes,
        size.ctypes,
        vector.ctypes,
        size.ctypes,
        status.ctypes,
    )
