"""`solve` and `root_bound`: they check their arguments, call the engine, and finish its answer."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.registry import make_bound, note_idle_options, stated_options
from qkpbb.bounds.variant import label_of, resolve_root_variant, written_out
from qkpbb.errors import InputError
from qkpbb.formats.tree_file import TreeWriter
from qkpbb.problem.instance import Instance, chosen_in, exact_form
from qkpbb.problem.reductions import tighten, with_ranges
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Result, RootBound, Status
from qkpbb.runtime import clock
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.files import PathLike
from qkpbb.runtime.meter import Meter
from qkpbb.search.budget import Budget, Callback, Limits
from qkpbb.search.listeners import Listeners
from qkpbb.search.log import ProgressTable
from qkpbb.search.presolve.points.exactness import note_if_inexact
from qkpbb.search.run import run
from qkpbb.search.settings import Settings
from qkpbb.search.state import all_gains
from qkpbb.tasks.diagnosis.clash import clashing_rules
from qkpbb.tasks.diagnosis.surprises import note_surprises
from qkpbb.tasks.differing import DifferingChoices, needs_several_runs
from qkpbb.tasks.proof.attempt import provable_form, with_proof
from qkpbb.tasks.repair import repaired


def solve(
    instance: Instance,
    bound: object = "auto",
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
    branching: object = "auto",
    bound_options: Mapping[str, object] | None = None,
    start: Iterable[int] | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float = 60,
    proof: PathLike | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    proof_limit: float | None = 500,
    listener: object = None,
    selection: object = "auto",
    heuristic: object = None,
    tree: PathLike | None = None,
    differ_by: int | None = None,
    repair_start: bool = False,
    fixing: str = "auto",
    annealing: bool = True,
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
        selection: "plunge", "best-first", "depth-first", or a rule of your own. "auto" is best-first for
            "cpaK", and plunges for the other bounds.
        fixing: how a bound fixes items: "none", "reduced-cost" or "probing". "auto" is the best that it has.
        annealing: with False, solutions come from the greedy and local search alone.
        heuristic: one of your own, besides those that `heuristics` turns on.
        bound_options: for "lp" and "cpaK", or the arguments of your bound's class.
        start: a known solution, as item numbers, names or a mask.
        repair_start: if the start does not fit, begin from the nearest choice that does, with a note.
        checkpoint: a file to continue from, and to save to every `checkpoint_every` seconds and at the end.
        proof: a file for a proof that `qkpbb.verify` checks. `result.proof` says whether it was written.
        proof_limit: give the proof up once it has this many MB.
        listener: an object with any of `on_node`, which gets each `TreeNode`; `on_solution`, which gets each
            better `Choice`; `on_scores`, which gets strong branching's `BranchingScores`; and `on_answer`,
            which gets the result before its proof is written.
        tree: a CSV file for a row about each node, which `plot_tree` draws.
        callback: gets a `Progress` several times a second. Return True to stop.
        verbose: print a progress table to standard error.

    Ctrl-C ends the run with the status "interrupted".
    """
    limits = Limits(
        time_limit=time_limit, node_limit=node_limit, gap=gap, memory_limit=memory_limit
    ).checked()
    settings = Settings(
        bound=bound,
        bound_options=bound_options,
        solutions=solutions,
        presolve=presolve,
        heuristics=heuristics,
        annealing=annealing,
        fixing=fixing,
        branching=branching,
        selection=selection,
        heuristic=heuristic,
        seed=seed,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
    ).resolved()
    listeners = Listeners.of(listener)
    if tree is not None and checkpoint is not None:
        raise InputError("a checkpoint keeps no parents of nodes, so a tree cannot be recorded with one")
    is_differing = needs_several_runs(instance, settings, differ_by, has_tree=tree is not None)
    items = None if start is None else np.flatnonzero(chosen_in(instance, start)).tolist()

    budget = Budget(limits, callback)
    with budget.running(catch_kill=checkpoint is not None):
        note_if_inexact(instance)
        if proof is not None:
            instance = provable_form(instance, settings, proof, proof_limit)
        if repair_start and items is not None:
            items = repaired(instance, items, budget)
        table = _progress_table(budget, listeners) if verbose else None

        with _recording(tree, budget, listeners):
            if differ_by is not None and is_differing:
                result = DifferingChoices(instance, settings, budget, int(differ_by)).find(items, listeners)
            else:
                result = run(instance, settings, budget, items, listeners)
        budget.listeners.clear()  # what follows is no part of the search's table, tree or checkpoint
        if table:
            table.print_row(result.history[-1])

        result = _diagnosed(instance, replace(result, bound=label_of(bound)), budget)
        listeners.answer(result)
        if proof is not None:
            result = with_proof(instance, result, settings, budget, listeners, proof, proof_limit)
    return _after_ctrl_c(result) if budget.got_signal else result


