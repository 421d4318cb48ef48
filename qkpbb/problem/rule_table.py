"""A problem's rules, exactly: rows low <= amounts . x <= high, held as arrays and not as an object each."""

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

_NUMBERED = re.compile(
    r"(?:constraint |\S*)[\d\])]+"
)  # as we and other solvers name the rows that have no name


class StatedRule(NamedTuple):
    """A rule as a reader has it: members in any order, exact amounts, and limits as they were written."""

    name: str
    members: Sequence[int]
    amounts: Sequence[int | Fraction]
    low: Any
    high: Any
    is_logical: bool | None = None  # a file does not say


class RuleShape(NamedTuple):
    """A rule without its name and its members. A million conflicts share one."""

    amounts: Amounts
    low: Fraction | None
    high: Fraction | None

    @classmethod
    def of(cls, name: str, amounts: Sequence[int | Fraction], low: Any, high: Any) -> Self:
        def exact(limit: Any, infinity: float) -> Fraction | None:
            is_open = limit is None or limit == infinity
            return None if is_open else exact_amount(limit, f"a limit of {name!r}", signed=True)

        return cls(Amounts.of(amounts), exact(low, -math.inf), exact(high, math.inf))

    def allows(self, chosen: Mask) -> bool:
        return self.admits(self.amounts.total(chosen))

    def admits(self, used: Fraction) -> bool:
        """Whether this sum lies within the limits."""
        return (self.low is None or self.low <= used) and (self.high is None or used <= self.high)

    def limits_in_units(self) -> tuple[int, int]:
        """Within what the amounts can add up to, or just outside it if the rule cannot hold."""
        units, unit = self.amounts.units, self.amounts.unit
        least, most = int(units.clip(max=0).sum()), int(units.clip(min=0).sum())
        rounded_off = len(units) if self.amounts.unrounded else 0
        low = least if self.low is None else math.ceil(self.low / unit) - rounded_off
        high = most if self.high is None else math.floor(self.high / unit)
        return min(max(low, least), most + 1), max(min(high, most), least - 1)

    @property
    def is_short(self) -> bool:
        units = self.amounts.units
        return len(units) <= 2 and self.amounts.unit == 1 and {*units.tolist()} <= {-1, 0, 1}

    def is_logical(self, name: str) -> bool:
        """For a file's row: it has no name of its own, or the name and the form that `Rule` gives it."""
        size, ends = len(self.amounts.units), (self.low, self.high)
        if self.is_short and (_NUMBERED.fullmatch(name) or " requires " in name):
            return " requires " not in name or (self.amounts.units.sum() == 0 and ends == (None, 0))
        forms = {"include ": (size, None), "exclude ": (None, 0), "conflict of ": (None, 1)}
        is_named = any(name.startswith(start) and ends == form for start, form in forms.items())
        return is_named and self.amounts.unit == 1 and bool((self.amounts.units == 1).all())


class ExactRule(NamedTuple):
    name: str
    members: Indices  # ascending
    amounts: Amounts
    low: Fraction | None
    high: Fraction | None

    def usage(self, chosen: Mask) -> dict[str, Any]:
        """Describe how much of the rule a choice uses, as results do."""
        return self.usage_at(self.amounts.total(chosen[self.members]))

    def usage_at(self, used: Fraction) -> dict[str, Any]:
        """The same, from the sum of the chosen amounts."""
        low, high = (None if limit is None else plain(limit) for limit in (self.low, self.high))
        return {"name": self.name, "used": plain(used), "low": low, "high": high}


