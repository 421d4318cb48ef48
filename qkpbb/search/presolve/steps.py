"""The steps that come before the tree."""

from collections.abc import Callable
from functools import partial

from qkpbb.search.assembly import Search
from qkpbb.search.presolve.conflicts import rewrite_conflicts
from qkpbb.search.presolve.points.nodes import count_root_above_core
from qkpbb.search.presolve.points.step import reduce_to_core
from qkpbb.search.presolve.root import Root
from qkpbb.search.presolve.shrink import drop_useless_items, fix_by_bounds

PresolveStep = Callable[[Search], None]


def presolve(search: Search, root: Root) -> None:
    """Take each step in turn, until one solves the problem or leaves no subproblem to go on with."""
    for step in _steps_for(search, root):
        step(search)
        if search.state.is_solved or search.state.open_nodes.is_withheld:
            return


def _steps_for(search: Search, root: Root) -> list[PresolveStep]:
    """List the steps of this run. One that goes on from a checkpoint skips what is done."""
    is_on = bool(search.settings.presolve)
    is_fresh = search.state.is_fresh
    steps: list[PresolveStep] = []
    if root.quotas:
        steps.append(partial(reduce_to_core, quotas=root.quotas))
    elif is_on and is_fresh:
        steps.append(drop_useless_items)
    if is_fresh:
        steps.append(_find_first_solution)
    if is_on:
        steps.append(rewrite_conflicts)
    if not search.state.presolved:
        steps.append(fix_by_bounds)
    if root.quotas:
        steps.append(count_root_above_core)
    return steps


def _find_first_solution(search: Search) -> None:
    """Run the greedy and a short local search, since the later steps fix items against the incumbent."""
    if search.heuristics:
        search.heuristics.start(search.state.open_nodes.core.sub, search.budget)