def _progress_table(budget: Budget, listeners: Listeners) -> ProgressTable:
    table = ProgressTable()
    budget.listeners.append(table.update)
    listeners.note.append(table.note)
    return table


@contextmanager
def _recording(path: PathLike | None, budget: Budget, listeners: Listeners) -> Iterator[None]:
    """Write each node to the file of the tree meanwhile, if there is one."""
    if path is None:
        yield
        return
    with closing(TreeWriter(path)) as writer:
        listeners.node.append(writer.write)
        budget.listeners.append(lambda _: writer.flush())
        yield


def _diagnosed(problem: Instance, result: Result, budget: Budget) -> Result:
    """Add the rules that clash, if there is no solution, and log the notes that the answer calls for."""
    if result.status is Status.INFEASIBLE:
        started = clock.now()
        clashing = clashing_rules(problem, budget)
        result = replace(result, clashing=clashing, seconds=result.seconds + clock.now() - started)
    note_surprises(problem, result, budget)
    return result


def _after_ctrl_c(result: Result) -> Result:
    """Make the result say that Ctrl-C has come. Even one that came too late must end a loop of solves."""
    if Status.INTERRUPTED in (result.status, result.proof):
        return result
    if result.status is Status.INFEASIBLE:  # there is no bound to go with another status
        raise KeyboardInterrupt
    return replace(result, status=Status.INTERRUPTED)


def root_bound(
    instance: Instance,
    bound: object = "auto",
    *,
    time_limit: float | None = None,
    bound_options: Mapping[str, object] | None = None,
) -> RootBound:
    """Evaluate one bound on the whole problem. The value is valid also if time runs out."""
    exact_form(instance)  # it refuses what is no problem
    limits = Limits(time_limit=time_limit).checked()
    name, options = resolve_root_variant(bound, bound_options)
    method = make_bound(name, options)
    note_idle_options(name, options, is_in_tree=False)

    budget = Budget(limits)
    evaluation = Evaluation(value=math.inf)
    with budget.running():
        root = with_ranges(Subproblem.of(instance))
        if root.n and tighten(root) is not None:
            with suppress(DeadlinePassed):
                evaluation = method.evaluate(root, -math.inf, Meter(budget), None)
        ended = clock.now()

    value = float(evaluation.value)
    has_failed = not math.isfinite(value)
    if has_failed:
        value = all_gains(root)
    status = "not_converged" if root.n and (has_failed or not evaluation.converged) else "finished"
    if budget.passed():
        value = min(value, all_gains(root))
        status = budget.reason.value

    history = [(clock.reading_at(moment), so_far) for moment, so_far in evaluation.history or ()]
    history.append((ended, value))
    return RootBound(
        bound=label_of(bound),
        variant=written_out(name, stated_options(name, options, is_in_tree=False)),
        status=status,
        upper_bound=value + instance.constant,
        seconds=ended - budget.started,
        rounds=evaluation.rounds,
        cuts=evaluation.cuts,
        lp_iterations=evaluation.lp_iterations,
        history=[(moment - budget.started, so_far + instance.constant) for moment, so_far in history],
    )
