"""A problem's rules, exactly: rows low <= amounts . x <= high.

There may be millions, so they are held as arrays and not as an object each. A *logical* rule, such as a
conflict, a prerequisite or a forced item, holds or it does not. So results do not say how much of it is used.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.weights import Amounts, exact_amount, plain
from qkpbb.runtime.arrays import Indices, Ints, Mask
from qkpbb.runtime.garbage import without_garbage_collection
from qkpbb.runtime.lazy import lazy

# As qkpbb and other solvers call the rows that have no name: constraint 7, R7, c[7] and so on.
_NUMBERED_NAME = re.compile(r"(?:constraint |\S*)[\d\])]+")
_WISH_NAME = re.compile(r" gets \d+ wish(?:es)?$")


class StatedRule(NamedTuple):
    """A rule as a reader has it: members in any order, exact amounts, and limits that are not yet checked."""

    name: str
    members: Sequence[int]
    amounts: Sequence[int | Fraction]
    low: object
    high: object
    is_logical: bool | None = None  # None where it is not said, as in a file


class RuleShape(NamedTuple):
    """A rule without its name and its members. A million conflicts share one shape."""

    amounts: Amounts
    low: Fraction | None
    high: Fraction | None

    @classmethod
    def of(cls, name: str, amounts: Sequence[int | Fraction], low: object, high: object) -> Self:
        """Check the limits of the rule with this name. None or an infinity leaves a side open."""
        return cls(
            Amounts.of(amounts), _exact_limit(name, low, -math.inf), _exact_limit(name, high, math.inf)
        )

    def allows(self, chosen: Mask) -> bool:
        """Tell whether this choice among the rule's members keeps to it."""
        return self.admits(self.amounts.total(chosen))

    def admits(self, used: Fraction) -> bool:
        """Tell whether this sum lies within the limits."""
        return (self.low is None or self.low <= used) and (self.high is None or used <= self.high)

    def limits_in_units(self) -> tuple[int, int]:
        """Return the limits in units, so that every choice that keeps to the rule lies within them.

        They are clipped to what the amounts can add up to, or to just outside it if the rule cannot hold.
        """
        units = self.amounts.units
        min_sum = int(units.clip(max=0).sum())
        max_sum = int(units.clip(min=0).sum())
        # Rounding takes less than a unit off each amount. That can only break the lower limit.
        rounded_off = len(units) if self.amounts.unrounded else 0
        low = min_sum if self.low is None else math.ceil(self.low / self.amounts.unit) - rounded_off
        high = max_sum if self.high is None else math.floor(self.high / self.amounts.unit)
        return min(max(low, min_sum), max_sum + 1), max(min(high, max_sum), min_sum - 1)

    @property
    def is_short(self) -> bool:
        """Whether it has at most two members, with amounts of 1 or -1."""
        units = self.amounts.units
        return len(units) <= 2 and self.amounts.unit == 1 and set(units.tolist()) <= {-1, 0, 1}

    def is_on_wishes(self, name: str) -> bool:
        """Tell whether a rule of this shape and name gives an item some of its wishes."""
        return (self.low, self.high) == (0, None) and bool(_WISH_NAME.search(name))

    def is_logical(self, name: str) -> bool:
        """Guess whether a file's row is logical.

        It is if it is short and has no name of its own, or if its name and form are as `Rule` makes them.
        """
        if self.is_on_wishes(name):
            return True
        ends = (self.low, self.high)
        if self.is_short:
            if " requires " in name:
                return self.amounts.units.sum() == 0 and ends == (None, 0)
            if " together with " in name:
                return self.amounts.units.sum() == 0 and ends == (0, 0)
            if _NUMBERED_NAME.fullmatch(name):
                return True
        ends_by_prefix = {
            "include ": (len(self.amounts.units), None),
            "exclude ": (None, 0),
            "conflict of ": (None, 1),
        }
        is_named_so = any(name.startswith(prefix) and ends == form for prefix, form in ends_by_prefix.items())
        return is_named_so and self.amounts.are_all_ones()


