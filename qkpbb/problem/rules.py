"""Rules as users state them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import groupby, repeat
from typing import Any, Self

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.conflicts import ConflictGraph
from qkpbb.problem.containers import Values, is_collection, values_of
from qkpbb.problem.roster import Roster, ticked
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.problem.weights import signed_amount


@dataclass(frozen=True)
class Rule:
    """A rule about items. Make one with the methods below.

    Items are given by name or by number, in a list, or by a mask with True for each that is meant.

    Attributes:
        name: what results and messages call the rule.
    """

    name: str
    _amounts: Values | None  # None stands for 1 for each item that is meant
    _low: Any = None
    _high: Any = None
    _among: Values | None = None
    _is_logical: bool = field(default=False, repr=False)
    _graph: ConflictGraph | None = field(default=None, repr=False)  # then it stands for a rule for each edge
    _wording: str | None = field(default=None, repr=False)  # how its name is made from its items

    @classmethod
    def count(
        cls, exactly: Any = None, *, at_least: Any = None, at_most: Any = None,
        among: Iterable[Any] | None = None, name: str | None = None,
    ) -> Self:  # fmt: skip
        """Choose so many items, of all or of those in `among`."""
        if among is None:
            name = name or "count"
            return cls(name, None, *_range(name, exactly, at_least, at_most))
        members = values_of(among)
        wording = None if name else "count of {all}"
        name = name or _worded("count of {all}", _meant(members))
        return cls(name, None, *_range(name, exactly, at_least, at_most), members, _wording=wording)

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
        if isinstance(amounts, set | frozenset):
            raise InputError(
                f"the amounts of {name!r} are a set, which has no order; give a list or a mapping"
            )
        return cls(
            name, None if amounts is None else values_of(amounts), *_range(name, exactly, at_least, at_most)
        )

    @classmethod
    def include(cls, *items: Any) -> Self:
        """Choose all of these."""
        members, meant = _given(items)
        return cls._logical("include {all}", members, at_least=len(set(meant)))

    @classmethod
    def exclude(cls, *items: Any) -> Self:
        """Choose none of these."""
        members, _ = _given(items)
        return cls._logical("exclude {all}", members, at_most=0)

    @classmethod
    def conflict(cls, *items: Any) -> Self:
        """At most one of these."""
        members, meant = _given(items[0] if len(items) == 1 and isinstance(items[0], tuple) else items)
        if len(set(meant)) < 2:
            raise InputError("a conflict needs two or more different items")
        return cls._logical("conflict of {all}", members, at_most=1)

    @classmethod
    def conflicts(cls, pairs: Any) -> Self:
        """No two items that are marked True in a square, joined in a graph, or listed as a pair.

        Either direction counts, and an item with itself does not: so `correlations > 0.7` will do.
        """
        return cls("conflicts", None, _graph=ConflictGraph.of(pairs))

    @classmethod
    def requires(cls, item: Any, needed: Any) -> Self:
        """Choose `item` only together with `needed`, which may also be chosen alone."""
        if is_collection(item) or is_collection(needed):
            raise InputError("requires takes one item and one that it needs; make a rule for each")
        if item == needed:
            raise InputError(f"{item!r} requires itself")
        wording = "{0} requires {1}"
        rule = cls.limit({item: 1, needed: -1}, at_most=0, name=_worded(wording, [item, needed]))
        return replace(rule, _is_logical=True, _wording=wording)

    @classmethod
    def _logical(
        cls, wording: str, members: Values, at_least: int | None = None, at_most: int | None = None
    ) -> Self:
        """Make a rule that counts these items, and that either holds or does not."""
        name = _worded(wording, _meant(members))
        return cls(name, None, at_least, at_most, members, _is_logical=True, _wording=wording)


def rule_table(constraints: Any, roster: Roster, first: int = 0) -> RuleTable:
    """From a `Rule` or a `LinearConstraint`, or a list of them. Unnamed rows count from `first`."""
    is_single = (
        isinstance(constraints, Rule | RuleTable | str)
        or hasattr(constraints, "lb")
        or not isinstance(constraints, Iterable)
    )
    listed = [] if constraints is None else [constraints] if is_single else constraints
    listed = (
        each._graph.rules(roster) if isinstance(each, Rule) and each._graph else each for each in listed
    )
    tables: list[RuleTable] = []
    for are_rules, group in groupby(listed, lambda each: isinstance(each, Rule)):
        for each in [RuleTable.of(_row(rule, roster) for rule in group)] if are_rules else group:
            tables.append(each if isinstance(each, RuleTable) else _table_of(each, roster.n, first))
            first += len(tables[-1])
    return RuleTable.joined(tables)


def range_text(low: Any, high: Any) -> str:
    if low is None:
        return "any" if high is None else f"at most {high}"
    if high is None:
        return f"at least {low}"
    return f"exactly {low}" if low == high else f"{low} to {high}"


def some_of(items: Sequence[Any]) -> str:
    return ", ".join(map(str, items[:4])) + ", ..." * (len(items) > 4)


def _range(name: str, exactly: Any, at_least: Any, at_most: Any) -> tuple[Any, Any]:
    if (exactly is None) == (at_least is None and at_most is None):
        raise InputError(f"the rule {name!r} needs either an exact number, or at_least or at_most")
    ends = (at_least, at_most) if exactly is None else (exactly, exactly)
    if any(map(is_collection, ends)):
        raise InputError(f"a limit of {name!r} must be a number, not a list")
    # An array without axes is a number that its owner could still change.
    low, high = (end[()] if isinstance(end, np.ndarray) else end for end in ends)
    return low, high


def _given(items: tuple[Any, ...]) -> tuple[Values, list[Any]]:
    """Items one by one, or one list or mask. A lone tuple is a label, as in a grid graph."""
    members = values_of(items[0]) if len(items) == 1 and is_collection(items[0]) else Values(list(items))
    return members, _meant(members)


def _meant(members: Values) -> list[Any]:
    """The items as the user calls them."""
    if (places := ticked(members)) is None:
        return members.listed()
    return places if members.labels is None else [members.labels[k] for k in places]


def _worded(wording: str, items: Sequence[Any]) -> str:
    """Make a rule's name. In the wording, {all} lists the items, and {0} and {1} are the first two."""
    return wording.format(*items[:2], all=some_of(items))


