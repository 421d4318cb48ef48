"""Rules as users state them, and how they are matched to a problem's items.

A `Rule` is made before its problem is known, so it keeps its items as they were given. `rule_table` turns
them into item numbers, and the amounts into exact ones.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import groupby
from typing import Protocol, Self, TypeAlias

import numpy as np

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import (
    Foreign,
    Label,
    LinearConstraintLike,
    NumberLike,
    TableLike,
    ValuesLike,
)
from qkpbb.problem.conflicts import ConflictGraph
from qkpbb.problem.containers import Values, is_collection, values_of
from qkpbb.problem.groups import GroupQuotas, GroupsTogether, ItemsTogether
from qkpbb.problem.linear_constraints import rules_of_constraint
from qkpbb.problem.roster import Roster, ticked
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.problem.weights import signed_amount

_MAX_ITEMS_IN_NAME = 4


class _RuleFamily(Protocol):
    """What makes many rules at once."""

    def rules(self, roster: Roster) -> RuleTable:
        """Return the rules for a problem with these items."""


@dataclass(frozen=True)
class Rule:
    """A rule about items. Make one with the methods below.

    Items are given by name or by number, in a list, or by a mask with True for each that is meant.

    Attributes:
        name: what results and messages call the rule.
    """

    name: str
    _amounts: Values | None  # None stands for 1 for each item that is meant
    _low: object = None
    _high: object = None
    _among: Values | None = None  # the items that are counted, if not all
    _is_logical: bool = field(default=False, repr=False)
    _family: _RuleFamily | None = field(default=None, repr=False)  # then it stands for all rules of that
    _wording: str | None = field(
        default=None, repr=False
    )  # how its name is made from its items; see `_worded`

    @classmethod
    def count(
        cls,
        exactly: NumberLike | None = None,
        *,
        at_least: NumberLike | None = None,
        at_most: NumberLike | None = None,
        among: ValuesLike | None = None,
        name: str | None = None,
    ) -> Self:
        """Choose so many items, of all or of those in `among`."""
        members = None if among is None else values_of(among)
        wording = None
        if not name and members is not None:
            wording = "count of {all}"
            name = _worded(wording, _meant(members))
        name = name or "count"
        low, high = _range(name, exactly, at_least, at_most)
        return cls(name, _amounts=None, _low=low, _high=high, _among=members, _wording=wording)

    @classmethod
    def limit(
        cls,
        amounts: ValuesLike | None,
        *,
        at_most: NumberLike | None = None,
        at_least: NumberLike | None = None,
        exactly: NumberLike | None = None,
        name: str = "limit",
    ) -> Self:
        """Limit the sum of the chosen items' amounts: a mapping or a series by item, or a list."""
        if isinstance(amounts, set | frozenset):
            raise InputError(
                f"the amounts of {name!r} are a set, which has no order; give a list or a mapping"
            )
        values = None if amounts is None else values_of(amounts)
        low, high = _range(name, exactly, at_least, at_most)
        return cls(name, _amounts=values, _low=low, _high=high)

    @classmethod
    def group(
        cls,
        labels: ValuesLike,
        exactly: NumberLike | None = None,
        *,
        at_least: NumberLike | None = None,
        at_most: NumberLike | None = None,
        name: str = "group",
    ) -> Self:
        """Choose so many items with each label. `labels` is a mapping or a series by item, or a list.

        Case and spaces do not count, and an item with a blank or missing label is in no group.
        """
        low, high = _range(name, exactly, at_least, at_most)
        return cls(name, _amounts=None, _family=GroupQuotas(_labels(labels), name, low, high))

    @classmethod
    def together(cls, *items: Label | ValuesLike, by: ValuesLike | None = None) -> Self:
        """Choose all of these or none, so that a split keeps them in one team.

        With `by` in their place, that holds for the items of each label, which are given as for `group`.
        A label such as "none" or "no" counts as a blank, with a warning.
        """
        if by is not None:
            if items:
                raise InputError("together takes either items, or their labels as by=")
            return cls("together", _amounts=None, _family=GroupsTogether(_labels(by)))
        if len(items) == 1 and isinstance(items[0], tuple):  # one item needs no rule, so this is no label
            items = items[0]
        family = ItemsTogether(_members(items))
        family.check()
        return cls("together", _amounts=None, _family=family)

    @classmethod
    def include(cls, *items: Label | ValuesLike) -> Self:
        """Choose all of these."""
        members = _members(items)
        return cls._logical("include {all}", members, at_least=len(set(_meant(members))))

    @classmethod
    def exclude(cls, *items: Label | ValuesLike) -> Self:
        """Choose none of these."""
        return cls._logical("exclude {all}", _members(items), at_most=0)

    @classmethod
    def conflict(cls, *items: Label | ValuesLike) -> Self:
        """Choose at most one of these."""
        if len(items) == 1 and isinstance(items[0], tuple):  # one item cannot conflict, so this is no label
            items = items[0]
        members = _members(items)
        if len(set(_meant(members))) < 2:
            raise InputError("a conflict needs two or more different items")
        return cls._logical("conflict of {all}", members, at_most=1)

    @classmethod
    def conflicts(cls, pairs: TableLike) -> Self:
        """Choose no two items that are marked True in a square, joined in a graph, or listed as a pair.

        Either direction counts, and an item with itself does not: so `correlations > 0.7` will do.
        """
        return cls("conflicts", _amounts=None, _family=ConflictGraph.of(pairs))

    @classmethod
    def requires(cls, item: Label, needed: Label) -> Self:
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
        return cls(
            _worded(wording, _meant(members)),
            _amounts=None,
            _low=at_least,
            _high=at_most,
            _among=members,
            _is_logical=True,
            _wording=wording,
        )


