"""A moment at which work must stop."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from qkpbb.runtime import clock

T = TypeVar("T")

BACKGROUND_THREAD = "qkpbb-background"
_SECONDS_BETWEEN_LOOKS = 0.05


class DeadlinePassed(Exception):
    """Raised by work that is stopped before it has an answer. A node then keeps the bound that it had."""


class Deadline:
    """A moment so many seconds from now, or never. It can be brought forward."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else clock.now() + seconds

    @property
    def end(self) -> float:
        """The moment, as a reading of clock.py."""
        return self._end

    def remaining(self) -> float:
        """Return the seconds that are left, which may be infinite. Any thread may ask."""
        return max(0.0, self.end - clock.now())

    def passed(self) -> bool:
        """Return whether work must stop."""
        return clock.now() >= self.end

    def expire(self) -> None:
        """Bring the deadline forward to now."""
        self._end = -math.inf

    def wait_for(self, work: Callable[..., T], *arguments: object, slow: bool, grace: float = 0.0) -> T:
        """Call a function that cannot be interrupted, or raise `DeadlinePassed`.

        Args:
            slow: whether the call may take long. Then a thread makes it, and is left behind at the deadline.
            grace: the further seconds that work gets to hand in what it has, if it watches the deadline too.
        """
        if self.passed():
            raise DeadlinePassed
        if not slow:
            return work(*arguments)

        outcome = in_background(work, *arguments)
        while not wait([outcome], timeout=_SECONDS_BETWEEN_LOOKS).done:
            if self.passed() and not wait([outcome], timeout=grace).done:
                raise DeadlinePassed
        return outcome.result()


def in_background(work: Callable[..., T], *arguments: object, daemon: bool = False) -> Future[T]:
    """Call a function in a thread. Python waits for the thread before it exits, unless it is a daemon."""
    outcome: Future[T] = Future()

    def call() -> None:
        try:
            outcome.set_result(work(*arguments))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, name=BACKGROUND_THREAD, daemon=daemon).start()
    return outcome