def _name_in(roster: Roster, rule: Rule, members: Sequence[int]) -> str:
    """Return the rule's name with the problem's names for its items, unless the user chose the name."""
    given = rule._among or rule._amounts
    if roster.names is None or rule._wording is None or given is None:
        return rule.name
    as_given = given.listed() if rule._among is None else _meant(given)
    if rule.name != _worded(rule._wording, as_given):  # renamed with `dataclasses.replace`
        return rule.name
    return _worded(rule._wording, [roster.names[item] for item in members])


def _row(rule: Rule, roster: Roster) -> StatedRule:
    """Match the rule's items and amounts to those of a problem."""
    what = f"the rule {rule.name!r}"
    members: Sequence[int]
    amounts: Sequence[int | Fraction]
    if rule._amounts is None:
        members = range(roster.n) if rule._among is None else roster.selected(rule._among, what)
        amounts = [1] * len(members)
    else:
        amounts = [signed_amount(amount, f"an amount in {rule.name!r}") for amount in rule._amounts.values]
        members = roster.places(rule._amounts, what)
    return StatedRule(
        _name_in(roster, rule, members), members, amounts, rule._low, rule._high, rule._is_logical
    )


def _table_of(constraint: Any, n: int, first: int) -> RuleTable:
    if not all(hasattr(constraint, part) for part in ("A", "lb", "ub")):
        raise InputError(f"a constraint is a Rule or a LinearConstraint, not {type(constraint).__name__}")
    given = constraint.A if sparse.issparse(constraint.A) else np.atleast_2d(constraint.A)
    limits.check_rules(given.shape[0])
    matrix = sparse.csr_array(given, copy=True)
    if matrix.shape[1] != n:
        raise InputError(f"a constraint has {matrix.shape[1]} columns for {n} items")
    matrix.sum_duplicates()
    names = [f"constraint {first + row}" for row in range(matrix.shape[0])]
    lows, highs = (np.broadcast_to(ends, len(names)).tolist() for ends in (constraint.lb, constraint.ub))
    data = matrix.data
    if (np.abs(data) < 2**53).all() and not (data % 1).any():
        amounts = data.astype(np.int64)
    else:
        amounts = np.fromiter((signed_amount(each, "an amount in a constraint") for each in data), object)
    return RuleTable.of_entries(
        names, matrix.indptr, matrix.indices, amounts, zip(lows, highs, strict=True), repeat(None)
    )
