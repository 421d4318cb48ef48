"""Load code when it is first used, with the clock stopped.

A run thus waits only for the kernels and modules that it uses. The wait counts against no time limit and in
no reported time, so nothing in a search depends on what was loaded before.

A child process is watched from outside, by a clock that it cannot stop. So it loads each kernel on import,
before its work begins. So does a kernel from outside the package, whose errors should show where it stands.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper

from qkpbb.runtime import clock
from qkpbb.runtime.garbage import without_garbage_collection

LOAD_ON_IMPORT = "QKPBB_LOAD_ON_IMPORT"  # an environment variable, which is set for child processes

compile_listeners: list[Callable[[], None]] = []  # called when a kernel is not in the cache

_kernels: list["Kernel"] = []


class Kernel:
    """A function that is compiled, or loaded from the cache, at its first call.

    Attributes:
        py_func: the function as it is written, under the name that Numba gives it.
    """

    def __init__(self, function: Callable[..., object], build: Callable[[], Callable[..., object]]) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self._build = build
        self._compiled: Callable[..., object] | None = None
        _kernels.append(self)
        if LOAD_ON_IMPORT in os.environ or not function.__module__.startswith("qkpbb."):
            self.load()

    def __call__(self, *arguments: object, **keywords: object) -> object:
        return (self._compiled or self.load())(*arguments, **keywords)

    def load(self) -> Callable[..., object]:
        """Return the compiled function. Two threads may both build it, which does no harm."""
        if self._compiled is None:
            with loading():
                self._compiled = self._build()
        return self._compiled


def load_imported_kernels() -> None:
    """Load the kernels of all modules that are imported. Those that were never compiled fill the cache."""
    for kernel in _kernels:
        kernel.load()


@contextmanager
def loading() -> Iterator[None]:
    """Surround the loading of code, which is no part of a run, and makes many lasting objects."""
    with clock.stopped(), without_garbage_collection():
        yield
