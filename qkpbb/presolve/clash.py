"""Which rules make a problem infeasible: leave them out, many at a time, as long as it stays so."""

from collections.abc import Callable

from scipy import sparse

from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.rules import ExactRule
from qkpbb.result import Result, Status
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


def explain(instance: Instance, monitor: Monitor, solve: Callable[..., Result]) -> list[str] | None:
    """The names of a few rules that cannot hold together, or None if no few were found in time."""
    if monitor.status is not Status.INFEASIBLE or isinstance(instance, Unexplained):
        return None
    problem, patience = exact_form(instance), Deadline(min(_SECONDS, monitor.deadline.remaining()))
    blank = Unexplained(sparse.coo_array((problem.n, problem.n)))

    def clash(rules: list[ExactRule | None]) -> bool:
        capacity = problem.capacity if None in rules else None
        part = with_form(blank, weights=problem.weights, capacity=capacity, rules=tuple(filter(None, rules)))
        limits = {"node_limit": _NODES, "time_limit": patience.remaining()}
        return not patience.passed() and solve(part, **limits).status is Status.INFEASIBLE

    kept: list[ExactRule | None] = list(problem.rules)
    if problem.capacity is not None:
        kept.append(None)  # stands for the capacity
    chunk = len(kept)
    while chunk > 1 and not patience.passed():
        chunk = (chunk + 1) // 2
        for start in reversed(range(0, len(kept), chunk)):
            if clash(rest := kept[:start] + kept[start + chunk :]):
                kept = rest
    return [rule.name if rule else "capacity" for rule in kept] if len(kept) <= _MOST_NAMED else None
