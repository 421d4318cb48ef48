"""Give each run a process of its own, so that its memory can be measured and a crash or hang ends only it."""

import importlib.util
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qkpbb.problem.instance import Instance
from qkpbb.runtime.processes import child_environment
from qkpbb.study.plan import StudySettings
from qkpbb.study.record import Run

GRACE_SECONDS = 5.0  # with a tenth of the time limit, how long a run may overstay before it counts as hung
_SECONDS_TO_START = 600  # a fresh worker compiles first


@dataclass(frozen=True)
class RunOrder:
    """All that a run needs, so that workers need no shared disk."""

    name: str
    instance: Instance
    label: str
    bound: str
    bound_options: dict[str, Any]
    start: list[int] | None
    settings: StudySettings
    plug_in_files: dict[str, bytes]
    search_path: list[str]


def plug_in_files(bound: str) -> dict[str, bytes]:
    """A user's bound goes with the order if it is a single file."""
    module = bound.partition(":")[0]
    if ":" not in bound or "." in module:
        return {}
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None or Path(spec.origin).name != f"{module}.py":
        return {}
    return {f"{module}.py": Path(spec.origin).read_bytes()}


def run_isolated(_: object, order: RunOrder) -> Run:
    with tempfile.TemporaryDirectory(prefix="qkpbb-") as name:
        folder = Path(name)
        (folder / "order").write_bytes(pickle.dumps(order))
        for file, source in order.plug_in_files.items():
            (folder / file).write_bytes(source)
        with (folder / "log").open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "qkpbb.study.measure", name, str(os.getpid())],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=child_environment(),
            )  # fmt: skip
        try:
            in_time = _wait(process, folder / "started", 1.1 * order.settings.time_limit + GRACE_SECONDS)
        finally:
            process.kill()
            process.wait()
        if (folder / "run").exists():
            return pickle.loads((folder / "run").read_bytes())
        last_words = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2][:300]
    message = f"exit code {process.returncode}. {last_words}" if in_time else "it ran on past its time limit"
    return Run(
        instance=order.name,
        bound=order.label,
        status="crashed" if in_time else "hung",
        message=message.strip(),
    )


def _wait(process: "subprocess.Popen[bytes]", started: Path, seconds: float) -> bool:
    end, is_running = time.monotonic() + _SECONDS_TO_START, False
    while time.monotonic() < end:
        if not is_running and started.exists():
            end, is_running = time.monotonic() + seconds, True
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.2)
            return True
    return False
