"""How many threads the linear algebra uses."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# The setting is the whole process's, so solves that overlap must hand it back together.
_lock = threading.Lock()
_wanted: list[int] = []
_original: list[int] = []


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Use this many threads inside a `with` block, or more while another block wants more."""
    with _lock:
        if not _wanted:
            _original[:] = [library.num_threads for library in _libraries()]
        _wanted.append(count)
        _apply()
    try:
        yield
    finally:
        with _lock:
            _wanted.remove(count)
            _apply()


def _apply() -> None:
    for library, original in zip(_libraries(), _original, strict=True):
        library.set_num_threads(max(_wanted, default=original))


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401 - only libraries that are loaded can be found

    return ThreadpoolController().select(user_api="blas").lib_controllers
