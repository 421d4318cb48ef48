"""The teams to be filled. The problem's capacity and rules hold for each of them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from itertools import islice, pairwise
from numbers import Integral
from typing import Self

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import (
    Instance,
    broken_rule_text,
    counting_heads,
    exact_form,
    overweight_text,
    with_form,
)
from qkpbb.problem.limits import MAX_ITEMS
from qkpbb.problem.rule_table import RuleShape
from qkpbb.problem.rules import Rule
from qkpbb.problem.weights import exact_amount, plain
from qkpbb.runtime.arrays import Ints, Mask
from qkpbb.runtime.lazy import lazy
from qkpbb.tasks.split.loads import Loads, Teams
from qkpbb.text.words import listed_items

FREE = -1  # as a pin

_NAMES_IN_A_FAULT = 5


@dataclass(frozen=True)
class SplitProblem:
    """A problem, and the teams that its items go into."""

    kinds: list[Instance]  # the problem of one team, for each kind. It does not show the pins
    kind_of: Ints  # by team
    everyone: bool  # whether every item must be in a team
    pins: Ints  # by item, the team that it must be in, or FREE

    @classmethod
    def of(cls, instance: Instance, teams: object, everyone: bool) -> Self:
        """Check a user's `teams`, a number or a list of capacities, and return the problem with them."""
        exact = exact_form(instance)
        capacities = _capacities_of(teams, exact.capacity)
        _refuse_forced_items(exact, len(capacities), everyone)
        if not _has_count(exact) and all(capacity is None for capacity in capacities):
            instance = instance.with_constraints(_even_sizes(instance.n, len(capacities)))
        if not exact.has_weights and any(capacity is not None for capacity in capacities):
            instance = counting_heads(instance)
        return cls._with_kinds(instance, capacities, bool(everyone), np.full(instance.n, FREE))

    @classmethod
    def of_form(
        cls, exact: ExactForm, capacities: Sequence[Fraction | None], everyone: bool, pins: Ints
    ) -> Self:
        """Return a problem that is derived from a user's. Its items have no names, and nothing is checked."""
        blank = Instance(sparse.coo_array((exact.n, exact.n)))
        instance = with_form(blank, **{field.name: getattr(exact, field.name) for field in fields(exact)})
        return cls._with_kinds(instance, capacities, everyone, pins)

    @classmethod
    def _with_kinds(
        cls, instance: Instance, capacities: Sequence[Fraction | None], everyone: bool, pins: Ints
    ) -> Self:
        """Sort the teams into kinds. A team with pinned items is a kind of its own."""
        with_pins = set(pins.tolist())
        keys = [(capacity, team if team in with_pins else FREE) for team, capacity in enumerate(capacities)]
        kind_by_key = {key: kind for kind, key in enumerate(dict.fromkeys(keys))}
        return cls(
            kinds=[instance.with_capacity(capacity) for capacity, _ in kind_by_key],
            kind_of=np.array([kind_by_key[key] for key in keys]),
            everyone=everyone,
            pins=pins,
        )

    def with_pins(self, pins: Ints) -> Self:
        """Return this problem with these pins."""
        return self._with_kinds(self.kinds[0], self.capacities, self.everyone, pins)

    @property
    def exact(self) -> ExactForm:
        """The profits, weights and rules, which all teams share. Its capacity is only the first kind's."""
        return exact_form(self.kinds[0])

    @property
    def names(self) -> Sequence[str] | None:
        """The items' names."""
        return self.kinds[0].names

    @property
    def team_count(self) -> int:
        return len(self.kind_of)

    @property
    def teams_per_kind(self) -> Ints:
        return np.bincount(self.kind_of)

    @property
    def capacities(self) -> list[Fraction | None]:
        """Each team's capacity, or None where it has no limit."""
        by_kind = [exact_form(kind).capacity for kind in self.kinds]
        return [by_kind[kind] for kind in self.kind_of.tolist()]

    @lazy
    def capacities_in_units(self) -> Ints:
        """Each team's capacity in the weights' unit. Their total stands for any that is larger, or none."""
        weights = self.exact.weights
        total = int(weights.units.sum())
        capacities = (exact_form(kind).capacity for kind in self.kinds)
        by_kind = [total if each is None else min(each // weights.unit, total) for each in capacities]
        return np.array(by_kind, np.int64)[self.kind_of]

    @lazy
    def rule_matrix(self) -> sparse.csr_array:
        """The rules' amounts in units, with a row for each rule."""
        rules = self.exact.rules
        return sparse.csr_array((rules.units, rules.members, rules.starts), (len(rules), self.exact.n))

    def name_of(self, item: int) -> str:
        """Return what a message calls an item."""
        return self.names[item] if self.names else f"item {item}"

    def pinned_for(self, kind: int) -> tuple[Mask, Mask]:
        """Return the items that the pins keep out of a team of this kind, and those that they put in."""
        is_pinned = self.pins != FREE
        is_inside = is_pinned & (self.kind_of[self.pins] == kind)
        return is_pinned & ~is_inside, is_inside

    def places_of(self, teams: list[Ints]) -> Ints:
        """Return each item's team. An item that stays out gets the number after the last team's."""
        place_of = np.full(self.exact.n, self.team_count)
        place_of[np.concatenate(teams)] = np.arange(len(teams)).repeat([len(team) for team in teams])
        return place_of

    def teams_at(self, place_of: Ints) -> list[Ints]:
        """Return each team's items, given places as `places_of` has them."""
        by_team = np.argsort(place_of, kind="stable")
        starts = np.searchsorted(place_of[by_team], np.arange(self.team_count + 1))
        return [by_team[start:end] for start, end in pairwise(starts.tolist())]

    def values(self, teams: Teams) -> list[int | float]:
        """Return each team's profit, without the problem's constant."""
        return [self.exact.value_of_few(np.asarray(team, np.int64)) for team in teams]

    def values_of_disjoint(self, teams: list[Ints]) -> list[int | float]:
        """Do as `values` for teams that share no item, in one pass over the pairs however many they are."""
        exact = self.exact
        pairs = exact.pair_profits
        place_of = self.places_of(teams).astype(np.int32)
        inside = np.flatnonzero(place_of.repeat(np.diff(pairs.indptr)) == place_of[pairs.indices])
        owners = np.searchsorted(pairs.indptr, inside, side="right") - 1
        once = inside[owners < pairs.indices[inside]]

        places = np.concatenate([place_of, place_of[pairs.indices[once]]]).astype(np.int64)
        profits = np.concatenate([exact.item_profits, pairs.data[once]])
        sums = [math.fsum(profits[entries].tolist()) for entries in self.teams_at(places)]
        return [int(total) for total in sums] if exact.profit_step else list(sums)

    def faults(self, teams: Teams) -> Iterator[str]:
        """Say in words what is wrong with a split."""
        loads = Loads(self.exact, teams)
        teams_per_item = loads.teams_per_item()
        names = np.array(self.names or range(self.exact.n), object)
        repeated = names[teams_per_item > 1].tolist()
        missing = names[teams_per_item == 0].tolist()
        if repeated:
            yield f"in more than one team: {listed_items(repeated, _NAMES_IN_A_FAULT)}"
        if missing and self.everyone:
            yield f"in no team: {listed_items(missing, _NAMES_IN_A_FAULT)}"
        for item in np.flatnonzero(self.pins != FREE).tolist():
            if item not in teams[self.pins[item]]:
                yield f"{self.name_of(item)} is not in team {self.pins[item] + 1}, where it is to be kept"

        rules = self.exact.rules
        for team, (weight, capacity) in enumerate(zip(loads.weights(), self.capacities, strict=True)):
            if capacity is not None and weight > capacity:
                yield f"team {team + 1}: {overweight_text(weight, plain(capacity))}"
            for rule in loads.broken_rules(team):
                usage = None if rules.is_logical[rule] else rules[rule].usage_at(loads.uses(rule)[team])
                yield f"team {team + 1}: {broken_rule_text(rules.names[rule], usage)}"


def _capacities_of(teams: object, common: Fraction | None) -> list[Fraction | None]:
    """Check a user's `teams`, and return each team's capacity."""
    if getattr(teams, "shape", None) == () and hasattr(teams, "item"):  # an array that is one number
        teams = teams.item()
    enough_to_refuse = MAX_ITEMS + 1
    if isinstance(teams, Integral) and int(teams) >= 1:
        capacities = [common] * min(int(teams), enough_to_refuse)
    else:
        capacities = _listed_capacities(teams, enough_to_refuse)

    allowed = f"there must be 1 to {MAX_ITEMS:,} teams"
    if not capacities:
        raise InputError(allowed)
    if len(capacities) > MAX_ITEMS:
        raise TooLargeError(allowed)
    return capacities


def _listed_capacities(teams: object, max_read: int) -> list[Fraction | None]:
    """Read a list of capacities, or raise `InputError` if `teams` is none."""
    if not isinstance(teams, Iterable) or isinstance(teams, str | bytes | bytearray):
        raise InputError(f"teams must be a whole number of at least 1, not {teams!r}")
    if isinstance(teams, Mapping) or len(getattr(teams, "shape", ())) > 1:
        # Iterating would give keys, titles or rows, and not capacities.
        raise InputError(f"teams must be a number or a flat list of capacities, not {type(teams).__name__}")
    return [
        None if capacity is None else exact_amount(capacity, f"the capacity of team {number}")
        for number, capacity in enumerate(islice(teams, max_read), 1)
    ]


def _even_sizes(n: int, team_count: int) -> Rule:
    """Return the rule that makes the teams' sizes as equal as can be."""
    size, spare = divmod(n, team_count)
    return Rule.count(at_least=size, at_most=size + 1 if spare else size, name="size")


def head_counts(exact: ExactForm) -> list[RuleShape]:
    """List the shapes of the rules that count all of a team's items."""
    shapes = exact.rules.shapes
    return [shape for shape in shapes if len(shape.amounts.units) == exact.n and shape.amounts.are_all_ones()]


def _has_count(exact: ExactForm) -> bool:
    """Return whether some rule gives all items the same amount, and so limits a team's size."""
    if exact.n == 0:
        return False
    all_units = (shape.amounts.units for shape in exact.rules.shapes)
    return any(len(units) == exact.n and np.ptp(units) == 0 for units in all_units)


def _refuse_forced_items(exact: ExactForm, team_count: int, everyone: bool) -> None:
    """Raise `InputError` for a rule that puts an item into every team, or keeps a needed one out of all."""
    rules = exact.rules
    logical = np.flatnonzero(rules.is_logical)
    _, first_of_each_shape = np.unique(rules.kinds[logical], return_index=True)
    for number in logical[first_of_each_shape]:
        rule = rules[number]
        counts_its_members = len(rule.members) > 0 and rule.amounts.units.min() >= 1
        if not counts_its_members:
            continue
        if team_count > 1 and rule.low is not None and rule.low >= len(rule.members):
            raise InputError(
                f"the rule {rule.name!r} would hold for each team, and an item can be in only one"
            )
        if everyone and rule.high == 0:
            raise InputError(
                f"the rule {rule.name!r} keeps an item out of every team, but everyone must be in one; "
                "take it out of the problem, or let items stay out (--leave-out, or everyone=False)"
            )
