"""`split`: it checks its arguments, presolves, searches, and says why if there is no split."""

import math
from collections.abc import Iterable
from functools import partial
from importlib import import_module

import numpy as np

from qkpbb.errors import check_number
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget, Callback, Limits
from qkpbb.search.log import ProgressTable
from qkpbb.tasks.split.clash import all_conditions, clash_among, clashing_conditions
from qkpbb.tasks.split.counting import why_impossible
from qkpbb.tasks.split.keeping import KeepLike, kept_teams
from qkpbb.tasks.split.outcome import split_of
from qkpbb.tasks.split.placements import StartLike, pins_of, start_of
from qkpbb.tasks.split.presolve import presolve
from qkpbb.tasks.split.problem import SplitProblem
from qkpbb.tasks.split.result import Split
from qkpbb.tasks.split.search import SplitSearch
from qkpbb.tasks.split.state import SplitState
from qkpbb.tasks.split.team_count import split_into_fewest


def split(
    problem: Instance,
    teams: int | Iterable[object] | None = None,
    everyone: bool = True,
    *,
    start: StartLike | None = None,
    keep: KeepLike | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    memory_limit: float | None = None,
    seed: int = 0,
    heuristics: bool = True,
    callback: Callback | None = None,
    verbose: bool = False,
) -> Split:
    """Put the items into teams. The problem's capacity and rules hold for each team.

    A pair earns only within a team. With neither a count nor a capacity, the teams' sizes are as equal
    as can be.

    Args:
        teams: their number, or a list with each one's capacity. Without it, a count must limit their size,
            and they are the fewest that hold everyone.
        everyone: with False, items may stay out.
        start: a valid split to begin from: a `Split`, a list of names or numbers for each team, each item's
            team, or a file that `--output` or `--table` wrote.
        keep: the team of each item that must be in a given one, by name or number. Teams count from 1.
            It may also be a file or a frame with a column `team`, such as `--table` writes.
        time_limit, gap, memory_limit, seed: as for `solve`.
        node_limit: for the search for the proof, and for the bound before it, whose work counts as nodes
            too. With 0, there is only the first local search.
        heuristics: with False there is no local search, and splits come from the proof alone.
        callback: gets a `Progress` several times a second. Return True to stop.
        verbose: print a progress table to standard error.

    Ctrl-C ends the run with the status "interrupted", the best split and a true bound.
    """
    limits = Limits(
        time_limit=time_limit, node_limit=node_limit, gap=gap, memory_limit=memory_limit
    ).checked()
    check_number("seed", seed, 0, whole=True)
    import_module("qkpbb.bounds.auto.depth_first.bound")  # any compiling happens before the clock starts
    exact_form(problem)  # refuses what is no Instance
    if keep is not None:
        keep = kept_teams(keep, problem)

    if teams is None:
        split_into = partial(
            split,
            problem,
            start=start,
            keep=keep,
            seed=seed,
            heuristics=heuristics,
            callback=callback,
            verbose=verbose,
        )
        return split_into_fewest(problem, split_into, everyone=everyone, keep=keep, limits=limits)

    budget = Budget(limits, callback)
    whole = SplitProblem.of(_with_matrix(problem), teams, everyone)
    if keep is not None:
        whole = whole.with_pins(pins_of(keep, problem, whole.team_count))
    first_teams = None if start is None else start_of(start, whole)
    table = ProgressTable()
    if verbose:
        budget.listeners.append(table.update)

    with budget.running():
        state = SplitState(presolve(whole), budget)
        cause = why_impossible(whole)
        if first_teams is not None:
            state.offer(state.presolved.blocks_of(first_teams))
        budget.watch(state)
        suspects = _search(state, budget, np.random.default_rng(seed), heuristics)
        if verbose and not cause:
            table.print_row(state.progress())

        budget.listeners.clear()  # what follows is no part of the search's table
        is_infeasible = state.is_solved and state.incumbent is None
        clashing = clashing_conditions(whole, suspects, budget) if is_infeasible else None
    return split_of(state, budget, cause, clashing)


def _with_matrix(problem: Instance) -> Instance:
    """Return the problem with its pair profits written out, if it has points in their place."""
    points = exact_form(problem).points
    if not points:
        return problem
    points.check_fits("a split")
    return with_form(problem, pairs=points.matrix)


def _search(state: SplitState, budget: Budget, rng: np.random.Generator, heuristics: bool) -> Ints:
    """Search until the best split is proven or the budget is spent.

    Return the conditions among which the clash lies, if there turns out to be no split.
    """
    search = SplitSearch(state, budget, rng, heuristics)
    search.begin()
    if state.incumbent is None and not state.is_over() and budget.nodes_left:
        suspects = clash_among(search.hardest_rules(), state.presolved, budget)
        if suspects is not None:
            state.tighten(-math.inf)
            return suspects
    search.finish()
    return all_conditions(state.presolved.original)
