"""SCS, in a process of its own.

While it runs, SCS takes Ctrl-C for itself and may then forget it, and it prints to `sys.stdout` whatever its
settings. Both are process-wide. A process can also be killed at the deadline.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from typing import Any

from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.processes import child_environment, exit_with_parent

_of_this_thread = threading.local()


class ScsFailed(Exception):
    """SCS raised an error, or its process died."""


class _Server:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, str(self.owner)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            env=child_environment(), start_new_session=True,
        )  # fmt: skip
        self.stop = weakref.finalize(self, _stop, self._process, self.owner)

    def ask(self, request: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise ScsFailed from error


def _stop(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:  # and not in a fork
        with suppress(OSError), process:
            process.kill()


def start() -> _Server:
    """Each thread has one, which lives as long as the thread."""
    server = getattr(_of_this_thread, "server", None)
    if server is None or server.owner != os.getpid() or not server.stop.alive:
        server = _of_this_thread.server = _Server()
    return server


def solve(
    data: dict[str, Any], cone: dict[str, Any], options: dict[str, Any], deadline: Deadline, slow: bool
) -> Any:
    server = start()
    try:
        return deadline.wait_for(server.ask, (data, cone, options), slow=slow)
    except BaseException:
        server.stop()  # it is dead, or busy with a question whose answer no one will read
        raise


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    import scs

    exit_with_parent(parent)
    while True:
        request = pickle.load(sys.stdin.buffer)
        pickle.dump(request and scs.solve(request[0], request[1], verbose=False, **request[2]), answers)
        answers.flush()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
