"""Child processes."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from qkpbb.runtime.loading import LOAD_ON_IMPORT

_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# A child's linear algebra uses one thread, no file in the current folder stands in for a module, and its
# kernels are loaded before its work begins.
_CHILD_SETTINGS = dict.fromkeys((*_THREAD_COUNTS, "PYTHONSAFEPATH", LOAD_ON_IMPORT), "1")


def child_environment() -> dict[str, str]:
    """Return the environment of a Python that imports what this one does."""
    folders = [folder or str(Path.cwd()) for folder in sys.path]
    return os.environ | _CHILD_SETTINGS | {"PYTHONPATH": os.pathsep.join(folders)}


@contextmanager
def importing_elsewhere(modules: tuple[str, ...]) -> Iterator[None]:
    """Let a second process import these meanwhile, if there is a core for it. Nothing depends on that."""
    with ExitStack() as ending:
        if (os.cpu_count() or 1) > 1:
            command = [sys.executable, "-c", f"import {', '.join(modules)}"]
            nowhere = subprocess.DEVNULL
            with suppress(OSError):
                child = subprocess.Popen(
                    command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=child_environment()
                )
                ending.enter_context(child)
                ending.callback(child.kill)
        yield


def exit_with_parent(parent: int) -> None:
    """End this process once the parent is gone, so that a kill leaves no orphan at work."""

    def watch() -> None:
        """Wait for the parent's end. An error means that it has ended too."""
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
