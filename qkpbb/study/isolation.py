"""Give each run a process of its own, so that its memory can be measured and a crash or hang ends only it.

A new Python takes over a second to load the solver. So each worker keeps one that is warm, and that forks
for each run. warm.py is its side of this.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path

import psutil

from qkpbb.runtime.deadline import in_background
from qkpbb.runtime.processes import child_environment
from qkpbb.study import parameters
from qkpbb.study.order import FinishedRun, RunFolder, RunOrder, clipped

_SECONDS_BETWEEN_LOOKS = 0.2

_of_this_thread = threading.local()


class _WarmProcess:
    """A process that carries out the order in each folder that it is sent. It ends with this one."""

    def __init__(self) -> None:
        program = f"from qkpbb.study.warm import serve; serve({os.getpid()})"
        self._process = subprocess.Popen(
            [sys.executable, "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=child_environment(),
        )

    @property
    def is_alive(self) -> bool:
        """Whether it can take another order."""
        return self._process.poll() is None

    def carry_out(self, folder: RunFolder) -> int:
        """Wait for the run in the folder, and return its exit code."""
        assert self._process.stdin is not None and self._process.stdout is not None
        try:
            pickle.dump(folder.path, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return self._process.wait()  # it has died, or it could not fork and made the run itself

    def kill(self) -> None:
        """End the process, the run that it has started, and whatever that has started."""
        with suppress(psutil.Error):
            for child in psutil.Process(self._process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        self._process.kill()
        self._process.wait()


def run_isolated(_: object, order: RunOrder) -> FinishedRun:
    """Carry out an order in a new process. A pool's worker calls this, with a context that is not needed."""
    with tempfile.TemporaryDirectory(prefix="qkpbb-") as name:
        folder = RunFolder(Path(name))
        folder.order.write_bytes(pickle.dumps(order))
        folder.warm_up.write_bytes(pickle.dumps(order.settings))
        folder.log.touch()

        process = _warm_process()
        exit_code = in_background(process.carry_out, folder, daemon=True)
        has_ended = False
        try:
            has_ended = _wait(exit_code, folder, _seconds_until_hung(order))
        finally:
            if not has_ended:
                process.kill()

        if folder.run.exists():
            tree = folder.tree.read_bytes() if folder.tree.exists() else b""
            return FinishedRun(pickle.loads(folder.run.read_bytes()), tree)
        if not has_ended:
            return FinishedRun(order.outcome("hung", "it ran on past its time limit"))

        last_line = folder.log.read_text(errors="replace").strip().rpartition("\n")[2]
        message = f"exit code {exit_code.result()}. {clipped(last_line)}"
        return FinishedRun(order.outcome("crashed", message.strip()))


def _warm_process() -> _WarmProcess:
    """Return this thread's warm process. One that has ended is replaced."""
    process = getattr(_of_this_thread, "process", None)
    if process is None or not process.is_alive:
        process = _WarmProcess()
        _of_this_thread.process = process
    return process


def _seconds_until_hung(order: RunOrder) -> float:
    time_limit = order.settings.limits.time_limit
    assert time_limit is not None  # every study has one
    return parameters.PARAMETERS.grace_factor * time_limit + parameters.PARAMETERS.grace_seconds


def _wait(exit_code: Future[int], folder: RunFolder, seconds: float) -> bool:
    """Return whether the run ends within so many seconds, counted from when its clock starts."""
    end = time.monotonic() + parameters.PARAMETERS.seconds_to_start
    has_started = False
    while time.monotonic() < end:
        if not has_started and folder.started.exists():
            has_started = True
            end = time.monotonic() + seconds
        if wait([exit_code], timeout=_SECONDS_BETWEEN_LOOKS).done:
            return True
    return False
