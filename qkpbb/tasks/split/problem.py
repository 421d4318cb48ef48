"""The teams to be filled. The problem's capacity and rules hold for each of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from numbers import Integral
from typing import Any, Self

import numpy as np

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, broken_rule_text, exact_form, overweight_text
from qkpbb.problem.limits import MAX_ITEMS
from qkpbb.problem.rules import Rule
from qkpbb.problem.weights import exact_amount, plain
from qkpbb.runtime.arrays import Ints
from qkpbb.tasks.split.loads import Loads
from qkpbb.text.words import counted, listed_items, printable


@dataclass(frozen=True)
class SplitProblem:
    kinds: list[Instance]  # one team's problem, for each capacity
    kind_of: Ints  # each team's
    everyone: bool

    @classmethod
    def of(cls, instance: Instance, teams: Any, everyone: bool) -> Self:
        problem = exact_form(instance)
        capacities = _capacities_of(teams, problem.capacity)
        _refuse_forced_items(problem, len(capacities), everyone)
        if not _has_count(problem) and capacities.count(None) == len(capacities):
            size, spare = divmod(instance.n, len(capacities))
            instance = instance.with_constraints(
                Rule.count(at_least=size, at_most=size + bool(spare), name="size")
            )
        distinct = {capacity: kind for kind, capacity in enumerate(dict.fromkeys(capacities))}
        kinds = [instance.with_capacity(capacity) for capacity in distinct]
        return cls(kinds, np.array([distinct[capacity] for capacity in capacities]), bool(everyone))

    @property
    def problem(self) -> ExactForm:
        """For all but the capacity."""
        return exact_form(self.kinds[0])

    @property
    def counts(self) -> Ints:
        return np.bincount(self.kind_of)

    def members(self, team_of: Ints) -> list[Ints]:
        """A split has each item's team, or the number of teams for an item that stays out."""
        order = np.argsort(team_of, kind="stable")
        return np.split(order, np.searchsorted(team_of[order], np.arange(1, len(self.kind_of) + 1)))[:-1]

    @property
    def capacities(self) -> list[Fraction | None]:
        """Each team's, or None where it has no limit."""
        by_kind = [exact_form(kind).capacity for kind in self.kinds]
        return [by_kind[kind] for kind in self.kind_of.tolist()]

    def values(self, teams: Sequence[Any]) -> list[int | float]:
        """Return each team's profit, without the problem's constant."""
        return [self.problem.value_of_few(np.asarray(team, np.int64)) for team in teams]

    def faults(self, teams: Sequence[Any]) -> Iterator[str]:
        """Say in words what is wrong with a split."""
        loads = Loads(self.problem, teams)
        places = loads.teams_per_item()
        names = np.array(self.kinds[0].names or range(self.problem.n), object)
        if (places > 1).any():
            yield f"in more than one team: {listed_items(names[places > 1].tolist(), 5)}"
        if self.everyone and not places.all():
            yield f"in no team: {listed_items(names[places == 0].tolist(), 5)}"
        rules = self.problem.rules
        for team, (weight, capacity) in enumerate(zip(loads.weights(), self.capacities, strict=True)):
            if capacity is not None and weight > capacity:
                yield f"team {team + 1}: {overweight_text(weight, plain(capacity))}"
            for k in loads.broken_rules(team):
                usage = None if rules.is_logical[k] else rules[k].usage_at(loads.uses(k)[team])
                yield f"team {team + 1}: {broken_rule_text(rules.names[k], usage)}"

    def impossibilities(self) -> Iterator[str]:
        """Give the reasons, if counting shows any, why there is no split."""
        problem = self.problem
        teams = len(self.kind_of)
        each = np.ones(problem.n, np.bool_)
        limited = [capacity for capacity in self.capacities if capacity is not None]
        if self.everyone and len(limited) == teams:
            weights = problem.weights.fractions()
            if (total := problem.weights.total(each)) > sum(limited):
                yield f"the items weigh {plain(total)}, and the teams hold {plain(sum(limited, Fraction(0)))}"
            largest = max(limited)
            for item in [item for item, weight in enumerate(weights) if weight > largest][:1]:
                name = printable(self.kinds[0].names[item]) if self.kinds[0].names else f"item {item}"
                yield f"{name} weighs {plain(weights[item])}, more than any team holds"
        firsts = np.unique(problem.rules.kinds, return_index=True)[1]
        for rule in (problem.rules[k] for k in firsts):
            total, gains = rule.amounts.total(each[rule.members]), rule.amounts.total(rule.amounts.units > 0)
            about, in_all = f"the rule {rule.name!r}", f"in {counted(teams, 'team')}"
            if rule.low is not None and (there := total if self.everyone else gains) < teams * rule.low:
                needed = plain(teams * rule.low)
                yield f"{about} needs {needed} {in_all}, and the items have {plain(there)}"
            if rule.high is not None and self.everyone and total > teams * rule.high:
                allowed = plain(teams * rule.high)
                yield f"{about} allows {allowed} {in_all}, and the items have {plain(total)}"


def _capacities_of(teams: Any, common: Fraction | None) -> list[Fraction | None]:
    """Check a user's `teams`, a number or a list of capacities, and return each team's capacity."""
    if getattr(teams, "shape", None) == () and hasattr(teams, "item"):
        teams = teams.item()
    if isinstance(teams, Integral) and int(teams) >= 1:
        capacities = [common] * min(int(teams), MAX_ITEMS + 1)
    elif not isinstance(teams, Iterable) or isinstance(teams, str | bytes | bytearray):
        raise InputError(f"teams must be a whole number of at least 1, not {teams!r}")
    elif isinstance(teams, Mapping) or len(getattr(teams, "shape", ())) > 1:
        # Iterating would give keys, titles or rows, and not capacities.
        raise InputError(f"teams must be a number or a flat list of capacities, not {type(teams).__name__}")
    else:
        capacities = [
            None if capacity is None else exact_amount(capacity, f"the capacity of team {number}")
            for number, capacity in enumerate(islice(teams, MAX_ITEMS + 1), 1)
        ]
    if not 0 < len(capacities) <= MAX_ITEMS:
        raise (TooLargeError if capacities else InputError)(f"there must be 1 to {MAX_ITEMS:,} teams")
    return capacities


def _has_count(problem: ExactForm) -> bool:
    return any(
        len(units := shape.amounts.units) == problem.n and not np.ptp(units)
        for shape in problem.rules.shapes
        if problem.n
    )


def _refuse_forced_items(problem: ExactForm, teams: int, everyone: bool) -> None:
    rules = problem.rules
    logical = np.flatnonzero(rules.is_logical)
    for rule in (rules[k] for k in logical[np.unique(rules.kinds[logical], return_index=True)[1]]):
        if rule.amounts.units.min(initial=1) < 1 or not len(rule.members):
            continue
        if teams > 1 and rule.low is not None and rule.low >= len(rule.members):
            raise InputError(
                f"the rule {rule.name!r} would hold for each team, and an item can be in only one"
            )
        if everyone and rule.high == 0:
            raise InputError(
                f"the rule {rule.name!r} keeps an item out of every team, but everyone must be in one; "
                "take it out of the problem, or let items stay out (--leave-out, or everyone=False)"
            )
