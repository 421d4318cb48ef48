"""The limit that a curve varies. A lower one is negated, so that a higher *level* always allows more."""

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

AT_MOST, AT_LEAST, EXACTLY = "at most", "at least", "exactly"
_SIDES = {"upper": AT_MOST, "lower": AT_LEAST}
_NODES_FOR_AN_END = 200


@dataclass(frozen=True)
class Varied:
    instance: Instance
    name: str
    sense: str
    members: Indices
    shape: RuleShape
    rule: int | None = None  # None stands for the capacity

    @classmethod
    def of(cls, instance: Instance, text: str | None) -> Self:
        """From NAME, NAME:upper or NAME:lower."""
        problem, name, side = exact_form(instance), str(text), None
        stem, _, ending = name.rpartition(":")
        if ending in _SIDES and not _rules_named(problem, name):
            name, side = stem, _SIDES[ending]
        found = [] if text is None else _rules_named(problem, name)
        if not found and (text is None or (name.lower() in ("capacity", "weight") and side != AT_LEAST)):
            if not problem.has_weights:
                raise InputError("a budget curve needs weights; --vary names another limit")
            everyone = np.arange(problem.n, dtype=np.int32)
            return cls(
                instance, "weight", AT_MOST, everyone, RuleShape(problem.weights, None, problem.capacity)
            )
        if not found and name.lower() == "count":
            rule = Rule.count(at_least=0, at_most=problem.n)
            return cls.of(instance.with_constraints(rule), text)
        if side and len(found) > 1:
            found = [k for k in found if problem.rules[k][-1 if side == AT_MOST else -2] is not None]
        if len(found) != 1:
            raise _not_one(problem, name, len(found))
        name, members, amounts, low, high = problem.rules[found[0]]
        is_count = len(members) == problem.n and amounts.fractions() == [1] * problem.n
        if side is None and low is not None and high is not None and low != high and not is_count:
            raise InputError(f"{quoted(name)} has two ends; vary {name}:upper or {name}:lower")
        sense = side or (AT_MOST if low is None else AT_LEAST if high is None else EXACTLY)
        if low == high:  # the other end would hold it still
            low, high = (low, None) if sense == AT_LEAST else (None, high)
        return cls(instance, name, sense, members, RuleShape(amounts, low, high), found[0])

    @property
    def sign(self) -> int:
        return -1 if self.sense == AT_LEAST else 1

    @property
    def amounts(self) -> Amounts:
        return self.shape.amounts

    @lazy
    def lowest(self) -> Fraction:
        """No choice has a lower level."""
        return self.sign * self.extreme(-self.sign)

    def level_of(self, items: list[int]) -> Fraction:
        return self.sign * self.amounts.total(exact_form(self.instance).mask(items)[self.members])

    def at(self, level: Fraction | None) -> Instance:
        """The problem with this level, or with none."""
        instance, limit = self.instance, None if level is None else self.sign * level
        if self.rule is None:
            return with_form(instance, capacity=limit)
        low = self.shape.low if self.sense == AT_MOST else limit
        high = self.shape.high if self.sense == AT_LEAST else limit
        rules = exact_form(instance).rules
        kinds = rules.kinds.copy()
        kinds[self.rule] = len(rules.shapes)
        shapes = [*rules.shapes, RuleShape(self.amounts, low, high)]
        return with_form(instance, rules=replace(rules, kinds=kinds, shapes=shapes))

    def extreme(self, sign: int) -> Fraction:
        """The most that the amounts add up to, or with -1 the least."""
        return sum((amount for amount in self.amounts.fractions() if sign * amount > 0), Fraction(0))

    def own_range(self, budget: Budget) -> tuple[Fraction, Fraction]:
        """From the problem's limit to the tightest that the other rules allow. A capacity runs from 0."""
        _, low, high = self.shape
        if self.rule is None:
            return Fraction(0), self.extreme(1) if high is None else high
        if self.sense == EXACTLY and low is not None and high is not None:
            return low, high
        if self.sense == AT_LEAST:
            low = self._reached(-1, budget) if low is None else low
            return low, max(low, self._reached(1, budget))
        high = self._reached(1, budget) if high is None else high
        return min(high, self._reached(-1, budget)), high

    def _reached(self, sign: int, budget: Budget) -> Fraction:
        units = sign * self.amounts.units
        profits = units >> max(0, int(np.abs(units).sum()).bit_length() - 50)
        free, n = exact_form(self.at(None)), self.instance.n
        linear = Instance(sparse.coo_array((profits, (self.members, self.members)), (n, n)))
        linear = with_form(linear, weights=free.weights, capacity=free.capacity, rules=free.rules)
        best = run(linear, DEFAULT_SETTINGS, budget.aside(budget.remaining() / 4, _NODES_FOR_AN_END))
        return self.sign * self.level_of(best.items) if best.status is Status.OPTIMAL else self.extreme(sign)


def _rules_named(problem: ExactForm, name: str) -> list[int]:
    names = problem.rules.names
    exact = [k for k, each in enumerate(names) if each == name]
    return exact or [k for k, each in enumerate(names) if each.casefold() == name.casefold()]


def _not_one(problem: ExactForm, name: str, count: int) -> InputError:
    if count:
        return InputError(f"{count} limits are named {quoted(name)}; to vary one, give it once")
    named = [problem.rules.names[k] for k in np.flatnonzero(~problem.rules.is_logical)]
    known = listing(list(dict.fromkeys(["count", *["capacity"] * problem.has_weights, *named])))
    way = "for a column, also give --limit COLUMN=HI or --limit COLUMN=LO:"
    return InputError(f"no limit {quoted(name)} can be varied; there are {known}; {way}")
