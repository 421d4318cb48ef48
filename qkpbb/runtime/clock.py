"""The clock of all time limits and reported times. It stands still while code is loaded or compiled.

There is one for the whole process. So while one thread loads, no run in another thread ages either.
"""

import os
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple


class _Setting(NamedTuple):
    """How the clock follows `time.perf_counter`, from a moment on. It is replaced as a whole, for threads."""

    since: float
    reading: float  # at that moment
    stoppers: tuple[int, ...]  # the threads that hold it still, once for each `with` block

    def reading_at(self, moment: float) -> float:
        """Return what the clock shows at a moment of `time.perf_counter`."""
        return self.reading if self.stoppers else self.reading + (moment - self.since)


_lock = threading.RLock()
_settings = deque([_Setting(since=0.0, reading=0.0, stoppers=())], maxlen=1000)  # the latest is in force


def now() -> float:
    """Return the clock's reading, in seconds. Only the difference of two readings means anything."""
    return _settings[-1].reading_at(time.perf_counter())


def reading_at(moment: float) -> float:
    """Return what the clock showed at an earlier moment of `time.perf_counter`."""
    with _lock:
        setting = next((each for each in reversed(_settings) if each.since <= moment), _settings[0])
    return setting.reading_at(moment)


@contextmanager
def stopped() -> Iterator[None]:
    """Hold the clock still inside a `with` block."""
    with _lock:
        _set((*_settings[-1].stoppers, threading.get_ident()))
    try:
        yield
    finally:
        with _lock:
            stoppers = list(_settings[-1].stoppers)
            stoppers.remove(threading.get_ident())
            _set(tuple(stoppers))


def _set(stoppers: tuple[int, ...]) -> None:
    """Go on from the present reading, with these threads holding the clock."""
    moment = time.perf_counter()
    _settings.append(_Setting(moment, _settings[-1].reading_at(moment), stoppers))


def _after_fork() -> None:
    """Forget the stops of the other threads, which a fork does not have."""
    _set(tuple(thread for thread in _settings[-1].stoppers if thread == threading.get_ident()))
    _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_after_fork)
