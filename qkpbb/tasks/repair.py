"""Repair a start that no longer fits.

The nearest choice that does is the answer to a linear problem: an item earns M if it is in the start, and
loses M if it is not. Among repairs with as few changes, a small grade for what the item earns decides.
"""

import logging
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qkpbb.problem.instance import Instance, exact_form, faults_of, with_form
from qkpbb.result import changes_text
from qkpbb.search.budget import Budget
from qkpbb.search.run import run
from qkpbb.search.settings import DEFAULT_SETTINGS

_log = logging.getLogger("qkpbb")


@dataclass(frozen=True)
class RepairParameters:
    """Set by hand."""

    nodes: int = 50
    max_seconds: float = 10.0
    share_of_time: float = 0.25  # of the run's time limit
    grades: int = 100  # the grade of the item that earns most together with the start


PARAMETERS = RepairParameters()


def repaired(problem: Instance, start: list[int], budget: Budget) -> list[int] | None:
    """Return the start if it fits, or else the nearest choice that does, and log a note on the changes.

    Return None if no choice that fits is found.
    """
    faults = faults_of(problem, start)
    if not faults:
        return start

    seconds = min(PARAMETERS.max_seconds, PARAMETERS.share_of_time * budget.remaining())
    nearest = run(_nearness_to(start, problem), DEFAULT_SETTINGS, budget.aside(seconds, PARAMETERS.nodes))
    if nearest.objective is None:
        _log.warning("the start is left out: %s, and no repair was found", faults[0])
        return None
    changes = changes_text(_named(start, problem), _named(nearest.items, problem))
    _log.warning("the start was repaired, since %s: %s", faults[0], changes)
    return nearest.items


def _nearness_to(start: list[int], problem: Instance) -> Instance:
    """Return the problem with the same limits, whose profit is the nearness to the start."""
    exact = exact_form(problem)
    chosen = exact.mask(start)
    gains = exact.item_profits + exact.pair_sums(chosen)
    grades = np.rint(gains / (np.abs(gains).max(initial=0) or 1) * PARAMETERS.grades)
    cost_of_a_change = 1 + np.abs(grades).sum()
    return with_form(
        problem,
        item_profits=np.where(chosen, cost_of_a_change, -cost_of_a_change) + grades,
        pairs=sparse.csr_array((exact.n, exact.n)),
        profit_step=1,
        constant=0,
    )


def _named(items: list[int], problem: Instance) -> dict[int, int | str]:
    return {item: problem.names[item] if problem.names else item for item in items}
