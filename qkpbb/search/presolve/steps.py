"""The steps that come before the tree."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from qkpbb.search.assembly import Search
from qkpbb.search.presolve.conflicts import rewrite_conflicts
from qkpbb.search.presolve.points.nodes import count_root_above_core
from qkpbb.search.presolve.points.step import reduce_to_core
from qkpbb.search.presolve.root import Root
from qkpbb.search.presolve.shrink import drop_useless_items, fix_by_bounds

PresolveStep = Callable[[Search], None]


@dataclass(frozen=True)
class StepParameters:
    """Tuned on generated problems of 20 to 50 items."""

    # `auto` solves so few items without rules sooner than the annealer improves on the greedy choice.
    max_items_for_greedy_alone: int = 50


PARAMETERS = StepParameters()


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
    if not search.heuristics:
        return
    core = search.state.open_nodes.core.sub
    is_small = core.n <= PARAMETERS.max_items_for_greedy_alone and core.rules is None
    is_solved_soon = is_small and search.settings.bound == "auto" and search.budget.nodes_left > 0
    search.heuristics.start(core, search.budget, is_any_solution_enough=is_solved_soon)
