"""Find a few rules that cannot hold together.

This is a deletion filter: leave rules out as long as the problem stays infeasible, at first half of them at
a time, then a quarter, and in the end one by one.
"""

from collections.abc import Callable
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
    without_profits = Instance(sparse.coo_array((exact.n, exact.n)))
    names = list(exact.rules.names)
    capacity_number = len(names)  # the capacity counts as one more rule
    if exact.capacity is not None:
        names.append("capacity")

    def is_infeasible(numbers: Ints, share: Budget) -> bool:
        """Return whether a short search shows that the rules with these numbers cannot hold together."""
        part = with_form(
            without_profits,
            weights=exact.weights,
            capacity=exact.capacity if capacity_number in numbers else None,
            rules=exact.rules.take(numbers[numbers < capacity_number]),
        )
        return run(part, DEFAULT_SETTINGS, share.aside(nodes=PARAMETERS.nodes)).status is Status.INFEASIBLE

    few = few_that_clash(np.arange(len(names)), is_infeasible, budget)
    return None if few is None else [names[number] for number in few]


def few_that_clash(rules: Ints, is_infeasible: Callable[[Ints, Budget], bool], budget: Budget) -> Ints | None:
    """Return a few of these rules, which cannot hold together, that cannot either. None if many are left."""
    budget = budget.aside(seconds=PARAMETERS.seconds)
    kept = rules
    chunk = len(kept)
    while chunk > 1 and not budget.passed():
        chunk = (chunk + 1) // 2
        for start in reversed(range(0, len(kept), chunk)):
            if budget.passed():
                break
            rest = np.delete(kept, slice(start, start + chunk))
            if is_infeasible(rest, budget):
                kept = rest

    return kept if len(kept) <= PARAMETERS.max_named else None
