"""What reading LP, MPS and QPLIB share: from a model's variables and rows to a problem."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.models.writing import CAPACITY, plain_names
from qkpbb.formats.numbers import is_number, parse_amount, parse_profit
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.source import Source
from qkpbb.problem import limits, rule_table

_INFINITE = 1e20  # as solvers write it
_NAME_COMMENT = re.compile(r'^[\\*#] (name x\d+|rule r\d+) (".*")$', re.MULTILINE)


def no_qkp(cause: str, line: int | None) -> InputError:
    return InputError(f"the model is no QKP: {cause}", line=line)


def parse_limit(token: str, line: int) -> float:
    """A variable's bound, which may be infinite."""
    is_infinite = token.lstrip("+-").lower() in ("inf", "infinity") or (
        is_number(token) and math.isinf(float(token))
    )
    limit = math.inf if is_infinite else abs(parse_profit(token, line, "a bound"))
    return (math.inf if limit >= _INFINITE else limit) * (-1 if token.startswith("-") else 1)


@dataclass(slots=True, eq=False)
class Variable:
    name: str
    line: int
    is_integer: bool = False
    lower: float = 0.0
    upper: float = math.inf

    @property
    def is_binary(self) -> bool:
        return self.is_integer and self.lower > -1 and self.upper < 2

    def make_binary(self) -> None:
        self.is_integer, self.lower, self.upper = True, max(self.lower, 0.0), min(self.upper, 1.0)


_Product = tuple[Variable, Variable | None, float]  # a linear term has no second variable


@dataclass(slots=True, eq=False)
class Row:
    name: str
    line: int
    sense: str  # "<", ">" or "="
    limit: Any = None  # none means 0
    other_limit: Any = None  # that of the other side, in a range
    terms: dict[Variable, int | Fraction] = field(default_factory=dict)
    products: list[_Product] = field(default_factory=list)

    def add(self, variable: Variable, token: str, line: int) -> None:
        self.terms[variable] = self.terms.get(variable, 0) + signed(token, line, "an amount")

    def limits(self) -> tuple[Any, Any]:
        limit = self.limit or 0
        return {"<": (self.other_limit, limit), ">": (limit, self.other_limit), "=": (limit, limit)}[
            self.sense
        ]

    def take_out_slack(self, slack: Variable) -> None:
        """An equation becomes the range that the slack's bounds leave."""
        amount = self.terms.pop(slack)
        low, high = sorted(
            (self.limit or 0) - amount * (Fraction(str(end)) if math.isfinite(end) else end)
            for end in (slack.lower, slack.upper)
        )
        if high == math.inf:
            self.sense, self.limit = ">", low
        else:
            self.sense, self.limit, self.other_limit = "<", high, None if low == -math.inf else low

    def shift(self, amount: int | Fraction) -> None:
        """Move a constant from the left side to the limits."""
        self.limit = (self.limit or 0) - amount
        self.other_limit = None if self.other_limit is None else self.other_limit - amount


