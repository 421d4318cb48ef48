"""Which rules make a problem infeasible: leave them out, many at a time, as long as it stays so."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.result import Result, Status
from qkpbb.runtime.arrays import Ints
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.monitor import Monitor

_SECONDS, _NODES = 2.0, 30
_MOST_NAMED = 20


class Unexplained(Instance):
    """A problem for which no one will ask why it is infeasible."""

    @classmethod
    def like(cls, instance: Instance) -> "Unexplained":
        same = cls.__new__(cls)
        vars(same).update(vars(instance))
        return same


def clashing_rules(instance: Instance, monitor: Monitor, solve: Callable[..., Result]) -> list[str] | None:
    """The names of a few rules that cannot hold together, or None if no few were found in time."""
    if monitor.status is not Status.INFEASIBLE or isinstance(instance, Unexplained):
        return None
    problem, deadline = exact_form(instance), Deadline(min(_SECONDS, monitor.meter.remaining()))
    blank = Unexplained(sparse.coo_array((problem.n, problem.n)))

    capacity = len(problem.rules)  # stands for the capacity, after the rules' numbers

    def clash(numbers: Ints) -> bool:
        part = with_form(
            blank, weights=problem.weights, capacity=problem.capacity if capacity in numbers else None,
            rules=problem.rules.take(numbers[numbers < capacity]),
        )  # fmt: skip
        return solve(part, node_limit=_NODES, time_limit=deadline.remaining()).status is Status.INFEASIBLE

    kept = np.arange(capacity + (problem.capacity is not None))
    chunk = len(kept)
    while chunk > 1 and not deadline.passed():
        chunk = (chunk + 1) // 2
        for start in reversed(range(0, len(kept), chunk)):
            if deadline.passed():
                break
            if clash(rest := np.delete(kept, np.s_[start : start + chunk])):
                kept = rest
    if len(kept) > _MOST_NAMED:
        return None
    return [problem.rules.names[k] if k < capacity else "capacity" for k in kept]
