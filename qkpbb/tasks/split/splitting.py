"""`split`: it checks its arguments, and lets the local search and the bound take turns."""

import math
from collections.abc import Iterable
from importlib import import_module

import numpy as np

from qkpbb.errors import check_number
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.search.budget import Budget, Callback, Limits
from qkpbb.search.log import ProgressTable
from qkpbb.tasks.split.columns.bound import ColumnBound
from qkpbb.tasks.split.counting import first_bound, item_bounds, why_impossible
from qkpbb.tasks.split.local.restarts import LocalSearch
from qkpbb.tasks.split.outcome import split_of
from qkpbb.tasks.split.problem import SplitProblem
from qkpbb.tasks.split.result import Split
from qkpbb.tasks.split.state import SplitState


def split(
    problem: Instance,
    teams: int | Iterable[object],
    everyone: bool = True,
    *,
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
        teams: their number, or a list with each one's capacity.
        everyone: with False, items may stay out.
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

    budget = Budget(limits, callback)
    state = SplitState(SplitProblem.of(_with_matrix(problem), teams, everyone), budget)
    table = ProgressTable()
    if verbose:
        budget.listeners.append(table.update)

    with budget.running():
        cause = why_impossible(state.problem)
        if cause or problem.n == 0:
            _settle_without_search(state)
        else:
            budget.watch(state)
            _search(state, budget, np.random.default_rng(seed), heuristics)
            if verbose:
                table.print_row(state.progress())
    return split_of(state, budget, cause)


def _with_matrix(problem: Instance) -> Instance:
    """Return the problem with its pair profits written out, if it has points in their place."""
    points = exact_form(problem).points
    if not points:
        return problem
    points.check_fits("a split")
    return with_form(problem, pairs=points.matrix)


def _settle_without_search(state: SplitState) -> None:
    """Close a problem that has no split, or none but that in which all teams are empty."""
    state.offer([np.empty(0, np.int64)] * state.problem.team_count)
    state.tighten(-math.inf)


def _search(state: SplitState, budget: Budget, rng: np.random.Generator, heuristics: bool) -> None:
    """Search until the best split is proven or the budget is spent. The local search has the first turn."""
    local_search = LocalSearch(state, rng) if heuristics else None
    earnings = item_bounds(state.problem)
    state.tighten(first_bound(state.problem, earnings))
    bound = ColumnBound(state, budget, rng, first_duals=earnings, heuristics=heuristics)

    for _ in bound.turns():
        if local_search:
            for found in local_search.catch_up_with(bound.work):
                bound.learn_from(found)
    if local_search and not state.is_solved:
        local_search.finish()
