"""Ctrl-C and SIGTERM."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_interrupt(stop: Callable[[], None], catch_kill: bool = False) -> Iterator[None]:
    """Stop in good order on signals that would raise KeyboardInterrupt, and if asked on a plain SIGTERM."""
    replaced = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            handler = signal.getsignal(number)
            if handler is signal.default_int_handler or (catch_kill and handler == signal.SIG_DFL):
                replaced[number] = signal.signal(number, lambda *_: stop())
    try:
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)
