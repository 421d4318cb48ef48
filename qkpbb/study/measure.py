"""What the process of one run does: it solves its problem, and writes down the figures."""

import math
import pickle
from contextlib import closing
from dataclasses import replace

import numpy as np

from qkpbb.api import solve
from qkpbb.bounds.registry import is_cpa
from qkpbb.errors import TooLargeError
from qkpbb.formats.tree_file import TreeWriter
from qkpbb.plug_ins import is_import_path
from qkpbb.problem.generator import generate
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.result import Progress, Result, TreeNode
from qkpbb.runtime.arrays import Ints
from qkpbb.study import parameters
from qkpbb.study.machine import describe_machine, peak_memory_mb
from qkpbb.study.order import RunFolder, RunOrder
from qkpbb.study.permutation import order_of, permuted
from qkpbb.study.record import History, Run
from qkpbb.study.settings import RunSettings

_WARM_UP_ITEMS = 8


class _RunRecorder:
    """Listens to a search, and keeps its first nodes and the history of its upper bound."""

    def __init__(self) -> None:
        self.nodes: list[TreeNode] = []
        self.history: History = []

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


def measure(order: RunOrder, folder: RunFolder) -> None:
    """Carry out the order, and leave the outcome in the folder."""
    item_order = order_of(order.blank.permutation, order.instance.n)
    problem = permuted(order.instance, item_order) if order.blank.permutation else order.instance
    warm_up(order.settings)  # after a fork too, since the first use of each page of memory is slow

    recorder = _RunRecorder()
    folder.started.touch()
    try:
        if order.settings.root_only:
            run = _measure_root(order, problem)
        else:
            run = _measure_tree(order, problem, item_order, recorder)
    except TooLargeError as error:
        run = order.outcome("refused", str(error))

    if order.keeps_tree and recorder.nodes:
        with closing(TreeWriter(folder.tree)) as writer:
            for node in recorder.nodes:
                writer.write(node)

    run = replace(run, peak_memory_mb=peak_memory_mb(), machine=describe_machine())
    folder.draft.write_bytes(pickle.dumps(run))
    folder.draft.replace(folder.run)


def warm_up(settings: RunSettings) -> None:
    """Solve a tiny problem, so that imports and first calls are not timed. No user's class sees it."""
    if is_import_path(settings.bound):
        return
    options = settings.bound_options
    if is_cpa(settings.bound):
        options["separation"] = None
    solve(generate(_WARM_UP_ITEMS), settings.bound, bound_options=options, presolve=False)


def _measure_root(order: RunOrder, problem: Instance) -> Run:
    """Compute the bound on the whole problem."""
    root = order.settings.root_bound(problem)
    return replace(
        order.outcome(root.status),
        upper_bound=root.upper_bound,
        root_bound=root.upper_bound,
        seconds=root.seconds,
        cuts=root.cuts,
        lp_iterations=root.lp_iterations,
        evaluations=1,
        history=root.history,
    )


def _measure_tree(order: RunOrder, problem: Instance, item_order: Ints, recorder: _RunRecorder) -> Run:
    """Solve the problem, whose items are in this order."""
    settings = order.settings.with_seed(order.blank.seed)
    start = None if order.start is None else np.isin(item_order, order.start)
    result = settings.solve(problem, start, callback=recorder.record_progress, listener=recorder)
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
        evaluations=result.evaluations,
        items=_items_mapped_back(order.instance, item_order, result),
        history=recorder.history,
        incumbents=_incumbents(result),
    )


def _items_mapped_back(original: Instance, item_order: Ints, result: Result) -> list[int] | None:
    """Return the answer in the problem's own numbers, after checking that it holds there."""
    if result.objective is None:
        return None
    problem = exact_form(original)
    items = np.sort(item_order[result.items])
    chosen = problem.mask(items)
    value = problem.value(chosen) + problem.constant
    if not (problem.fits(chosen) and math.isclose(value, result.objective, abs_tol=1e-9)):
        raise AssertionError("the answer does not hold in the problem's own order of the items")
    return items.tolist()


def _incumbents(result: Result) -> History:
    """Return the moment and the value of each better solution."""
    first_moments: dict[float, float] = {}
    for progress in result.history:
        if progress.objective is not None:
            first_moments.setdefault(progress.objective, progress.seconds)
    return [(moment, value) for value, moment in first_moments.items()]
