"""A run from start to end: heuristics, presolve, search."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qkpbb.bounds.names import bound_name
from qkpbb.errors import InputError, check_number
from qkpbb.problem.instance import Instance, chosen_in, exact_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Progress, Result, Status
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.files import PathLike
from qkpbb.runtime.pools import check_dask_installed
from qkpbb.runtime.signals import catching_interrupts
from qkpbb.runtime.threads import blas_threads
from qkpbb.search.checkpoint import lacks_products
from qkpbb.search.listening import attach, check_listener, recording
from qkpbb.search.outcome import result_of
from qkpbb.search.parallel import search_in_parallel
from qkpbb.search.presolve.conflicts import rewrite_conflicts
from qkpbb.search.presolve.plans import plan_for
from qkpbb.search.presolve.points.core import Shrinking, plan_points, without_pairs
from qkpbb.search.presolve.points.quotas import Quotas
from qkpbb.search.presolve.products import Products
from qkpbb.search.presolve.shrink import drop_useless_items
from qkpbb.search.run import Run
from qkpbb.search.settings import Settings
from qkpbb.tasks.clash import clashing_rules
from qkpbb.tasks.differing import Differing, check_differing
from qkpbb.tasks.proof.attempt import check_provable, with_proof
from qkpbb.tasks.repair import repaired
from qkpbb.tasks.surprises import note_surprises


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
    presolve: bool | str = True,
    heuristics: bool = True,
    branching: Any = "auto",
    bound_options: Mapping[str, Any] | None = None,
    start: Iterable[int] | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float = 60,
    proof: PathLike | None = None,
    callback: Callable[[Progress], Any] | None = None,
    verbose: bool = False,
    proof_limit: float | None = 500,
    listener: Any = None,
    selection: Any = "plunge",
    heuristic: Any = None,
    tree: PathLike | None = None,
    differ_by: int | None = None,
    repair_start: bool = False,
) -> Result:
    """Find the best choice of items and prove it, or stop at a limit with a true upper bound.

    Args:
        bound: "auto", "bc", "lp", "cpaK", "hrw", "sdp", "module:Class", or a bound of your own. A name
            may carry options, as in "cpa5+branching=strong".
        solutions: find so many of the best choices, for `result.solutions`.
        differ_by: each of those choices differs from all earlier ones in at least so many items. A swap
            counts as two.
        time_limit: in seconds. Like `node_limit`, it counts from this call, also after a checkpoint.
        gap: stop once (upper bound - objective) / objective is this small.
        memory_limit: in MB, for this process and its local workers.
        threads: for the linear algebra of large nodes, and for the tree of "auto".
        workers, scheduler: share the tree among local processes, or a Dask cluster at this address.
        presolve: with "full", other bounds shrink even a small problem for a named one.
        branching: "auto" takes a bound's advice. Or "common", "most-fractional", "pseudocost", "strong", or
            a rule of your own.
        selection: "plunge", "best-first", "depth-first", or a rule of your own.
        heuristic: one of your own, besides those that `heuristics` turns on.
        bound_options: for "lp" and "cpaK", or the arguments of your bound's class.
        start: a known solution, as item numbers, names or a mask.
        repair_start: if the start does not fit, begin from the nearest choice that does, with a note.
        checkpoint: a file to continue from, and to save to every `checkpoint_every` seconds and at the end.
        proof: a file for a proof that `qkpbb.verify` checks. `result.proof` says whether it was written.
        proof_limit: give the proof up once it has this many MB.
        listener: an object with any of `on_node`, which gets each `TreeNode`; `on_solution`, which gets each
            better `Choice`; and `on_answer`, which gets the result before its proof is written.
        tree: a CSV file for a row about each node, which `plot_tree` draws.
        callback: gets a `Progress` several times a second. Return True to stop.
        verbose: print a progress table to standard error.

    Ctrl-C ends the run with the status "interrupted".
    """
    settings = Settings(
        bound=bound, bound_options=bound_options, time_limit=time_limit, node_limit=node_limit,
        gap=gap, memory_limit=memory_limit, threads=threads, workers=workers, scheduler=scheduler, seed=seed,
        presolve=presolve, heuristics=heuristics, branching=branching, selection=selection,
        heuristic=heuristic,
    ).spelled_out()  # fmt: skip
    check_listener(listener)
    if tree is not None and checkpoint is not None:
        raise InputError("a checkpoint keeps no parents of nodes, so a tree cannot be recorded with one")
    check_number("solutions", solutions, 1, whole=True)
    check_number("checkpoint_every", checkpoint_every, 0)
    if scheduler is not None:
        check_dask_installed()
    if proof is not None:
        check_provable(proof, proof_limit, solutions)
    if differ_by is not None:
        check_differing(instance, differ_by, solutions, checkpoint=checkpoint, tree=tree)
    items = None if start is None else np.flatnonzero(chosen_in(instance, start)).tolist()
    with catching_interrupts(catch_kill=checkpoint is not None) as interrupts, blas_threads(1):
        started, wanted = time.perf_counter(), int(solutions or 1)
        if repair_start and items is not None:
            items = repaired(instance, items, time_limit, solve)
        if differ_by is not None and differ_by > 1 and wanted > 1:
            search = partial(solve, **vars(settings), verbose=verbose)
            seconds = time_limit and Deadline(time_limit, started).remaining()
            differing = Differing(search, interrupts, seconds, node_limit, callback)
            result = differing.run(instance, wanted, int(differ_by), items, listener)
        else:
            instance, quotas = plan_points(
                instance, _need_of_all_pairs(instance, settings, checkpoint, proof)
            )
            root = (
                without_pairs(instance, wanted)
                if quotas
                else _root_of(instance, wanted, settings, checkpoint)
            )
            run = Run(
                instance, root, started, settings, items, checkpoint, checkpoint_every, verbose, callback
            )
            interrupts.stop_by(run.interrupt)
            attach(listener, run, instance)
            with recording(tree, run, instance):
                shrunk_first = _work(run, quotas)
            result = _ended(run, instance, solutions is not None, shrunk_first)
        result = replace(result, bound=bound_name(bound))  # as the user spelled it
        if hasattr(listener, "on_answer"):
            listener.on_answer(result)
        if proof is not None:
            result = with_proof(result, run, proof, proof_limit)
    return _interrupted(result) if interrupts.has_come else result


def _work(run: Run, quotas: Quotas | None) -> bool:
    """Whether other bounds shrank the problem before the search."""
    if run.settings.presolve and run.is_fresh and not quotas:
        drop_useless_items(run.state)
    if quotas and not Shrinking(run, quotas).run():
        return True
    if run.heuristics and run.is_fresh:
        run.heuristics.start(run.state.open_nodes.core.sub, run.monitor.meter)
    has_used_bounds = _presolve(run)
    _search(run)
    return has_used_bounds or quotas is not None


def _ended(run: Run, instance: Instance, lists_solutions: bool, shrunk_first: bool) -> Result:
    run.finish()
    clash = clashing_rules(instance, run.monitor, solve)
    result = result_of(
        instance, run.state, run.monitor.status, bound_name(run.settings.bound), clash, lists_solutions
    )
    note_surprises(instance, result, run.monitor.meter.remaining(), solve)
    return replace(result, shrunk_first=None if run.settings.bound == "auto" else shrunk_first)


def _interrupted(result: Result) -> Result:
    """Ctrl-C may come too late to stop anything, and must still end a loop of solves."""
    if Status.INTERRUPTED in (result.status, result.proof):
        return result
    if result.status is Status.INFEASIBLE:  # there is no bound to go with another status
        raise KeyboardInterrupt
    return replace(result, status=Status.INTERRUPTED)


def _need_of_all_pairs(instance: Instance, settings: Settings, checkpoint: Any, proof: Any) -> str | None:
    needs = {
        "a checkpoint": checkpoint is not None,
        "a proof": proof is not None,
        "a search without presolve": plan_for(settings, exact_form(instance).n) is None,
    }
    return next((purpose for purpose, applies in needs.items() if applies), None)


def _root_of(instance: Instance, wanted: int, settings: Settings, checkpoint: PathLike | None) -> Subproblem:
    stored = None if checkpoint is None else lacks_products(checkpoint)
    is_wanted = settings.presolve if stored is None else stored
    products = Products.among(exact_form(instance), wanted) if is_wanted else None
    return products.root_without(instance, wanted) if products else Subproblem.of(instance, wanted)


def _presolve(run: Run) -> bool:
    """Whether it has used bounds."""
    state = run.state
    if run.settings.presolve:
        rewrite_conflicts(state)
    if state.presolved or not (plan := plan_for(run.settings, state.open_nodes.core.sub.n)):
        state.presolved = True  # a later run must not give up this tree
        return False
    state.presolved = plan(run)
    run.note(f"presolve fixed {state.presolve_fixed} items in {state.presolve_seconds:.2f} s")
    return True


def _search(run: Run) -> None:
    if run.methods.is_shared(run.state.open_nodes.core.sub):
        search_in_parallel(run.tree, run.methods, run.settings.helpers, run.monitor)
    else:
        run.tree.search(run.monitor.should_stop)
