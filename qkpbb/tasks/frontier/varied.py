"""The limit that a curve varies: the capacity, the count, or one end of a rule."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.rule_table import RuleShape
from qkpbb.problem.rules import Rule
from qkpbb.problem.weights import Amounts
from qkpbb.result import Status
from qkpbb.runtime.arrays import Indices
from qkpbb.runtime.lazy import lazy
from qkpbb.search.budget import Budget
from qkpbb.search.run import run
from qkpbb.search.settings import DEFAULT_SETTINGS

# The senses of a limit, as a curve shows them.
AT_MOST = "at most"
AT_LEAST = "at least"
EXACTLY = "exactly"

_SENSE_BY_ENDING = {"upper": AT_MOST, "lower": AT_LEAST}
_BITS_OF_PROFITS = 50  # amounts that serve as profits are scaled down to a sum that doubles hold exactly


@dataclass(frozen=True)
class RangeParameters:
    """What the search for an end of the range may cost. Set by hand."""

    nodes: int = 200
    share_of_time: float = 0.25  # of what is left


PARAMETERS = RangeParameters()


@dataclass(frozen=True, kw_only=True)
class Varied:
    """A problem, and the one of its limits that varies."""

    instance: Instance
    name: str
    sense: str
    members: Indices  # the items that have an amount
    shape: RuleShape  # their amounts, and the limit's ends in the problem
    rule: int | None  # its number, or None for the capacity

    @classmethod
    def of(cls, instance: Instance, text: str | None) -> Self:
        """Return the limit that NAME, NAME:upper or NAME:lower means. None means the capacity."""
        if text is None:
            return cls._of_capacity(instance)
        exact = exact_form(instance)
        name, sense = _name_and_sense(exact, str(text))
        found = _rules_named(exact, name)
        if not found and name.lower() in ("capacity", "weight") and sense != AT_LEAST:
            return cls._of_capacity(instance)
        if not found and name.lower() == "count":
            any_count = Rule.count(at_least=0, at_most=exact.n)
            return cls.of(instance.with_constraints(any_count), text)
        return cls._of_rule(instance, _only_rule(exact, found, name, sense), sense)

    @classmethod
    def _of_capacity(cls, instance: Instance) -> Self:
        """Return the capacity as the limit, or raise `InputError` if there are no weights."""
        exact = exact_form(instance)
        if not exact.has_weights:
            raise InputError("a budget curve needs weights; --vary names another limit")
        return cls(
            instance=instance,
            name="weight",
            sense=AT_MOST,
            members=np.arange(exact.n, dtype=np.int32),
            shape=RuleShape(exact.weights, None, exact.capacity),
            rule=None,
        )

    @classmethod
    def _of_rule(cls, instance: Instance, number: int, sense: str | None) -> Self:
        """Return the rule with this number as the limit, in the sense that the user has named, if any."""
        exact = exact_form(instance)
        name, members, amounts, low, high = exact.rules[number]
        sense = sense or _own_sense(exact, number)
        # An equation keeps only the end from which it is varied, since the other would hold that still.
        # One that stays an equation is varied from its least value up to its own.
        if low == high:
            if sense == AT_LEAST:
                high = None
            else:
                low = None
        shape = RuleShape(amounts, low, high)
        return cls(instance=instance, name=name, sense=sense, members=members, shape=shape, rule=number)

    @property
    def sign(self) -> int:
        """The factor between a limit and its level."""
        return -1 if self.sense == AT_LEAST else 1

    @property
    def amounts(self) -> Amounts:
        return self.shape.amounts

    @lazy
    def lowest(self) -> Fraction:
        """No choice has a lower level."""
        return self.sign * self._extreme_sum(-self.sign)

    def level_of(self, items: list[int]) -> Fraction:
        """Return the level that these items use."""
        chosen = exact_form(self.instance).mask(items)
        return self.sign * self.amounts.total(chosen[self.members])

    def at(self, level: Fraction | None) -> Instance:
        """Return the problem with the limit at this level, or with None without the limit."""
        limit = None if level is None else self.sign * level
        if self.rule is None:
            return with_form(self.instance, capacity=limit)

        low = self.shape.low if self.sense == AT_MOST else limit
        high = self.shape.high if self.sense == AT_LEAST else limit
        rules = exact_form(self.instance).rules
        kinds = rules.kinds.copy()
        kinds[self.rule] = len(rules.shapes)
        shapes = [*rules.shapes, RuleShape(self.amounts, low, high)]
        return with_form(self.instance, rules=replace(rules, kinds=kinds, shapes=shapes))

    def own_range(self, budget: Budget) -> tuple[Fraction, Fraction]:
        """Return the least and the greatest limit, for a user who names neither.

        The range runs from the problem's own limit to the tightest that the other rules allow. That of a
        capacity runs from 0.
        """
        _, low, high = self.shape
        if self.rule is None:
            return Fraction(0), self._extreme_sum(1) if high is None else high
        if self.sense == EXACTLY and low is not None and high is not None:
            return low, high
        if self.sense == AT_LEAST:
            if low is None:
                low = self._extreme_use(-1, budget)
            return low, max(low, self._extreme_use(1, budget))
        if high is None:
            high = self._extreme_use(1, budget)
        return min(high, self._extreme_use(-1, budget)), high

    def _extreme_sum(self, direction: int) -> Fraction:
        """Return the most that the amounts add up to, or with -1 the least."""
        return sum((amount for amount in self.amounts.fractions() if direction * amount > 0), Fraction(0))

    def _extreme_use(self, direction: int, budget: Budget) -> Fraction:
        """Return the most that a feasible choice uses, or with -1 the least.

        If a short run does not prove it, return the extreme sum, which lies no nearer.
        """
        units = direction * self.amounts.units
        excess_bits = max(0, int(np.abs(units).sum()).bit_length() - _BITS_OF_PROFITS)
        n = self.instance.n
        linear = Instance(sparse.coo_array((units >> excess_bits, (self.members, self.members)), (n, n)))
        free = exact_form(self.at(None))
        linear = with_form(linear, weights=free.weights, capacity=free.capacity, rules=free.rules)

        seconds = PARAMETERS.share_of_time * budget.remaining()
        best = run(linear, DEFAULT_SETTINGS, budget.aside(seconds=seconds, nodes=PARAMETERS.nodes))
        if best.status is not Status.OPTIMAL:
            return self._extreme_sum(direction)
        return self.sign * self.level_of(best.items)


def _name_and_sense(exact: ExactForm, text: str) -> tuple[str, str | None]:
    """Split off the ending :upper or :lower, unless it is a part of a rule's name."""
    stem, _, ending = text.rpartition(":")
    if ending in _SENSE_BY_ENDING and not _rules_named(exact, text):
        return stem, _SENSE_BY_ENDING[ending]
    return text, None


