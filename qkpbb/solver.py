"""A run from start to end: heuristics, presolve, search."""

import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from qkpbb.bounds.names import bound_name, canonical
from qkpbb.bounds.protocol import Bound
from qkpbb.errors import InputError, check_number
from qkpbb.heuristics.incumbent import Incumbent
from qkpbb.heuristics.schedule import Heuristics
from qkpbb.presolve.clash import Unexplained, clashing_rules
from qkpbb.presolve.conflicts import rewrite_conflicts
from qkpbb.presolve.plans import plan_for
from qkpbb.presolve.shrink import drop_useless_items
from qkpbb.problem.instance import Instance, exact_form, faults_of
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Progress, Result, Status
from qkpbb.runtime.files import PathLike
from qkpbb.runtime.pools import check_dask_installed
from qkpbb.runtime.signals import on_interrupt
from qkpbb.runtime.threads import blas_threads
from qkpbb.search.checkpoint import Checkpoint
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.log import ProgressTable
from qkpbb.search.monitor import Monitor
from qkpbb.search.outcome import result_of
from qkpbb.search.parallel import is_shared, search_in_parallel
from qkpbb.search.settings import Settings
from qkpbb.search.state import SearchState
from qkpbb.search.tree import search

_NODES_FOR_A_CLASH = 30


def solve(
    instance: Instance,
    bound: Any = "auto",
    *,
    solutions: int | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    memory_limit: float | None = None,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    presolve: bool = True,
    heuristics: bool = True,
    branching: str = "auto",
    bound_options: Mapping[str, Any] | None = None,
    start: Iterable[int] | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float = 60,
    callback: Callable[[Progress], Any] | None = None,
    verbose: bool = False,
) -> Result:
    """Find the best choice of items and prove it, or stop at a limit with a true upper bound.

    Args:
        bound: "auto", "bc", "lp", "cpaK", "hrw", "sdp", "module:Class", or a bound of your own.
        solutions: find so many of the best choices, for `result.solutions`.
        time_limit: in seconds. Like `node_limit`, it counts from this call, also after a checkpoint.
        gap: stop once (upper bound - objective) / objective is this small.
        memory_limit: in MB, for this process and its local workers.
        threads: for the linear algebra of large nodes, and for the tree of "auto".
        workers, scheduler: share the tree among local processes, or a Dask cluster at this address.
        branching: "auto" takes a bound's advice; "common" uses one rule for every bound.
        bound_options: for "lp" and "cpaK", or the arguments of your bound's class.
        start: the item numbers of a known solution.
        checkpoint: a file to continue from, and to save to every `checkpoint_every` seconds and at the end.
        callback: gets a `Progress` several times a second. Return True to stop.
        verbose: print a progress table to standard error.

    Ctrl-C ends the run with the status "interrupted".
    """
    settings = Settings(
        bound=canonical(bound), bound_options=bound_options, time_limit=time_limit, node_limit=node_limit,
        gap=gap, memory_limit=memory_limit, threads=threads, workers=workers, scheduler=scheduler, seed=seed,
        presolve=presolve, heuristics=heuristics, branching=branching, callback=callback,
    )  # fmt: skip
    check_number("solutions", solutions, 1, whole=True)
    problem, wanted = exact_form(instance), int(solutions or 1)
    check_number("checkpoint_every", checkpoint_every, 0)
    if scheduler is not None:
        check_dask_installed()
    tree_bound = settings.make_bound()
    with blas_threads(1):
        chores: list[Callable[[], None]] = []
        started, root = time.perf_counter(), Subproblem.of(instance, wanted)
        saved = None if checkpoint is None else Checkpoint(checkpoint, checkpoint_every, instance, root)
        resumed = saved.load() if saved else None
        state = resumed or SearchState.at_root(root, Incumbent(problem, wanted), started)
        if start is not None:
            _begin_from(start, instance, state.incumbent)
        if saved:
            if not resumed:
                saved.save(state)
            chores.append(partial(saved.save_if_due, state))
        table = ProgressTable(state) if verbose else None
        if table:
            chores.append(table.update)
        monitor = Monitor(state, settings, chores, started)
        with on_interrupt(partial(monitor.stop, Status.INTERRUPTED), catch_kill=saved is not None):
            _run(state, tree_bound, settings, monitor, table, is_fresh=not resumed)
            if saved:
                saved.try_to_save(state)
            if table:
                table.print_row()
            clash = None
            if monitor.status is Status.INFEASIBLE and not isinstance(instance, Unexplained):
                clash = clashing_rules(instance, _is_infeasible, monitor.deadline)
            return result_of(instance, state, monitor.status, bound_name(bound), clash, solutions is not None)


def _is_infeasible(instance: Instance, seconds: float) -> bool:
    return solve(instance, node_limit=_NODES_FOR_A_CLASH, time_limit=seconds).status is Status.INFEASIBLE


def _run(
    state: SearchState,
    bound: Bound,
    settings: Settings,
    monitor: Monitor,
    table: ProgressTable | None,
    is_fresh: bool,
) -> None:
    heuristics = Heuristics(state.incumbent, settings.seed) if settings.heuristics else None
    evaluator = Evaluator(bound, state, heuristics, monitor.deadline)
    if settings.presolve and is_fresh:
        drop_useless_items(state)
    if heuristics and is_fresh:
        heuristics.start(state.frontier.core.sub, monitor.deadline)
    if settings.presolve:
        rewrite_conflicts(state)
    if settings.presolve and not state.presolved:
        state.presolved = plan_for(settings, is_fresh).run(evaluator, monitor.should_stop)
        if table:
            table.note(f"presolve fixed {state.presolve_fixed} items in {state.presolve_seconds:.2f} s")
    else:
        state.presolved = True  # a later run must not give up this tree
    if is_shared(settings, state.frontier.core):
        search_in_parallel(evaluator, settings, monitor)
    else:
        search(evaluator, settings.takes_advice, monitor.should_stop)


def _begin_from(start: Iterable[int], instance: Instance, incumbent: Incumbent) -> None:
    items = list(start)
    if faults := faults_of(instance, items):
        raise InputError(f"the start is infeasible: {faults[0]}")
    incumbent.adopt_listed(items)