_Constraint: TypeAlias = Rule | LinearConstraintLike | RuleTable  # the readers of files give whole tables
ConstraintsLike: TypeAlias = _Constraint | Iterable[_Constraint] | None


def rule_table(constraints: ConstraintsLike, roster: Roster, first_number: int = 0) -> RuleTable:
    """Match a user's constraints to a problem's items. Rows without a name count from `first_number`."""
    tables = []
    number = first_number
    for are_single_rules, group in groupby(_listed(constraints), _is_single_rule):
        if are_single_rules:  # a table for each would be slow
            tables.append(RuleTable.of(_matched(rule, roster) for rule in group))
            number += len(tables[-1])
        else:
            for constraint in group:
                tables.append(_table_of(constraint, roster, number))
                number += len(tables[-1])
    return RuleTable.joined(tables)


def range_text(low: object, high: object) -> str:
    """Put two limits into words, as in "at most 3". None leaves a side open."""
    if low is None:
        return "any" if high is None else f"at most {high}"
    if high is None:
        return f"at least {low}"
    return f"exactly {low}" if low == high else f"{low} to {high}"


def some_of(items: Sequence[object]) -> str:
    """List the first few items, with dots for any others."""
    text = ", ".join(map(str, items[:_MAX_ITEMS_IN_NAME]))
    return f"{text}, ..." if len(items) > _MAX_ITEMS_IN_NAME else text


def _range(name: str, exactly: object, at_least: object, at_most: object) -> tuple[object, object]:
    """Return a rule's lower and upper limit, from the arguments that state them."""
    is_exact = exactly is not None
    has_side = at_least is not None or at_most is not None
    if is_exact == has_side:
        raise InputError(f"the rule {name!r} needs either an exact number, or at_least or at_most")
    if is_exact:
        at_least = exactly
        at_most = exactly
    return _single_number(name, at_least), _single_number(name, at_most)


def _single_number(name: str, limit: object) -> object:
    if is_collection(limit):
        raise InputError(f"a limit of {name!r} must be a number, not a list")
    # An array without axes is a number that its owner could still change.
    return limit[()] if isinstance(limit, np.ndarray) else limit


def _members(items: tuple[object, ...]) -> Values:
    """Read items that are given one by one, or as one list or mask. A lone tuple is a label."""
    if len(items) == 1 and is_collection(items[0]):
        return values_of(items[0])
    return Values(list(items))


def _labels(labels: object) -> Values:
    """Read a label for each item."""
    is_listed = is_collection(labels) or isinstance(labels, tuple)
    if not is_listed or isinstance(labels, set | frozenset):
        raise InputError(f"the labels must be a list, a mapping or a series, not {type(labels).__name__}")
    return values_of(labels)


def _meant(members: Values) -> Sequence[Label]:
    """Return the items of a list or a mask, as the user calls them."""
    places = ticked(members)
    if places is None:
        return members.listed()
    if members.labels is None:
        return places
    return [members.labels[k] for k in places]


def _worded(wording: str, items: Sequence[object]) -> str:
    """Make a rule's name. In the wording, {all} lists the items, and {0} and {1} are the first two."""
    return wording.format(*items[:2], all=some_of(items))


def _listed(constraints: Foreign) -> Iterable[Foreign]:
    """Return none, one or several constraints as a list. A wrong one is refused later, by its type."""
    if constraints is None:
        return []
    is_single = isinstance(constraints, Rule | RuleTable | str) or hasattr(constraints, "lb")
    if is_single or not isinstance(constraints, Iterable):
        return [constraints]
    return constraints


def _is_single_rule(constraint: object) -> bool:
    return isinstance(constraint, Rule) and constraint._family is None


def _table_of(constraint: object, roster: Roster, first_number: int) -> RuleTable:
    """Convert a constraint that stands for many rules."""
    if isinstance(constraint, RuleTable):
        return constraint
    if isinstance(constraint, Rule) and constraint._family is not None:
        return constraint._family.rules(roster)
    return rules_of_constraint(constraint, roster.n, first_number)


def _matched(rule: Rule, roster: Roster) -> StatedRule:
    """Match the rule's items and amounts to those of a problem."""
    what = f"the rule {rule.name!r}"
    members: Sequence[int]
    amounts: Sequence[int | Fraction]
    if rule._amounts is None:
        members = range(roster.n) if rule._among is None else roster.selected(rule._among, what)
        amounts = [1] * len(members)
    else:
        an_amount = f"an amount in {rule.name!r}"
        amounts = [signed_amount(amount, an_amount) for amount in rule._amounts.values]
        members = roster.places(rule._amounts, what)
    name = _name_in(roster, rule, members)
    return StatedRule(name, members, amounts, rule._low, rule._high, rule._is_logical)


def _name_in(roster: Roster, rule: Rule, members: Sequence[int]) -> str:
    """Return the rule's name with the problem's names for its items, unless the user chose the name."""
    given = rule._amounts if rule._among is None else rule._among
    if roster.names is None or rule._wording is None or given is None:
        return rule.name
    as_given = given.listed() if rule._among is None else _meant(given)
    if rule.name != _worded(rule._wording, as_given):  # renamed with `dataclasses.replace`
        return rule.name
    return _worded(rule._wording, [roster.names[item] for item in members])