def _rules_named(exact: ExactForm, name: str) -> list[int]:
    """Return the numbers of the rules with this name. Case counts only if some name has the same."""
    names = exact.rules.names
    same = [number for number, each in enumerate(names) if each == name]
    if same:
        return same
    return [number for number, each in enumerate(names) if each.casefold() == name.casefold()]


def _only_rule(exact: ExactForm, found: list[int], name: str, sense: str | None) -> int:
    """Return the one that is meant among the rules with this name, or raise `InputError`."""
    if sense and len(found) > 1:
        found = [number for number in found if _has_end(exact, number, sense)]
    if not found:
        raise _unknown_limit(exact, name)
    if len(found) > 1:
        raise InputError(f"{len(found)} limits are named {quoted(name)}; to vary one, give it once")
    return found[0]


def _has_end(exact: ExactForm, number: int, sense: str) -> bool:
    rule = exact.rules[number]
    end = rule.high if sense == AT_MOST else rule.low
    return end is not None


def _own_sense(exact: ExactForm, number: int) -> str:
    """Return the sense in which a rule varies when the user names no end, or raise `InputError`."""
    name, members, amounts, low, high = exact.rules[number]
    if low is None:
        return AT_MOST
    if high is None:
        return AT_LEAST
    is_count = len(members) == exact.n and all(amount == 1 for amount in amounts.fractions())
    if low != high and not is_count:
        raise InputError(f"{quoted(name)} has two ends; vary {name}:upper or {name}:lower")
    return EXACTLY


def _unknown_limit(exact: ExactForm, name: str) -> InputError:
    known = ["count", "capacity"] if exact.has_weights else ["count"]
    known += [exact.rules.names[number] for number in np.flatnonzero(~exact.rules.is_logical)]
    listed = listing(list(dict.fromkeys(known)))
    way = "for a column, also give --limit COLUMN=HI or --limit COLUMN=LO:"
    return InputError(f"no limit {quoted(name)} can be varied; there are {listed}; {way}")
