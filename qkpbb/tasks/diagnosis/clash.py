"""Find a few rules that cannot hold together.

This is a deletion filter: leave rules out as long as the problem stays infeasible, at first half of them at
a time, then a quarter, and in the end one by one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.result import Status
from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget
from qkpbb.search.run import run
from qkpbb.search.settings import DEFAULT_SETTINGS


@dataclass(frozen=True)
class ClashParameters:
    """How much the search for a clash may cost. Set by hand."""

    seconds: float = 2.0  # in all
    nodes: int = 30  # for each trial
    max_named: int = 20  # a longer list of rules would explain nothing


PARAMETERS = ClashParameters()


def clashing_rules(problem: Instance, budget: Budget) -> list[str] | None:
    """Name a few rules of an infeasible problem that cannot hold together. None if no few are found."""
    exact = exact_form(problem)
    budget = budget.aside(seconds=PARAMETERS.seconds)
    without_profits = Instance(sparse.coo_array((exact.n, exact.n)))
    names = list(exact.rules.names)
    capacity_number = len(names)  # the capacity counts as one more rule
    if exact.capacity is not None:
        names.append("capacity")

    def is_infeasible(numbers: Ints) -> bool:
        part = with_form(
            without_profits,
            weights=exact.weights,
            capacity=exact.capacity if capacity_number in numbers else None,
            rules=exact.rules.take(numbers[numbers < capacity_number]),
        )
        return run(part, DEFAULT_SETTINGS, budget.aside(nodes=PARAMETERS.nodes)).status is Status.INFEASIBLE

    kept = np.arange(len(names))
    chunk = len(kept)
    while chunk > 1 and not budget.passed():
        chunk = (chunk + 1) // 2
        for start in reversed(range(0, len(kept), chunk)):
            if budget.passed():
                break
            rest = np.delete(kept, slice(start, start + chunk))
            if is_infeasible(rest):
                kept = rest

    if len(kept) > PARAMETERS.max_named:
        return None
    return [names[number] for number in kept]
