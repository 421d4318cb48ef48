"""The process of one run. isolation.py starts it, with a folder that holds its order."""

import os
import pickle
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from qkpbb.api import root_bound, solve
from qkpbb.bounds.registry import is_cpa
from qkpbb.errors import TooLargeError
from qkpbb.formats.tree_file import TreeWriter
from qkpbb.plug_ins import is_import_path
from qkpbb.problem.generator import generate
from qkpbb.result import Progress, TreeNode
from qkpbb.runtime.processes import exit_with_parent
from qkpbb.study import parameters
from qkpbb.study.machine import describe_machine, peak_memory_mb
from qkpbb.study.order import RunFolder, RunOrder
from qkpbb.study.record import Run
from qkpbb.study.settings import RunSettings

_WARM_UP_ITEMS = 8


class _RunRecorder:
    """Listens to a search, and keeps its first nodes and the history of its upper bound."""

    def __init__(self) -> None:
        self.nodes: list[TreeNode] = []
        self.history: list[tuple[float, float]] = []

    def on_node(self, node: TreeNode) -> None:
        """Keep the node, if there is room."""
        if len(self.nodes) < parameters.PARAMETERS.recorded_nodes:
            self.nodes.append(node)

    def record_progress(self, progress: Progress) -> None:
        """Keep the upper bound, at moments that are evenly spread on a logarithmic axis."""
        if progress.upper_bound is None:
            return
        if self.history:
            last_moment, _ = self.history[-1]
            if progress.seconds <= parameters.PARAMETERS.history_spacing * last_moment:
                return
        self.history.append((progress.seconds, progress.upper_bound))


def main(folder: RunFolder, parent: int) -> None:
    """Carry out the order in the folder, leave the outcome there, and end the process."""
    exit_with_parent(parent)
    order: RunOrder = pickle.loads(folder.order.read_bytes())
    sys.path = [str(folder.path), *sys.path, *order.search_path]
    _warm_up(order.settings)

    recorder = _RunRecorder()
    folder.started.touch()
    try:
        run = _measure_root(order) if order.settings.root_only else _measure_tree(order, recorder)
    except TooLargeError as error:
        run = order.outcome("refused", str(error))

    if order.keeps_tree and recorder.nodes:
        with closing(TreeWriter(folder.tree)) as writer:
            for node in recorder.nodes:
                writer.write(node)

    run = replace(run, peak_memory_mb=peak_memory_mb(), machine=describe_machine())
    folder.draft.write_bytes(pickle.dumps(run))
    folder.draft.replace(folder.run)
    os._exit(0)  # work that was left behind at the deadline is not worth waiting for


def _warm_up(settings: RunSettings) -> None:
    """Solve a tiny problem, so that imports and first calls are not timed. No user's class sees it."""
    if is_import_path(settings.bound):
        return
    options = settings.bound_options
    if is_cpa(settings.bound):
        options["separation"] = None
    solve(generate(_WARM_UP_ITEMS), settings.bound, bound_options=options, presolve=False)


def _measure_root(order: RunOrder) -> Run:
    """Compute the bound on the whole problem."""
    settings = order.settings
    root = root_bound(
        order.instance,
        settings.bound,
        time_limit=settings.limits.time_limit,
        bound_options=settings.bound_options,
    )
    return replace(
        order.outcome(root.status),
        upper_bound=root.upper_bound,
        root_bound=root.upper_bound,
        seconds=root.seconds,
        cuts=root.cuts,
        lp_iterations=root.lp_iterations,
        history=root.history,
    )


def _measure_tree(order: RunOrder, recorder: _RunRecorder) -> Run:
    """Solve the problem."""
    settings = order.settings.with_seed(order.seed)
    result = settings.solve(order.instance, order.start, callback=recorder.record_progress, listener=recorder)
    if result.upper_bound is not None:
        recorder.history.append((result.seconds, result.upper_bound))

    return replace(
        order.outcome(result.status.value),
        objective=result.objective,
        upper_bound=result.upper_bound,
        root_bound=result.root_bound,
        nodes=result.nodes,
        seconds=result.seconds,
        cuts=result.cuts,
        lp_iterations=result.lp_iterations,
        history=recorder.history,
    )


if __name__ == "__main__":
    main(RunFolder(Path(sys.argv[1])), parent=int(sys.argv[2]))
