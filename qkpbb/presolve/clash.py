"""Which rules make a problem infeasible: leave them out, many at a time, as long as it stays so."""

from collections.abc import Callable

from scipy import sparse

from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.rules import ExactRule
from qkpbb.runtime.deadline import Deadline

_SECONDS = 2.0
_MOST_NAMED = 20


class Unexplained(Instance):
    """A problem for which no one will ask why it is infeasible."""

    @classmethod
    def like(cls, instance: Instance) -> "Unexplained":
        same = cls.__new__(cls)
        vars(same).update(vars(instance))
        return same


def clashing_rules(
    instance: Instance, is_infeasible: Callable[[Instance, float], bool], deadline: Deadline
) -> list[str] | None:
    """The names of a few rules that cannot hold together, or None if no few were found in time."""
    problem, patience = exact_form(instance), Deadline(min(_SECONDS, deadline.remaining()))
    blank = Unexplained(sparse.coo_array((problem.n, problem.n)))

    def clash(rules: list[ExactRule | None]) -> bool:
        capacity = problem.capacity if None in rules else None
        part = with_form(blank, weights=problem.weights, capacity=capacity, rules=tuple(filter(None, rules)))
        return not patience.passed() and is_infeasible(part, patience.remaining())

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
