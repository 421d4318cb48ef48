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


def child_environment() -> dict[str, str]:
    """For a Python that imports what this one does, and whose linear algebra uses one thread."""
    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    folders = [folder or str(Path.cwd()) for folder in sys.path]
    return os.environ | one_thread | {"PYTHONPATH": os.pathsep.join(folders)}


@contextmanager
def importing_elsewhere(modules: tuple[str, ...]) -> Iterator[None]:
    """Meanwhile a second process imports these, if there is a core for it. Nothing depends on its success."""
    with ExitStack() as ending:
        if (os.cpu_count() or 1) > 1:
            command, nowhere = (
                [sys.executable, "-P", "-c", f"import {', '.join(modules)}"],
                subprocess.DEVNULL,
            )
            with suppress(OSError):
                child = subprocess.Popen(
                    command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=child_environment()
                )
                ending.enter_context(child)
                ending.callback(child.kill)
        yield


def exit_with_parent(parent: int) -> None:
    """Leave no orphan at work if the parent is killed."""

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