class Model:
    """A reader fills it in, and `finish` checks it."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.variables: dict[str, Variable] = {}
        self.rows: list[Row] = []
        self.objective: list[_Product] = []
        self.maximise, self.constant = False, 0.0

    def variable(self, name: str, line: int) -> Variable:
        if name not in self.variables:
            limits.check_size(len(self.variables) + 1, line=line)
            self.variables[name] = Variable(name, line)
        return self.variables[name]

    def known(self, name: str, line: int) -> Variable:
        if name not in self.variables:
            raise InputError(f"unknown item {quoted(name)}: it has no column", line=line)
        return self.variables[name]

    def finish(self) -> Parsed:
        options, comments = self.source.options, self._comments()
        limits.check_rules(len(self.rows))
        if options.sense or options.minimize:
            self.maximise = options.sense == "max"
        for row in [row for row in self.rows if row.products]:
            self._move_into_objective(row)
        self._take_out_constants_and_slacks()
        self._make_products_binary()
        for name, variable in self.variables.items():
            if not variable.is_binary:
                raise no_qkp(f"the variable {quoted(name)} is not binary", variable.line)
        if not self.maximise:
            self.source.note("the model minimises, so its profits and its objective are its costs negated")
        numbers = {variable: number for number, variable in enumerate(self.variables.values())}
        ends = [(numbers[one], numbers[other or one]) for one, other, _ in self.objective]
        first, second = np.array(ends, np.int64).reshape(-1, 2).T
        profits = sparse.coo_array(
            (np.array([term[2] for term in self.objective]), (first, second)), (len(numbers),) * 2
        )
        names = [comments.get(f"name {name}", name) for name in self.variables]
        weights, capacities = None, []
        if room := self._capacity_row(comments):
            self.rows.remove(room)
            weights = [abs(room.terms.get(variable, 0)) for variable in numbers]
            capacities = [] if room.limit is None and not self.rows else [abs(room.limit or 0)]
        rules = [rule_table.RuleTable.of([*self._rules(numbers, comments), *_forced(numbers, names)])]
        is_numbered = list(self.variables) == plain_names(len(names)) and "name x0" not in comments
        return Parsed(
            profits,
            weights,
            capacities,
            None if is_numbered else names,
            rules,
            not self.maximise,
            self.constant,
        )

    def _capacity_row(self, comments: dict[str, str]) -> Row | None:
        """The first budget, unless one has the name. A conflict is none, nor is what we wrote as a rule."""

        def is_budget(row: Row) -> bool:
            sign, amounts = 1 if row.sense == "<" else -1, [*row.terms.values(), row.limit or 0]
            is_conflict = (
                len(self.rows) > 1 and {abs(each) for each in amounts} <= {0, 1} and row.name != CAPACITY
            )
            is_one_sided = row.sense != "=" and row.other_limit is None and math.isfinite(amounts[-1])
            is_rule = is_conflict or f"rule {row.name}" in comments
            return is_one_sided and not is_rule and all(sign * amount >= 0 for amount in amounts)

        return next(filter(is_budget, sorted(self.rows, key=lambda row: row.name != CAPACITY)), None)

    def _rules(self, numbers: dict[Variable, int], comments: dict[str, str]) -> list[rule_table.StatedRule]:
        rules: list[rule_table.StatedRule] = []
        for place, row in enumerate(self.rows):
            name, (low, high) = (
                comments.get(f"rule {row.name}", row.name or f"constraint {place}"),
                row.limits(),
            )
            if rules and (rules[-1].name, rules[-1].high, low, self.rows[place - 1].terms) == (
                name,
                None,
                None,
                row.terms,
            ):
                low = rules.pop().low  # a range, written as two rows
            members = [numbers[each] for each in row.terms]
            rules.append(rule_table.StatedRule(name, members, list(row.terms.values()), low, high))
        return rules

    def _take_out_constants_and_slacks(self) -> None:
        """Modelling tools write a constant as a fixed variable, and a range as an equation with a slack."""
        continuous = [each for each in self.variables.values() if not each.is_integer]
        if not continuous:
            return
        for row in list(self.rows):
            if row.sense == "=" and len(row.terms) == 1 and not row.products:
                ((each, amount),) = row.terms.items()
                if (
                    amount
                    and not each.is_integer
                    and each.lower <= (value := (row.limit or 0) / amount) <= each.upper
                ):
                    each.lower = each.upper = float(value)
                    self.rows.remove(row)
        fixed = {
            each: each.lower for each in continuous if each.lower == each.upper and math.isfinite(each.lower)
        }
        terms, self.objective = self.objective, []
        for first, second, cost in terms:
            cost *= fixed.get(first, 1) * (fixed.get(second, 1) if second else 1)
            if left := [each for each in (first, second) if each and each not in fixed]:
                self.objective.append((left[0], left[1] if left[1:] else None, cost))
            else:
                self.constant += cost
        uses = Counter(
            each
            for part in (*(row.terms for row in self.rows), *(term[:2] for term in self.objective))
            for each in part
        )
        for row in self.rows:
            for each in [each for each in row.terms if not each.is_integer]:
                if each in fixed:
                    row.shift(row.terms.pop(each) * Fraction(str(fixed[each])))
                elif uses[each] == 1 and row.sense == "=" and each.lower < each.upper and row.terms[each]:
                    row.take_out_slack(each)
                    del self.variables[each.name]
        for each in fixed:
            del self.variables[each.name]

    def _make_products_binary(self) -> None:
        """A continuous y = x_i x_j is as good as binary, if its rows or the objective keep it at 0 or 1."""
        rows: dict[Variable, list[Row]] = {each: [] for each in self.variables.values() if not each.is_binary}
        gains = dict.fromkeys(rows, 0.0)
        for row in self.rows if rows else ():
            for each in row.terms.keys() & rows.keys():
                rows[each] += [row] * bool(row.terms[each])
        for first, second, cost in self.objective if rows else ():
            for factor in (each for each in (first, second) if each and each in gains):
                gains[factor] += math.nan if second else cost if self.maximise else -cost
        for variable, own in rows.items():
            links = [
                row
                for row in own
                if len(row.terms) <= 3 and all(each is variable or each.is_binary for each in row.terms)
            ]
            if links and _stays_binary(
                variable, links, gains[variable] if len(links) == len(own) else math.nan
            ):
                variable.make_binary()

    def _move_into_objective(self, row: Row) -> None:
        """SCIP and others write `max t` with `t <= quadratic` for a quadratic objective."""
        stand_ins = [variable for variable, amount in row.terms.items() if amount and not variable.is_integer]
        if len(stand_ins) != 1:
            raise no_qkp("it has a quadratic constraint", row.line)
        (stand_in,) = stand_ins
        uses = [term for term in (*self.objective, *row.products) if stand_in in term[:2]]
        cost = sum(term[2] for term in uses)
        factor = -cost / float(row.terms.pop(stand_in))
        is_pressed = row.sense == "=" or (factor > 0) == ((row.sense == ">") == self.maximise)
        self.rows.remove(row)
        if not (
            cost and is_pressed and row.other_limit is None
            and (stand_in.lower, stand_in.upper) == (-math.inf, math.inf)
            and uses == [(stand_in, None, cost)] and not any(other.terms.get(stand_in) for other in self.rows)
        ):  # fmt: skip
            raise no_qkp("it has a quadratic constraint", row.line)
        self.objective.remove(uses[0])
        self.objective += [(variable, None, factor * float(amount)) for variable, amount in row.terms.items()]
        self.objective += [(first, second, factor * amount) for first, second, amount in row.products]
        self.constant -= factor * float(row.limit or 0)
        del self.variables[stand_in.name]

    def _comments(self) -> dict[str, str]:
        """The names that we could not give to variables and rows."""
        written: dict[str, str] = {}
        for key, name in _NAME_COMMENT.findall(self.source.text):
            with suppress(ValueError):  # someone else's comment
                written[key] = written.get(key, "") + json.loads(name)
        return written


def _stays_binary(variable: Variable, links: list[Row], gain: float) -> bool:
    """Whatever the others are. With no known gain, the rows alone must leave it no other value."""
    others = list({each for row in links for each in row.terms} - {variable})
    for case in product((0, 1), repeat=len(others)) if len(others) <= 2 else ():
        low, high = variable.lower, variable.upper
        for row in links:
            used = sum(row.terms.get(each, 0) * value for each, value in zip(others, case, strict=True))
            limits = (
                side * math.inf if limit is None else limit
                for side, limit in zip((-1, 1), row.limits(), strict=True)
            )
            ends = [(limit - used) / Fraction(row.terms[variable]) for limit in limits]
            low, high = max(low, min(ends)), min(high, max(ends))
        best = (
            [high] if gain > 0 else [low] if gain < 0 else [low, high] if gain == 0 else [low] * (low == high)
        )
        if low <= high and not {0, 1} & {*best}:
            return False
    return len(others) <= 2


def _forced(numbers: dict[Variable, int], names: list[str]) -> Iterator[rule_table.StatedRule]:
    for variable, number in numbers.items():
        if variable.lower > 0:
            yield rule_table.StatedRule(f"include {names[number]}", [number], [1], variable.lower, None, True)
        if variable.upper < 1:
            yield rule_table.StatedRule(f"exclude {names[number]}", [number], [1], None, variable.upper, True)


def signed(token: str, line: int, what: str) -> int | Fraction:
    parse_profit(token, line, what)
    return parse_amount(token.lstrip("+-"), line, what) * (-1 if token.startswith("-") else 1)


def row_limit(token: str, line: int) -> int | Fraction | float:
    """Only 1e30 itself stands for infinity here, or what is past our limits, as weights may be large."""
    is_huge = token.lstrip("+-").lower() in ("inf", "infinity") or (
        is_number(token) and (abs(float(token)) == 1e30 or abs(float(token)) > 1e101)
    )
    return float(token) * math.inf if is_huge else signed(token, line, "a limit")
