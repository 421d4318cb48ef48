import json
import signal
import subprocess
import sys
from dataclasses import replace

import psutil
import pytest

from tests.helpers import ROOT, six_items, wait_until


@pytest.fixture
def six():
    return six_items()


@pytest.fixture
def tune(monkeypatch):
    """Change some of a module's `PARAMETERS` for one test, as in `tune(parallel, head_start=0)`."""

    def tune(module, **changes):
        monkeypatch.setattr(module, "PARAMETERS", replace(module.PARAMETERS, **changes))

    return tune


@pytest.fixture
def run(capsys):
    """Run the command line in this process: (exit code, standard output, standard error)."""
    from qkpbb.cli import main

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def ctrl_c():
    """Press it. A shell's background job ignores it, unless it is told otherwise."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def cluster():
    """A real Dask cluster of two worker processes, on loopback."""
    import dask
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
    ) as local:
        yield local
        with dask.config.set({"distributed.comm.timeouts.connect": "3s"}):  # its scheduler may be gone
            local.close()


@pytest.fixture
def scheduler_process(tmp_path):
    """A Dask scheduler on loopback with no worker, as a process that can be frozen, and its address."""
    file = tmp_path / "scheduler.json"
    process = psutil.Popen(
        [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0",
         "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file],
        cwd=ROOT, stderr=subprocess.DEVNULL,
    )  # fmt: skip
    try:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield process, json.loads(file.read_text())["address"]
    finally:
        process.kill()
        process.wait()
