"""Who wishes to be with whom: as profits, as rules, and as what became of each item's wishes.

A wish is *met* if both items are in one team. One with negative points names somebody *unwanted*. It costs
its points if the two are in one team, and is not counted among the item's wishes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.problem.rule_table import StatedRule
from qkpbb.text.words import counted


class StatedWish(NamedTuple):
    """An item's wish for another."""

    other: int
    points: float


class WishOutcome(NamedTuple):
    """The others that one item has named, by what became of that."""

    met: list[int]
    unmet: list[int]
    unwanted: list[int]  # those that are in its team all the same

    @property
    def got_none(self) -> bool:
        """Whether the item has wishes, and none is met."""
        return bool(self.unmet) and not self.met


@dataclass(frozen=True, eq=False)
class Wishes:
    """Each item's wishes, in the order in which it has made them. No item wants itself, or another twice."""

    by_item: list[list[StatedWish]]

    def wanted_by(self, item: int) -> list[int]:
        """List the others that an item wants to be with."""
        return [wish.other for wish in self.by_item[item] if wish.points >= 0]

    def profits(self) -> sparse.coo_array:
        """Return P, in which P[i, j] is what i's wish for j earns. So two who name each other earn both."""
        n = len(self.by_item)
        owners = np.arange(n).repeat([len(wishes) for wishes in self.by_item])
        others = np.array([wish.other for wishes in self.by_item for wish in wishes], np.int64)
        points = np.array([wish.points for wishes in self.by_item for wish in wishes], np.float64)
        return sparse.coo_array((points, (owners, others)), (n, n))

    def rules(self, least: int, names: Sequence[object]) -> Iterator[StatedRule]:
        """Yield for each item i the rule that it gets k = min(least, its wishes): sum of x_j >= k x_i."""
        for item, name in enumerate(names):
            wanted = self.wanted_by(item)
            count = min(least, len(wanted))
            if count:
                yield StatedRule(
                    name=f"{name} gets {counted(count, 'wish', 'wishes')}",
                    members=[item, *wanted],
                    amounts=[-count, *[1] * len(wanted)],
                    low=0,
                    high=None,
                    is_logical=True,
                )

    def outcomes(self, teams: Sequence[Sequence[int]]) -> list[WishOutcome]:
        """Say for each item what became of its wishes. One that is in no team has none met."""
        mates_of: list[set[int]] = [set()] * len(self.by_item)
        for team in teams:
            members = set(team)
            for item in team:
                mates_of[item] = members

        outcomes = []
        for item, mates in enumerate(mates_of):
            wanted = self.wanted_by(item)
            unwanted = [wish.other for wish in self.by_item[item] if wish.points < 0]
            outcomes.append(
                WishOutcome(
                    met=[other for other in wanted if other in mates],
                    unmet=[other for other in wanted if other not in mates],
                    unwanted=[other for other in unwanted if other in mates],
                )
            )
        return outcomes

    def entries(self, teams: Sequence[Sequence[int]], names: Sequence[str] | None) -> list[dict[str, object]]:
        """Return the outcomes as `Split.wishes` has them, with names in place of numbers."""
        labels: Sequence[object] = names or range(len(self.by_item))
        entries = []
        for label, outcome in zip(labels, self.outcomes(teams), strict=True):
            others = {key: [labels[item] for item in items] for key, items in outcome._asdict().items()}
            entries.append({"name": label, **others})
        return entries
