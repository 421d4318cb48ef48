"""From the state that a run ends in to its result."""

import math
from collections import Counter

import numpy as np

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.weights import plain
from qkpbb.result import Choice, Result, Status
from qkpbb.search.state import SearchState


def checked_choice(instance: Instance, items: list[int], value_found: float) -> Choice:
    """A solution is weighed and valued again here, exactly and from the user's own data."""
    problem = exact_form(instance)
    chosen = problem.mask(items)
    if not problem.fits(chosen):
        raise RuntimeError("a solution does not fit; this is a bug in qkpbb")
    value = problem.value(chosen)
    if value < value_found - (0 if problem.profit_step else 1e-9 * abs(value)):
        raise RuntimeError("a solution was valued wrongly; this is a bug in qkpbb")
    objective = value + problem.constant
    return Choice(
        objective=objective,
        weight=plain(problem.weights.total(chosen)) if problem.has_weights else None,
        items=items,
        names=None if instance.names is None else [instance.names[item] for item in items],
        cost=0 - objective if problem.minimize else None,
    )


def result_of(
    instance: Instance,
    state: SearchState,
    status: Status,
    bound: str,
    clash: list[str] | None,
    lists_solutions: bool,
) -> Result:
    incumbent, problem, solutions = state.incumbent, state.incumbent.problem, state.incumbent.solutions()
    choices = [checked_choice(instance, items.tolist(), value) for items, value in solutions]
    choices.sort(key=lambda choice: -choice.objective)
    last = state.progress()
    best, upper_bound, limits = next(iter(choices), None), last.upper_bound, None
    if best:
        upper_bound = best.objective if status is Status.OPTIMAL else max(best.objective, upper_bound)
        chosen = problem.mask(best.items)
        limits = [problem.rules[k].usage(chosen) for k in np.flatnonzero(~problem.rules.is_logical)] or None
    still_open, has_root = state.open_nodes.bound, state.root_bound not in (None, -math.inf)
    proven = sum(
        status is Status.OPTIMAL or still_open < incumbent.next_above(value) for _, value in solutions
    )
    return Result(
        status=status,
        objective=best and best.objective,
        upper_bound=upper_bound,
        minimize=problem.minimize,
        items=best.items if best else [],
        names=best.names if best else None if instance.names is None else [],
        weight=best and best.weight,
        limits=limits,
        clashing=clash,
        solutions=choices,
        proven_solutions=proven if lists_solutions else None,
        capacity=instance.capacity,
        n=instance.n,
        nodes=state.effort.nodes,
        seconds=state.seconds,
        bound=bound,
        presolve_fixed=state.presolve_fixed,
        presolve_seconds=state.presolve_seconds,
        root_bound=(state.root_bound or 0.0) + problem.constant if has_root else None,
        cuts=state.effort.cuts,
        lp_iterations=state.effort.lp_iterations,
        history=[*state.history, last],
        methods=shares_of(state.effort.methods),
    )


def shares_of(works: Counter[str]) -> dict[str, float]:
    total = sum(works.values())
    return {name: max(0.001, round(work / total, 3)) for name, work in works.most_common() if work}
