"""Repair a start that no longer fits. The nearest choice that does is the answer to a linear problem."""

import logging
from collections.abc import Callable

import numpy as np
from scipy import sparse

from qkpbb.problem.instance import Instance, exact_form, faults_of, with_form
from qkpbb.result import Result, changes_text
from qkpbb.tasks.clash import Unexplained

_NODES, _MOST_SECONDS, _SHARE_OF_TIME = 50, 10.0, 0.25
_GRADES = 100  # of what an item earns with the start, which decides among repairs with as few changes


def repaired(
    instance: Instance, start: list[int], time_limit: float | None, solve: Callable[..., Result]
) -> list[int] | None:
    """With a note that says what was done. None if no choice that fits was found."""
    if not (faults := faults_of(instance, start)):
        return start
    problem, log = exact_form(instance), logging.getLogger("qkpbb")
    chosen = problem.mask(start)
    gains = problem.item_profits + problem.pair_sums(chosen)
    grades = np.rint(gains / (np.abs(gains).max(initial=0) or 1) * _GRADES)
    nearness = with_form(
        Unexplained.like(instance), pairs=sparse.csr_array((problem.n, problem.n)), profit_step=1, constant=0,
        item_profits=np.where(chosen, 1, -1) * (1 + np.abs(grades).sum()) + grades,
    )  # fmt: skip
    seconds = _MOST_SECONDS if time_limit is None else min(_MOST_SECONDS, _SHARE_OF_TIME * time_limit)
    nearest = solve(nearness, node_limit=_NODES, time_limit=seconds)
    if nearest.objective is None:
        log.warning("the start is left out: %s, and no repair was found", faults[0])
        return None
    old, new = (
        {item: instance.names[item] if instance.names else item for item in each}
        for each in (start, nearest.items)
    )
    log.warning("the start was repaired, since %s: %s", faults[0], changes_text(old, new))
    return nearest.items
