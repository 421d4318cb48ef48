"""Rules on the groups that labels make: each group stays together, or each has a quota.

Labels that differ only in case or in spaces make one group. An item whose label is blank, None or NaN
is in none.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import Foreign
from qkpbb.problem.blanks import names_nobody
from qkpbb.problem.containers import Values
from qkpbb.problem.labels import folded, tidied
from qkpbb.problem.roster import Roster, ticked
from qkpbb.problem.rule_table import RuleTable, StatedRule

_log = logging.getLogger("qkpbb")

_FOR_LABELS = "for a label for each item, write Rule.together(by=labels)"


class ItemsTogether(NamedTuple):
    """Some items that stay together, as a list or a mask."""

    members: Values

    def rules(self, roster: Roster) -> RuleTable:
        """Match the items to a problem's, and return their rules."""
        try:
            items = roster.selected(self.members, "the rule 'together'")
        except InputError as error:
            raise InputError(f"{error.cause}; {_FOR_LABELS}") from None
        return together_rules([items], roster.names or range(roster.n))

    def check(self) -> None:
        """Refuse too few items, and what looks like a label for each item."""
        if ticked(self.members) is not None:
            return
        items = self.members.listed()
        if self.members.is_mapping or len(set(items)) < max(2, len(items)):
            raise InputError(f"together takes a list of two or more different items; {_FOR_LABELS}")


class GroupsTogether(NamedTuple):
    """A label for each item. Those with the same label stay together, unless it is a word such as none."""

    labels: Values

    def rules(self, roster: Roster) -> RuleTable:
        """Match the labels to a problem's items, and return the rules of all groups."""
        groups = _matched_groups(self.labels, roster, "the rule 'together'")
        for label in list(filter(names_nobody, groups)):
            _log.warning("in the rule 'together', the label %r counts as a blank", label)
            del groups[label]
        return together_rules(groups.values(), roster.names or range(roster.n))


class GroupQuotas(NamedTuple):
    """A label for each item, and how many items of each label are chosen."""

    labels: Values
    name: str
    low: object
    high: object

    def rules(self, roster: Roster) -> RuleTable:
        """Match the labels to a problem's items, and return a rule for each group."""
        groups = _matched_groups(self.labels, roster, f"the rule {self.name!r}")
        return RuleTable.of(
            StatedRule(f"{self.name} {label}", items, [1] * len(items), self.low, self.high, is_logical=False)
            for label, items in groups.items()
        )


def groups_of(labels: Iterable[object]) -> dict[str, list[int]]:
    """Return the places that have each label, under its first spelling."""
    spellings: dict[str, str] = {}
    groups: dict[str, list[int]] = {}
    for place, label in enumerate(labels):
        text = "" if _is_missing(label) else tidied(str(label))
        if text:
            groups.setdefault(spellings.setdefault(folded(text), text), []).append(place)
    return groups


def together_rules(groups: Iterable[Sequence[int]], names: Sequence[object]) -> RuleTable:
    """Return the rule x_i = x_j for each group's first item i, and each other item j of the group."""
    return RuleTable.of(
        StatedRule(f"{names[i]} together with {names[j]}", [i, j], [1, -1], 0, 0, is_logical=True)
        for i, j in _first_with_others(groups)
    )


def _first_with_others(groups: Iterable[Sequence[int]]) -> Iterator[tuple[int, int]]:
    """Pair each group's first item with its others. An item that is spelt in two ways counts once."""
    for group in groups:
        items = list(dict.fromkeys(group))
        yield from product(items[:1], items[1:])


def _matched_groups(labels: Values, roster: Roster, what: str) -> dict[str, list[int]]:
    """Return the items that have each label."""
    if labels.labels is None and len(labels.values) != roster.n:
        raise InputError(f"{what} has {len(labels.values)} labels for {roster.n} items")
    items = roster.places(labels, what)
    return {label: [items[place] for place in places] for label, places in groups_of(labels.values).items()}


def _is_missing(label: Foreign) -> bool:
    """Tell whether a label is None, NaN, or pandas' NA, which refuses to be compared."""
    try:
        return label is None or bool(label != label)
    except TypeError:
        return True
