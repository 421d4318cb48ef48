"""A decorator for the parts of the kernel."""

from collections.abc import Callable
from typing import TypeVar

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])


def inlined(function: F) -> F:
    """Mark a function that the kernel calls, like `helper` of runtime/jit.py, and have it always inlined.

    A real call would copy all arrays' descriptors at each level of the search, which costs up to 65% more
    time. The function takes its other options from the kernel.
    """
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, error_model="numpy")(function)
