"""From the state that a run ends in to its result."""

import math
from collections import Counter

import numpy as np

from qkpbb.plug_ins import name_of
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.weights import plain
from qkpbb.result import Choice, Result, Status
from qkpbb.search.budget import Budget
from qkpbb.search.settings import Settings
from qkpbb.search.state import SearchState

_DECIMAL_TOLERANCE = 1e-9  # relative; the manual promises it for decimal profits
_LEAST_SHARE_SHOWN = 0.001


def result_of(problem: Instance, settings: Settings, state: SearchState, budget: Budget) -> Result:
    """Describe what a run has found, in the user's terms."""
    exact = exact_form(problem)
    status = _status_of(state, budget)
    choices = [checked_choice(problem, items.tolist(), value) for items, value in state.incumbent.solutions()]
    choices.sort(key=lambda choice: -choice.objective)
    last = state.progress()

    best = choices[0] if choices else None
    upper_bound = last.upper_bound
    names: list[str] | None = None if problem.names is None else []
    limits = None
    if best:
        upper_bound = best.objective if status is Status.OPTIMAL else max(best.objective, upper_bound)
        names = best.names
        chosen = exact.mask(best.items)
        limits = [exact.rules[k].usage(chosen) for k in np.flatnonzero(~exact.rules.is_logical)]

    root_bound = None
    if state.root_bound is not None and state.root_bound > -math.inf:
        root_bound = state.root_bound + exact.constant

    return Result(
        status=status,
        objective=best.objective if best else None,
        upper_bound=upper_bound,
        minimize=exact.minimize,
        items=best.items if best else [],
        names=names,
        weight=best.weight if best else None,
        limits=limits or None,
        solutions=choices,
        proven_solutions=None if settings.solutions is None else _count_proven(state),
        capacity=problem.capacity,
        n=problem.n,
        nodes=state.effort.nodes,
        evaluations=state.effort.evaluations,
        seconds=state.seconds,
        bound=name_of(settings.bound),
        variant=settings.variant,
        shrunk_first=None if settings.bound == "auto" else state.was_shrunk_by_bounds,
        presolve_fixed=state.presolve_fixed,
        presolve_seconds=state.presolve_seconds,
        root_bound=root_bound,
        cuts=state.effort.cuts,
        lp_iterations=state.effort.lp_iterations,
        history=[*state.history, last],
        methods=shares_of(state.effort.methods),
    )


def checked_choice(problem: Instance, items: list[int], value_found: float) -> Choice:
    """Weigh and value a solution again, exactly and from the user's own data."""
    exact = exact_form(problem)
    chosen = exact.mask(items)
    if not exact.fits(chosen):
        raise RuntimeError("a solution does not fit; this is a bug in qkpbb")
    value = exact.value(chosen)
    tolerance = 0 if exact.profit_step else _DECIMAL_TOLERANCE * abs(value)
    if value < value_found - tolerance:
        raise RuntimeError("a solution was valued wrongly; this is a bug in qkpbb")

    objective = value + exact.constant
    return Choice(
        objective=objective,
        weight=plain(exact.weights.total(chosen)) if exact.has_weights else None,
        items=items,
        names=None if problem.names is None else [problem.names[item] for item in items],
        cost=0 - objective if exact.minimize else None,
    )


def shares_of(work_by_method: Counter[str]) -> dict[str, float]:
    """Return each method's share of the work, the largest first."""
    total = sum(work_by_method.values())
    return {
        name: max(_LEAST_SHARE_SHOWN, round(work / total, 3))
        for name, work in work_by_method.most_common()
        if work
    }


def _status_of(state: SearchState, budget: Budget) -> Status:
    """This is the only place where a search is called optimal: when no open node can beat the incumbent."""
    if not state.is_solved:
        return budget.reason
    return Status.INFEASIBLE if state.incumbent.items is None else Status.OPTIMAL


def _count_proven(state: SearchState) -> int:
    """Return how many of the best solutions no open node can beat."""
    incumbent = state.incumbent
    solutions = incumbent.solutions()
    if state.is_solved:
        return len(solutions)
    open_bound = state.open_nodes.bound
    return sum(1 for _, value in solutions if open_bound < incumbent.next_above(value))
