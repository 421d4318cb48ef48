"""The process of one run. isolation.py starts it, with a folder that holds its order."""

import os
import pickle
import platform
import re
import sys
from contextlib import closing
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from qkpbb.api import root_bound, solve
from qkpbb.bounds.registry import is_cpa
from qkpbb.errors import TooLargeError
from qkpbb.formats.tree_file import TreeWriter
from qkpbb.problem.generator import generate
from qkpbb.result import Progress, TreeNode
from qkpbb.runtime.processes import exit_with_parent
from qkpbb.study.isolation import RunOrder
from qkpbb.study.record import Run
from qkpbb.version import __version__

_MOST_RECORDED = 20_000


class _FirstNodes(list[TreeNode]):
    def on_node(self, node: TreeNode) -> None:
        if len(self) < _MOST_RECORDED:
            self.append(node)


def measure(order: RunOrder, nodes: _FirstNodes) -> Run:
    settings, (bound, options, solve_options, _) = order.settings, order.variant
    history: list[tuple[float, float]] = []

    def record(progress: Progress) -> None:
        if progress.upper_bound is not None and (not history or progress.seconds > 1.1 * history[-1][0]):
            history.append((progress.seconds, progress.upper_bound))

    found: Any
    if settings.root_only:
        found = root_bound(order.instance, bound, time_limit=settings.time_limit, bound_options=options)
        own = {"root_bound": found.upper_bound, "history": found.history}
    else:
        found = solve(
            order.instance, bound, start=order.start, bound_options=options, callback=record, listener=nodes,
            **solve_options,
        )  # fmt: skip
        if found.upper_bound is not None:
            history.append((found.seconds, found.upper_bound))
        own = {
            "root_bound": found.root_bound,
            "history": history,
            "objective": found.objective,
            "nodes": found.nodes,
        }
    common = {name: getattr(found, name) for name in ("upper_bound", "seconds", "cuts", "lp_iterations")}
    return order.run(str(found.status), **common, **own)


def peak_memory_mb() -> float:
    processes = [os.getpid(), *(child.pid for child in psutil.Process().children())]  # SCS has its own
    statuses = "".join(_system_file(f"/proc/{process}/status") for process in processes)
    if peaks := re.findall(r"VmHWM:\s*(\d+)", statuses):
        return round(sum(map(int, peaks)) / 1024, 1)  # unlike getrusage, this leaves out the parent's peak
    if sys.platform == "win32":
        return round(psutil.Process().memory_info().peak_wset / 2**20, 1)
    import resource

    return round(
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024), 1
    )


def describe_machine() -> str:
    model = re.search(r"model name\s*:\s*(.+)", _system_file("/proc/cpuinfo"))
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "highspy", "scs"))
    return (
        f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()} {platform.machine()}; "
        f"Python {platform.python_version()}, qkpbb {__version__}, {packages}"
    )


def _system_file(path: str) -> str:
    return Path(path).read_text() if Path(path).exists() else ""


def main(folder: Path, parent: int) -> None:
    exit_with_parent(parent)
    order: RunOrder = pickle.loads((folder / "order").read_bytes())
    sys.path = [str(folder), *sys.path, *order.search_path]
    bound, options, *_ = order.variant
    if ":" not in bound:  # imports and first calls are not timed
        solve(
            generate(8),
            bound,
            bound_options=options | {"separation": None} if is_cpa(bound) else {},
            presolve=False,
        )
    nodes = _FirstNodes()
    (folder / "started").touch()
    try:
        run = measure(order, nodes)
    except TooLargeError as error:
        run = order.run("refused", message=str(error))
    if nodes and order.seed == order.settings.seed:
        with closing(TreeWriter(folder / "tree")) as writer:
            for node in nodes:
                writer.write(node)
    (folder / "draft").write_bytes(
        pickle.dumps(replace(run, peak_memory_mb=peak_memory_mb(), machine=describe_machine()))
    )
    (folder / "draft").replace(folder / "run")
    os._exit(0)  # work that was left behind at the deadline is not worth waiting for


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