class ExactRule(NamedTuple):
    """One rule of a table."""

    name: str
    members: Indices  # ascending
    amounts: Amounts
    low: Fraction | None
    high: Fraction | None

    def usage(self, chosen: Mask) -> dict[str, Any]:
        """Describe how much of the rule a choice among all items uses, as an entry of `Result.limits`."""
        return self.usage_at(self.amounts.total(chosen[self.members]))

    def usage_at(self, used: Fraction) -> dict[str, Any]:
        """Describe the usage from the sum of the chosen amounts."""
        low, high = self.plain_limits()
        return {"name": self.name, "used": plain(used), "low": low, "high": high}

    def plain_limits(self) -> tuple[int | float | None, int | float | None]:
        """Return the lower and the upper limit as users see them."""
        low = None if self.low is None else plain(self.low)
        high = None if self.high is None else plain(self.high)
        return low, high


@dataclass(frozen=True, eq=False)
class RuleTable:
    """All rules of a problem, as a sequence of `ExactRule`. An *entry* is one member of one rule."""

    names: list[str]
    starts: Ints  # rule k has the entries from starts[k] up to starts[k + 1]
    members: Indices  # each entry's item
    kinds: Indices  # rule k has the shape shapes[kinds[k]]
    shapes: list[RuleShape]
    is_logical: Mask

    @classmethod
    def of(cls, rows: Iterable[StatedRule]) -> Self:
        """Build a table from single rules."""
        with without_garbage_collection():  # it would scan the growing lists again and again
            stated = list(rows)
            return cls.of_entries(
                names=[rule.name for rule in stated],
                starts=np.cumsum([0, *(len(rule.members) for rule in stated)]),
                members=np.fromiter(chain(*[rule.members for rule in stated]), np.int32),
                amounts=np.fromiter(chain(*[rule.amounts for rule in stated]), object),
                ranges=[(rule.low, rule.high) for rule in stated],
                logical=[rule.is_logical for rule in stated],
            )

    @classmethod
    def of_entries(
        cls,
        names: list[str],
        starts: Ints,
        members: Indices,
        amounts: np.ndarray,
        ranges: Iterable[tuple[object, object]],
        logical: Iterable[bool | None],
    ) -> Self:
        """Build a table from sparse rows of exact amounts, and each row's (low, high).

        `logical` says which rules are logical, with None for those where that is to be guessed.
        """
        limits.check_rules(len(names))
        starts, order = _sorted_entries(names, starts, members, amounts)
        kinds, shapes = _shared_shapes(names, starts, amounts[order], ranges)
        is_logical = [
            shapes[kind].is_logical(name) if stated is None else stated
            for name, kind, stated in zip(names, kinds, logical, strict=False)  # `logical` may be endless
        ]
        return cls(
            names=names,
            starts=starts,
            members=members[order].astype(np.int32),
            kinds=np.array(kinds, np.int32),
            shapes=shapes,
            is_logical=np.array(is_logical, np.bool_),
        )

    @classmethod
    def joined(cls, tables: Iterable[Self]) -> Self:
        """Return one table with the rules of all these, in order."""
        parts = [table for table in tables if table]
        if not parts:
            return cls.of(())
        if len(parts) == 1:
            return parts[0]
        limits.check_rules(sum(map(len, parts)))

        names: list[str] = []
        shapes: list[RuleShape] = []
        kinds = []
        for part in parts:
            names += part.names
            kinds.append(part.kinds + np.int32(len(shapes)))
            shapes += part.shapes
        lengths = np.concatenate([np.diff(part.starts) for part in parts])
        return cls(
            names=names,
            starts=np.append(0, np.cumsum(lengths)),
            members=np.concatenate([part.members for part in parts]),
            kinds=np.concatenate(kinds),
            shapes=shapes,
            is_logical=np.concatenate([part.is_logical for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, k: int | np.integer) -> ExactRule:
        members = self.members[self.starts[k] : self.starts[k + 1]]
        shape = self.shapes[self.kinds[k]]
        return ExactRule(self.names[k], members, shape.amounts, shape.low, shape.high)

    def __iter__(self) -> Iterator[ExactRule]:
        return map(self.__getitem__, range(len(self)))

    def take(self, rows: Ints) -> "RuleTable":
        """Return a table of only these rules, and the shapes that they have."""
        starts, entries = entries_of(self.starts[rows], np.diff(self.starts)[rows])
        used_shapes, kinds = np.unique(self.kinds[rows], return_inverse=True)
        return RuleTable(
            names=[self.names[k] for k in rows.tolist()],
            starts=starts,
            members=self.members[entries],
            kinds=kinds.astype(np.int32),
            shapes=[self.shapes[k] for k in used_shapes],
            is_logical=self.is_logical[rows],
        )

    def for_each_entry(self, by_shape: list[np.ndarray]) -> np.ndarray:
        """Return a value for each entry, given for each shape an array with a value for each amount."""
        shape_starts = np.cumsum([0, *map(len, by_shape)])
        _, entries = entries_of(shape_starts[self.kinds], np.diff(self.starts))
        return np.concatenate([np.empty(0, np.int64), *by_shape])[entries]

    @lazy
    def units(self) -> Ints:
        """Each entry's amount, in its rule's unit."""
        return self.for_each_entry([shape.amounts.units for shape in self.shapes])

    @lazy
    def limits_in_units(self) -> tuple[Ints, Ints]:
        """Each rule's lower and upper limit, in its unit."""
        low, high = np.array([shape.limits_in_units() for shape in self.shapes], np.int64).reshape(-1, 2).T
        return low[self.kinds], high[self.kinds]

    @lazy
    def is_rounded(self) -> Mask:
        """Which rules have so many digits that their units are rounded."""
        return np.array([bool(shape.amounts.unrounded) for shape in self.shapes], np.bool_)[self.kinds]

    def items_of_rounded_rules(self, n: int) -> Mask:
        """Return which of the n items stand in a rule whose amounts were rounded."""
        is_member = np.zeros(n, np.bool_)
        for k in np.flatnonzero(self.is_rounded):
            is_member[self[k].members] = True
        return is_member

    def broken(self, chosen: Mask) -> Ints:
        """Return the numbers of the rules that a choice breaks, by the true amounts."""
        if not self:
            return np.empty(0, np.int64)
        # The running sum may overflow, but that cancels in the differences.
        running_sum = np.append(0, np.cumsum(self.units * chosen[self.members]))
        used = np.diff(running_sum[self.starts])
        low, high = self.limits_in_units
        is_broken = (used < low) | (used > high)
        for k in np.flatnonzero(self.is_rounded):
            is_broken[k] = not self.shapes[self.kinds[k]].allows(chosen[self[k].members])
        return np.flatnonzero(is_broken)


def entries_of(firsts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Join the ranges that begin at `firsts` and have these lengths.

    Return where each starts in the result, and the result. For firsts [7, 2] and lengths [2, 3], these are
    [0, 2, 5] and [7, 8, 2, 3, 4].
    """
    starts = np.append(0, np.cumsum(lengths))
    return starts, np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])


def _exact_limit(name: str, limit: object, open_end: float) -> Fraction | None:
    if limit is None or limit == open_end:
        return None
    return exact_amount(limit, f"a limit of {name!r}", signed=True)


def _sorted_entries(
    names: list[str], starts: Ints, members: Indices, amounts: np.ndarray
) -> tuple[Ints, Ints]:
    """Sort each rule's entries by item, without amounts of 0. Return the new starts and the order."""
    entry_rules = np.repeat(np.arange(len(names)), np.diff(starts))
    keys = entry_rules * limits.MAX_ITEMS + members
    order = np.argsort(keys, kind="stable")
    order = order[amounts[order] != 0]

    repeated = order[1:][np.diff(keys[order]) == 0]
    if len(repeated):
        raise InputError(f"the rule {names[entry_rules[repeated[0]]]!r} has an item twice")
    lengths = np.bincount(entry_rules[order], minlength=len(names))
    return np.append(0, np.cumsum(lengths)), order


def _shared_shapes(
    names: list[str], starts: Ints, amounts: np.ndarray, ranges: Iterable[tuple[object, object]]
) -> tuple[list[int], list[RuleShape]]:
    """Return the number of each rule's shape, and the distinct shapes."""
    all_amounts = tuple(amounts.tolist())
    kind_by_key: dict[object, int] = {}
    kinds = []
    shapes: list[RuleShape] = []
    for name, (start, end), ends in zip(names, pairwise(starts.tolist()), ranges, strict=True):
        key = (all_amounts[start:end], ends)
        kind = kind_by_key.get(key)
        if kind is None:
            kind = len(shapes)
            kind_by_key[key] = kind
            shapes.append(RuleShape.of(name, all_amounts[start:end], *ends))
        kinds.append(kind)
    return kinds, shapes


NO_RULES = RuleTable.of(())
