"""Give each run a process of its own, so that its memory can be measured and a crash or hang ends only it."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from qkpbb.runtime.processes import child_environment
from qkpbb.study import parameters
from qkpbb.study.order import FinishedRun, RunFolder, RunOrder, clipped

_SECONDS_BETWEEN_LOOKS = 0.2


def run_isolated(_: object, order: RunOrder) -> FinishedRun:
    """Carry out an order in a new process. A pool's worker calls this, with a context that is not needed."""
    with tempfile.TemporaryDirectory(prefix="qkpbb-") as name:
        folder = RunFolder(Path(name))
        process = _launch(order, folder)
        try:
            has_ended = _wait(process, folder, _seconds_until_hung(order))
        finally:
            process.kill()
            process.wait()

        if folder.run.exists():
            tree = folder.tree.read_bytes() if folder.tree.exists() else b""
            return FinishedRun(pickle.loads(folder.run.read_bytes()), tree)
        if not has_ended:
            return FinishedRun(order.outcome("hung", "it ran on past its time limit"))

        last_line = folder.log.read_text(errors="replace").strip().rpartition("\n")[2]
        message = f"exit code {process.returncode}. {clipped(last_line)}"
        return FinishedRun(order.outcome("crashed", message.strip()))


def _launch(order: RunOrder, folder: RunFolder) -> "subprocess.Popen[bytes]":
    """Put the order into the folder, and start measure.py on it."""
    folder.order.write_bytes(pickle.dumps(order))
    for file, source in order.plug_in_files.items():
        (folder.path / file).write_bytes(source)

    command = [sys.executable, "-m", "qkpbb.study.measure", str(folder.path), str(os.getpid())]
    with folder.log.open("wb") as log:
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=child_environment()
        )


def _seconds_until_hung(order: RunOrder) -> float:
    time_limit = order.settings.limits.time_limit
    assert time_limit is not None  # every study has one
    return parameters.PARAMETERS.grace_factor * time_limit + parameters.PARAMETERS.grace_seconds


def _wait(process: "subprocess.Popen[bytes]", folder: RunFolder, seconds: float) -> bool:
    """Return whether the process ends within so many seconds, counted from when its run starts."""
    end = time.monotonic() + parameters.PARAMETERS.seconds_to_start
    has_started = False
    while time.monotonic() < end:
        if not has_started and folder.started.exists():
            has_started = True
            end = time.monotonic() + seconds
        with suppress(subprocess.TimeoutExpired):
            process.wait(_SECONDS_BETWEEN_LOOKS)
            return True
    return False
