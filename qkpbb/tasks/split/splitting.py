"""`split`: it checks its arguments, presolves, searches, and says why if there is no split."""

import math
from collections.abc import Iterable
from functools import partial
from importlib import import_module

import numpy as np

from qkpbb.errors import check_number
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.runtime.arrays import Ints
from qkpbb.runtime.garbage import without_garbage_collection
from qkpbb.search.budget import Budget, Callback, Limits
from qkpbb.search.log import ProgressTable
from qkpbb.tasks.split.balance_bound import balance_bound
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
from qkpbb.tasks.split.team_count import fewest_teams, with_more_teams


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
        teams: their number, or a list with each one's capacity, which counts heads if there are no weights.
            Without it, a count must limit their size, and they are the fewest that hold everyone.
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
    budget = Budget(limits, callback)
    whole = _teams_to_fill(_with_matrix(problem), teams, everyone, keep)
    first_teams = None if start is None else start_of(start, whole)
    table = ProgressTable()
    if verbose:
        budget.listeners.append(table.update)

    with budget.running():
        search = partial(_search, budget=budget, rng=np.random.default_rng(seed), heuristics=heuristics)
        state, suspects = search(whole, first_teams)
        if teams is None and _is_infeasible(state):
            for larger in with_more_teams(whole, suspects, budget):
                later, _ = search(larger, None)
                if not _is_infeasible(later):
                    state = later
                    break

        cause = why_impossible(state.presolved.original)
        if verbose and not cause:
            table.print_row(state.progress())
        budget.listeners.clear()  # what follows is no part of the search's table
        clashing = clashing_conditions(whole, suspects, budget) if _is_infeasible(state) else None
    with without_garbage_collection():  # a large split makes several objects for each team
        return split_of(state, budget, cause, clashing)


def _teams_to_fill(problem: Instance, teams: object, everyone: bool, keep: KeepLike | None) -> SplitProblem:
    """Check the arguments that describe the teams, and return the problem with them."""
    kept = None if keep is None else kept_teams(keep, problem)
    if teams is None:
        teams = fewest_teams(problem, everyone, kept)
    whole = SplitProblem.of(problem, teams, everyone)
    if kept is None:
        return whole
    return whole.with_pins(pins_of(kept, problem, whole.team_count))


def _with_matrix(problem: Instance) -> Instance:
    """Return the problem with its pair profits written out, if it has points in their place."""
    points = exact_form(problem).points
    if not points:
        return problem
    points.check_fits("a split")
    return with_form(problem, pairs=points.matrix)


def _search(
    problem: SplitProblem,
    start: list[Ints] | None,
    *,
    budget: Budget,
    rng: np.random.Generator,
    heuristics: bool,
) -> tuple[SplitState, Ints]:
    """Search until the best split is proven or the budget is spent.

    Return the last state, and the conditions among which the clash lies if there turns out to be no split.
    """
    state = SplitState(presolve(problem), budget)
    state.tighten(balance_bound(problem))
    if start is not None:
        state.offer(state.presolved.blocks_of(start))
    budget.watch(state)

    search = SplitSearch(state, budget, rng, heuristics)
    search.begin()
    if state.incumbent is None and not state.is_over() and budget.nodes_left:
        suspects = clash_among(search.hardest_rules(), state.presolved, budget)
        if suspects is not None:
            state.tighten(-math.inf)
            return state, suspects
    search.finish()
    return state, all_conditions(problem)


def _is_infeasible(state: SplitState) -> bool:
    """Tell whether it is proven that there is no split."""
    return state.is_solved and state.incumbent is None
