"""Rules as users state them, and as exact rows: low <= amounts . x <= high."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.weights import Amounts, exact_amount, plain
from qkpbb.runtime.arrays import Indices, Mask

_LOGICAL_NAME = re.compile(r"(?:include|exclude|conflict of) |.* requires ")  # as `Rule` names them
_NUMBERED_NAME = re.compile(r"[\d\])]$")  # as models name their rows


@dataclass(frozen=True)
class Rule:
    """A rule about items, which are given by name or by number. Make one with the methods below."""

    name: str
    _amounts: Any  # by item, or a list with one for each item; None stands for 1 for each
    _low: Any = None
    _high: Any = None

    @classmethod
    def count(
        cls, exactly: Any = None, *, at_least: Any = None, at_most: Any = None,
        among: Iterable[Any] | None = None, name: str | None = None,
    ) -> Self:  # fmt: skip
        """Choose so many items, of all or of those in `among`."""
        members = None if among is None else _listed(among)
        title = "count" if members is None else f"count of {_some(members)}"
        amounts = None if members is None else dict.fromkeys(members, 1)
        return cls.limit(amounts, exactly=exactly, at_least=at_least, at_most=at_most, name=name or title)

    @classmethod
    def limit(
        cls,
        amounts: Any,
        *,
        at_most: Any = None,
        at_least: Any = None,
        exactly: Any = None,
        name: str = "limit",
    ) -> Self:
        """Limit the sum of the chosen items' amounts: a mapping or a series by item, or a list."""
        if (exactly is None) == (at_least is None and at_most is None):
            raise InputError(f"the rule {name!r} needs either an exact number, or at_least or at_most")
        if amounts is not None:
            amounts = dict(amounts.items()) if hasattr(amounts, "items") else _listed(amounts)
        return cls(name, amounts, *((at_least, at_most) if exactly is None else (exactly, exactly)))

    @classmethod
    def include(cls, *items: Any) -> Self:
        return cls.count(at_least=len(set(items)), among=items, name=f"include {_some(items)}")

    @classmethod
    def exclude(cls, *items: Any) -> Self:
        return cls.count(at_most=0, among=items, name=f"exclude {_some(items)}")

    @classmethod
    def conflict(cls, *items: Any) -> Self:
        """At most one of these."""
        if len(set(items)) < 2:
            raise InputError("a conflict needs two or more different items")
        return cls.count(at_most=1, among=items, name=f"conflict of {_some(items)}")

    @classmethod
    def requires(cls, item: Any, needed: Any) -> Self:
        if item == needed:
            raise InputError(f"{item!r} requires itself")
        return cls.limit({item: 1, needed: -1}, at_most=0, name=f"{item} requires {needed}")


@dataclass(frozen=True, eq=False)
class ExactRule:
    name: str
    members: Indices  # ascending
    amounts: Amounts
    low: Fraction | None
    high: Fraction | None

    @classmethod
    def of(cls, name: str, terms: Iterable[tuple[int, Any]], low: Any, high: Any) -> Self:
        what = f"an amount in {name!r}"
        exact = sorted((item, _exact(amount, what)) for item, amount in terms)
        exact = [(item, amount) for item, amount in exact if amount]
        members = np.array([item for item, _ in exact], np.int32)
        if not np.diff(members).all():
            raise InputError(f"the rule {name!r} has an item twice")
        limits = (
            None
            if limit is None or limit == infinity
            else exact_amount(limit, f"a limit of {name!r}", signed=True)
            for limit, infinity in ((low, -math.inf), (high, math.inf))
        )
        return cls(name, members, Amounts.of([amount for _, amount in exact]), *limits)

    def used(self, chosen: Mask) -> Fraction:
        return self.amounts.total(chosen[self.members])

    def holds(self, chosen: Mask) -> bool:
        used = self.used(chosen)
        return (self.low is None or self.low <= used) and (self.high is None or used <= self.high)

    def limits_in_units(self) -> tuple[int, int]:
        """Within what the amounts can add up to, or just outside it if the rule cannot hold."""
        units, unit = self.amounts.units.tolist(), self.amounts.unit
        least, most = sum(each for each in units if each < 0), sum(each for each in units if each > 0)
        rounded_off = len(units) if self.amounts.unrounded else 0
        low = least if self.low is None else math.ceil(self.low / unit) - rounded_off
        high = most if self.high is None else math.floor(self.high / unit)
        return min(max(low, least), most + 1), max(min(high, most), least - 1)

    def usage(self, chosen: Mask) -> dict[str, Any]:
        low, high = (None if limit is None else plain(limit) for limit in (self.low, self.high))
        return {"name": self.name, "used": plain(self.used(chosen)), "low": low, "high": high}

    @property
    def is_logical(self) -> bool:
        """A conflict, a prerequisite or a forced item: it holds or not, and has no room to speak of."""
        is_short = (
            len(self.members) <= 2 and self.amounts.unit == 1 and abs(self.amounts.units).max(initial=0) <= 1
        )
        return bool(_LOGICAL_NAME.match(self.name) or (is_short and _NUMBERED_NAME.search(self.name)))