@dataclass(frozen=True, eq=False)
class RuleTable:
    names: list[str]
    starts: Ints
    members: Indices
    kinds: Indices  # each rule's place among the shapes
    shapes: list[RuleShape]
    is_logical: Mask  # conflicts, prerequisites and forced items: they hold or not, and have no room in them

    @classmethod
    def of(cls, rows: Iterable[StatedRule]) -> Self:
        with without_garbage_collection():
            names, members, amounts, lows, highs, logical = list(zip(*rows, strict=True)) or [()] * 6
            return cls.of_entries(
                list(names), np.cumsum([0, *map(len, members)]), np.fromiter(chain(*members), np.int32),
                np.fromiter(chain(*amounts), object), zip(lows, highs, strict=True), logical,
            )  # fmt: skip

    @classmethod
    def of_entries(
        cls, names: list[str], starts: Ints, members: Indices, amounts: np.ndarray, ranges: Iterable[Any],
        logical: Iterable[bool | None],
    ) -> Self:  # fmt: skip
        """From sparse rows of exact amounts, and each row's (low, high)."""
        limits.check_rules(len(names))
        rows = np.repeat(np.arange(len(names)), np.diff(starts))
        keys = rows * limits.MAX_ITEMS + members
        order = np.argsort(keys, kind="stable")
        order = order[amounts[order] != 0]
        for entry in order[1:][np.diff(keys[order]) == 0][:1]:
            raise InputError(f"the rule {names[rows[entry]]!r} has an item twice")
        starts = np.append(0, np.cumsum(np.bincount(rows[order], minlength=len(names))))
        listed, places, kinds, shapes = tuple(amounts[order].tolist()), {}, [], []  # type: ignore[var-annotated]
        for (start, end), ends in zip(pairwise(starts.tolist()), ranges, strict=True):
            if (kind := places.get(key := (listed[start:end], ends))) is None:
                kind = places[key] = len(shapes)
                shapes.append(RuleShape.of(names[len(kinds)], key[0], *ends))
            kinds.append(kind)
        is_logical = [
            shapes[kind].is_logical(name) if stated is None else stated
            for name, kind, stated in zip(names, kinds, logical, strict=False)
        ]
        return cls(
            names, starts, members[order].astype(np.int32), np.array(kinds, np.int32), shapes,
            np.array(is_logical, np.bool_),
        )  # fmt: skip

    @classmethod
    def joined(cls, tables: Iterable[Self]) -> Self:
        parts = [table for table in tables if table]
        if len(parts) < 2:
            return parts[0] if parts else cls.of(())
        limits.check_rules(sum(map(len, parts)))
        firsts = np.cumsum([0, *(len(part.shapes) for part in parts)], dtype=np.int32)
        return cls(
            [name for part in parts for name in part.names],
            np.append(0, np.cumsum(np.concatenate([np.diff(part.starts) for part in parts]))),
            np.concatenate([part.members for part in parts]),
            np.concatenate([part.kinds + first for part, first in zip(parts, firsts, strict=False)]),
            [shape for part in parts for shape in part.shapes],
            np.concatenate([part.is_logical for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, k: int | np.integer) -> ExactRule:
        members = self.members[self.starts[k] : self.starts[k + 1]]
        return ExactRule(self.names[k], members, *self.shapes[self.kinds[k]])

    def __iter__(self) -> Iterator[ExactRule]:
        return map(self.__getitem__, range(len(self)))

    def take(self, rows: Ints) -> "RuleTable":
        starts, entries = entries_of(self.starts[rows], np.diff(self.starts)[rows])
        used, kinds = np.unique(self.kinds[rows], return_inverse=True)
        names, shapes = [self.names[k] for k in rows.tolist()], [self.shapes[k] for k in used]
        return RuleTable(
            names, starts, self.members[entries], kinds.astype(np.int32), shapes, self.is_logical[rows]
        )

    def for_each_entry(self, by_shape: list[np.ndarray]) -> np.ndarray:
        """Spread an array for each shape over the members of its rules."""
        firsts = np.cumsum([0, *map(len, by_shape)])
        entries = entries_of(firsts[self.kinds], np.diff(self.starts))[1]
        return np.concatenate([np.empty(0, np.int64), *by_shape])[entries]

    @lazy
    def units(self) -> Ints:
        return self.for_each_entry([shape.amounts.units for shape in self.shapes])

    @lazy
    def limits_in_units(self) -> tuple[Ints, Ints]:
        low, high = np.array([shape.limits_in_units() for shape in self.shapes], np.int64).reshape(-1, 2).T
        return low[self.kinds], high[self.kinds]

    @lazy
    def is_rounded(self) -> Mask:
        return np.array([bool(shape.amounts.unrounded) for shape in self.shapes], np.bool_)[self.kinds]

    def items_of_rounded_rules(self, n: int) -> Mask:
        """Return which of the n items stand in a rule whose amounts were rounded."""
        is_member = np.zeros(n, np.bool_)
        for k in np.flatnonzero(self.is_rounded):
            is_member[self[k].members] = True
        return is_member

    def broken(self, chosen: Mask) -> Ints:
        """The numbers of the rules that a choice breaks."""
        if not self:
            return np.empty(0, np.int64)
        # An overflow cancels in the difference.
        running = np.append(0, np.cumsum(self.units * chosen[self.members]))
        used, (low, high) = np.diff(running[self.starts]), self.limits_in_units
        is_broken = (used < low) | (used > high)
        for k in np.flatnonzero(self.is_rounded):
            is_broken[k] = not self.shapes[self.kinds[k]].allows(chosen[self[k].members])
        return np.flatnonzero(is_broken)


def entries_of(firsts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """The starts of rows of these lengths, and their entries' places if each begins at its first."""
    starts = np.append(0, np.cumsum(lengths))
    return starts, np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])


NO_RULES = RuleTable.of(())
