"""SCS, in a process of its own.

While it runs, SCS takes Ctrl-C for itself and may then forget it, and it prints to `sys.stdout` whatever its
settings. Both are process-wide. A process can also be killed at the deadline.

The child runs this module. Requests and answers travel as pickles, over its standard input and output.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Mapping
from contextlib import suppress
from typing import TypedDict, cast

from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.processes import child_environment, exit_with_parent

_STATUS_SOLVED = 1
_STDOUT = 1
_STDERR = 2

_of_this_thread = threading.local()

# The data, the cones and the settings for `scs.solve`.
_Request = tuple[Mapping[str, object], Mapping[str, object], Mapping[str, object]]


class ScsInfo(TypedDict):
    """What we read of SCS's report."""

    status_val: int
    scale: float
    iter: int


class ScsAnswer(TypedDict):
    """What we read of SCS's answer: its primal variables, its dual variables and its report."""

    x: Floats
    y: Floats
    info: ScsInfo


class ScsFailed(Exception):
    """SCS raised an error, or its process died."""


def start() -> None:
    """Start this thread's SCS unless it runs already, and wait until it is ready."""
    _server().ask(None)


def solve(
    data: Mapping[str, object],
    cones: Mapping[str, object],
    settings: Mapping[str, object],
    deadline: Deadline,
    slow: bool,
) -> ScsAnswer:
    """Return the answer of `scs.solve`. If the solve is `slow`, it is given up at the deadline."""
    server = _server()
    try:
        answer = deadline.wait_for(server.ask, (data, cones, settings), slow=slow)
    except BaseException:
        server.stop()  # it is dead, or busy with a request whose answer no one will read
        raise
    return cast(ScsAnswer, answer)


def is_solved(answer: ScsAnswer) -> bool:
    """Return whether SCS has reached the accuracy that it was asked for."""
    return answer["info"]["status_val"] == _STATUS_SOLVED


class _ScsServer:
    """A child process that runs SCS. It is killed by `stop`, or when this object is collected."""

    def __init__(self) -> None:
        self._owner = os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, str(self._owner)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=child_environment(),
            start_new_session=True,  # so that the terminal's Ctrl-C does not reach it
        )
        self.stop = weakref.finalize(self, _kill, self._process, self._owner)

    def is_usable(self) -> bool:
        """Return whether the child has not been stopped, and is ours rather than inherited by a fork."""
        return self._owner == os.getpid() and self.stop.alive

    def ask(self, request: _Request | None) -> object:
        """Send a request, and wait for the answer. None only asks for a sign of life."""
        assert self._process.stdin is not None and self._process.stdout is not None
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise ScsFailed from error


def _server() -> _ScsServer:
    """Return this thread's server, which lives as long as the thread. A stopped one is replaced."""
    server = getattr(_of_this_thread, "server", None)
    if server is None or not server.is_usable():
        server = _ScsServer()
        _of_this_thread.server = server
    return server


def _kill(process: "subprocess.Popen[bytes]", owner: int) -> None:
    """Kill the child and close its pipes. A fork of the owner leaves it alone."""
    if os.getpid() == owner:
        with suppress(OSError), process:
            process.kill()


def _serve(parent: int) -> None:
    """Answer requests until the parent ends. This is the child's main function."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    # Keep the pipe for the answers, and send whatever SCS prints to the discarded standard error.
    answers = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)
    import scs

    exit_with_parent(parent)
    while True:
        request = pickle.load(sys.stdin.buffer)
        answer = None
        if request is not None:
            data, cones, settings = request
            answer = scs.solve(data, cones, verbose=False, **settings)
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