def exact_rules(
    constraints: Any, n: int, names: Sequence[str] | None, first: int = 0
) -> tuple[ExactRule, ...]:
    """From a `Rule` or a `LinearConstraint`, or a list of them. Unnamed rows count from `first`."""
    if constraints is None:
        return ()
    is_single = (
        isinstance(constraints, Rule | str)
        or hasattr(constraints, "lb")
        or not isinstance(constraints, Iterable)
    )
    index, rules = NameIndex(names or ()), []
    for each in [constraints] if is_single else constraints:
        if isinstance(each, ExactRule):
            rules.append(each)
        elif isinstance(each, Rule):
            rules.append(ExactRule.of(each.name, _terms(each, n, index), each._low, each._high))
        elif all(hasattr(each, part) for part in ("A", "lb", "ub")):
            rules += _rows(each, n, first + len(rules))
        else:
            raise InputError(f"a constraint is a Rule or a LinearConstraint, not {type(each).__name__}")
    return tuple(rules)


def range_text(low: Any, high: Any) -> str:
    if low is None:
        return "any" if high is None else f"at most {high}"
    if high is None:
        return f"at least {low}"
    return f"exactly {low}" if low == high else f"{low} to {high}"


def _terms(rule: Rule, n: int, index: NameIndex) -> Iterable[tuple[int, Any]]:
    amounts = [1] * n if rule._amounts is None else rule._amounts
    if isinstance(amounts, Mapping):
        return [(_number_of(item, n, index), amount) for item, amount in amounts.items()]
    if len(amounts) != n:
        raise InputError(f"the rule {rule.name!r} has {len(amounts)} amounts for {n} items")
    return enumerate(amounts)


def _number_of(item: Any, n: int, index: NameIndex) -> int:
    """A name wins over a number, unless the names are numbers too: then it must be one of them."""
    if isinstance(item, Integral) and str(item) not in index and not index.has_numbers:
        if not 0 <= int(item) < n:
            raise InputError(f"unknown item {item}: items run from 0 to {n - 1}")
        return int(item)
    return index.number(str(item))


def _rows(constraint: Any, n: int, first: int) -> Iterator[ExactRule]:
    matrix = sparse.csr_array(
        constraint.A if sparse.issparse(constraint.A) else np.atleast_2d(constraint.A), copy=True
    )
    if matrix.shape[1] != n:
        raise InputError(f"a constraint has {matrix.shape[1]} columns for {n} items")
    matrix.sum_duplicates()
    lows, highs = (np.broadcast_to(limits, matrix.shape[:1]) for limits in (constraint.lb, constraint.ub))
    for row, (low, high) in enumerate(zip(lows, highs, strict=True)):
        entries = slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.indices[entries].tolist(), matrix.data[entries], strict=True)
        yield ExactRule.of(f"constraint {first + row}", terms, low, high)


def _exact(amount: Any, what: str) -> int | Fraction:
    if isinstance(amount, int | float) and abs(amount) < 2**53 and amount == int(amount):
        return int(amount)  # many times quicker
    return exact_amount(amount, what, signed=True)


def _listed(items: Any) -> list[Any]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"expected a list, not {items!r}")
    return list(items)


def _some(items: Sequence[Any]) -> str:
    return ", ".join(map(str, items[:4])) + ", ..." * (len(items) > 4)
