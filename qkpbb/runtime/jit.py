"""Decorators that compile hot loops with Numba.

A kernel's annotations are its one signature. It is compiled at its first call, as loading.py describes. The
code is cached on disk, under a name that covers all that went into it. A `@helper` must stand above the
kernel that calls it.
"""

import hashlib
import inspect
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from types import CodeType
from typing import TypeVar, cast, get_args, get_type_hints

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target
from numba.extending import register_jitable, typeof_impl

from qkpbb.runtime import arrays
from qkpbb.runtime.loading import Kernel, compile_listeners
from qkpbb.runtime.signals import catching_interrupts

F = TypeVar("F", bound=Callable[..., object])

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}

# Sums may be reordered, so that they vectorise: every rounding margin holds for any order.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}

if hasattr(os, "register_at_fork"):  # a fork must not inherit the lock from a thread that is loading a kernel
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def kernel(function: F) -> F:
    """Compile a function for its annotated argument types, and cache the result on disk."""
    return _deferred(function, counts_references=True)


def lean_kernel(function: F) -> F:
    """Compile a kernel that makes no arrays. It counts no references, and so compiles and runs faster."""
    return _deferred(function, counts_references=False)


def strict_kernel(function: F) -> F:
    """Compile a kernel that rounds each operation as written, and so gives the same bits on any machine."""
    return _deferred(function, counts_references=True, fastmath=False)


def _deferred(function: F, counts_references: bool, **overrides: object) -> F:
    """Return a kernel that compiles the function when it is first needed."""
    _remember_source(function)
    return cast("F", Kernel(function, partial(_compiled, function, counts_references, **overrides)))


@typeof_impl.register(Kernel)
def _type_of_kernel(called: Kernel, _: object) -> numba.types.Type:
    """Let one kernel call another."""
    return numba.typeof(called.load())


@global_compiler_lock
def _compiled(function: F, counts_references: bool, **overrides: object) -> F:
    """Compile a function, from the cache if that can be had."""
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(map(_numba_type, hints.values()))
    function.__qualname__ = f"{function.__name__}_{_checksum(function)}"  # the cache files are named for it
    options = {"nogil": True, "no_cfunc_wrapper": True, "_nrt": counts_references, **_OPTIONS, **overrides}
    with _compiler_on(), _interrupts_deferred(), event.install_listener("numba:compile", _Announcer()):
        try:
            return _cached(function, signature, options)
        except (RuntimeError, OSError):  # no cache folder can be written
            return numba.njit([signature], **options)(function)


class _Announcer(event.Listener):
    """Tells the `compile_listeners` that Numba has begun to compile."""

    def on_start(self, _: event.Event) -> None:
        for listener in compile_listeners:
            listener()

    def on_end(self, _: event.Event) -> None:
        """Do nothing. Numba requires the method."""


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Raise KeyboardInterrupt only at the end. The compiler would swallow it, or garble it."""
    interrupt = threading.Event()
    with catching_interrupts(interrupt.set):
        yield
    if interrupt.is_set():
        raise KeyboardInterrupt


@contextmanager
def _compiler_on() -> Iterator[None]:
    """Ignore NUMBA_DISABLE_JIT, which is for a user's own code. Our vector instructions cannot obey it."""
    was_off = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was_off


def _cached(function: F, signature: tuple[numba.types.Type, ...], options: dict[str, object]) -> F:
    """Load or compile the function for this one signature. A damaged cache is made anew."""
    dispatcher = numba.njit(cache=True, **options)(function)
    try:
        dispatcher.compile(signature)
    except NumbaError:
        raise
    except Exception:  # a damaged cache file can fail in any way that unpickling can
        dispatcher.recompile()  # with nothing compiled yet, this only empties the cache
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _numba_type(hint: type) -> numba.types.Type:
    """Translate an annotation: a scalar, one of the types in arrays.py, or a NamedTuple of those."""
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):  # arrays that travel together, as a NamedTuple
        typeof_impl.register(hint, typeof_impl.dispatch(tuple))  # saves a millisecond at the first call
        members = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types(list(map(_numba_type, members)), hint)
    element, dimensions = get_args(hint)[1:]
    return numba.types.Array(getattr(numba.types, element), dimensions, "C")


def _checksum(function: Callable[..., object]) -> str:
    """Sum up all that goes into a kernel's code. Numba's own cache watches only the kernel's file."""
    parts = [
        _source(__file__),
        _source(arrays.__file__),
        *_ingredients(function),
        str(numba.config.BOUNDSCHECK),
        _processor(),
    ]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:12]


@cache
def _processor() -> str:
    """Describe the processor that Numba compiles for.

    Numba numbers the cache files of one name as it writes them, without a lock. So two models of processor
    that share a folder could take the same number, and one would then load the other's instructions.
    """
    return repr(cpu_target.target_context.codegen().magic_tuple())


def _ingredients(function: Callable[..., object]) -> Iterator[str]:
    """Yield the function's file and the constants that it names, and the same for those that it calls."""
    yield _source(function.__code__.co_filename)
    named = [function.__globals__.get(name) for name in _names_in(function.__code__)]
    for value in (*named, *function.__annotations__.values()):
        value = getattr(value, "py_func", getattr(value, "_defn", value))  # inside a kernel or an intrinsic
        if isinstance(value, int | float | tuple | np.generic):
            yield repr(value)
        elif inspect.isfunction(value) and value is not function:
            yield from _ingredients(value)
        elif hasattr(value, "_fields"):
            yield repr(value.__annotations__.keys())


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global names that a function uses, also within its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _remember_source(function: Callable[..., object]) -> None:
    """Read the files now. They may be edited before the first call, and the checksum is for this code."""
    for path in (function.__code__.co_filename, __file__, arrays.__file__):
        _source(path)


@cache
def _source(path: str) -> str:
    """Return a file's text, as it was when it was first asked for."""
    return Path(path).read_text(encoding="utf-8")


def helper(function: F) -> F:
    """Mark a function that kernels call. It is compiled and cached as a part of them."""
    _remember_source(function)
    return register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: F) -> F:
    """Mark a helper that must always be inlined. It takes its other options from the kernel.

    A real call copies the descriptors of all its arrays, which made the depth-first search up to 65% slower.
    """
    _remember_source(function)
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, error_model="numpy")(function)
