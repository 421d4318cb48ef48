"""Turn Ctrl-C and SIGTERM into a call, so that work can end in good order."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def catching_interrupts(on_interrupt: Callable[[], None], catch_kill: bool = False) -> Iterator[None]:
    """Call `on_interrupt` for each signal that would have raised KeyboardInterrupt.

    The caller then owes the user a status that says so, or a KeyboardInterrupt. A handler of the user's own
    stays in place, and only the main thread gets signals at all.

    Args:
        catch_kill: catch SIGTERM too where it would end the process.
    """
    with ExitStack() as restoring:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handler = signal.getsignal(number)
                if handler is signal.default_int_handler or (catch_kill and handler == signal.SIG_DFL):
                    restoring.callback(signal.signal, number, handler)
                    signal.signal(number, lambda *_: on_interrupt())
        yield
