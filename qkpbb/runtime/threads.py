"""How many threads the linear algebra uses."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from threadpoolctl import LibController, ThreadpoolController

from qkpbb.runtime.loading import loading


class _Wish(NamedTuple):
    """A `with` block's number of threads, and the Python thread that is in that block."""

    threads: int
    owner: int


# The setting is the whole process's, so solves that overlap must hand it back together.
_lock = threading.Lock()
_wishes: list[_Wish] = []
_original: list[int] = []  # each library's setting before the first wish


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Use this many threads inside a `with` block, or more while another block wants more."""
    wish = _Wish(count, threading.get_ident())
    with _lock:
        if not _wishes:
            _original[:] = [library.num_threads for library in _libraries()]
        _wishes.append(wish)
        _apply()
    try:
        yield
    finally:
        with _lock:
            _wishes.remove(wish)
            _apply()


def _apply() -> None:
    """Grant the largest wish, or restore the original settings if there is none."""
    for library, original in zip(_libraries(), _original, strict=True):
        library.set_num_threads(max(_wishes).threads if _wishes else original)


def _after_fork() -> None:
    """Forget the wishes of the other Python threads, which a fork does not have."""
    had_wishes = bool(_wishes)
    _wishes[:] = [wish for wish in _wishes if wish.owner == threading.get_ident()]
    if had_wishes:
        _apply()
    _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_after_fork)


@cache
def _libraries() -> list[LibController]:
    """Find the libraries of linear algebra."""
    with loading():
        import scipy.linalg  # noqa: F401 - only libraries that are loaded can be found

        return ThreadpoolController().select(user_api="blas").lib_controllers
