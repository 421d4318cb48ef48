"""What `split` reports."""

from collections.abc import Iterator
from dataclasses import dataclass

from qkpbb.result import BaseResult, JsonObject, NumberOrNone, Status, limit_text, weight_text
from qkpbb.tasks import survey_text
from qkpbb.text.facts import Fact, facts_html
from qkpbb.text.words import listed_items, number_text, printable

_TEAMS_SHOWN = 50
_LIMITS_SHOWN = 8
_LINES_IN_NOTEBOOK = 100  # for each team
_SIZES_IN_REPR = 12


@dataclass(frozen=True, kw_only=True, repr=False)
class Split(BaseResult):
    """The best split that was found. The lists have an entry for each team, and none without a split.

    Attributes:
        status, objective, upper_bound, gap, minimize, cost, lower_bound, n, seconds: as in a `Result`.
        teams, names: each team's items, by number and by name.
        values: each team's profit, without the problem's constant.
        weights, capacities, limits: each team's weight, the limit on it, and its use of each rule.
        left_out, left_out_names, everyone: the items that are in no team, and whether there must be none.
        cause: if counting shows that there is no split, the reason in words.
        clashing: if there is no split, the names of a few rules that cannot hold together.
        wishes: if there are any, an entry for each item. It has the item's `name`, and the others that it
            has named: under `met`, under `unmet`, and under `unwanted` those with negative points that are
            in its team. Items without names go by their numbers.
        no_wish_met: with wishes, the items that have some and get none.
        balance: if columns are balanced, for each team an entry for each column. It has the column's `name`,
            its `cost`, and either `sum` and `mean`, or as `mix` the count of each category.
        nodes: those of the search for the proof. The node limit counts the bound's work besides.
    """

    teams: list[list[int]]
    names: list[list[str]] | None
    values: list[int | float]
    weights: list[int | float] | None
    capacities: list[NumberOrNone]  # None stands for no limit
    limits: list[list[JsonObject]]
    left_out: list[int]
    left_out_names: list[str] | None
    everyone: bool
    cause: str | None
    n: int
    nodes: int
    seconds: float
    clashing: list[str] | None = None
    wishes: list[JsonObject] | None = None
    no_wish_met: list[str | int] | None = None
    balance: list[list[JsonObject]] | None = None

    def __repr__(self) -> str:
        value = f"cost={self.cost}" if self.minimize else f"objective={self.objective}"
        sizes = listed_items([len(team) for team in self.teams], _SIZES_IN_REPR)
        return f"Split(status={self.status.value!r}, {value}, sizes=[{sizes}])"

    def _repr_html_(self) -> str:
        return facts_html(self._rows(), _LINES_IN_NOTEBOOK)

    def _own_fields(self) -> JsonObject:
        """Return the JSON fields, with those of wishes and of a balance only if there are any."""
        fields = super()._own_fields()
        for name in ("wishes", "no_wish_met", "balance"):
            if fields.get(name) is None:
                fields.pop(name, None)
        return fields

    def _rows(self) -> Iterator[Fact]:
        """Yield the status and the bounds, and then each team's items and sums."""
        yield "status", self.status.value
        if self.cause:
            yield "cause", self.cause
        if self.clashing:
            yield "clash", "; ".join(map(printable, self.clashing))
        if self.status is not Status.INFEASIBLE:
            yield from self._value_rows()

        for team, items in enumerate(self.teams[:_TEAMS_SHOWN]):
            members = listed_items(self.names[team] if self.names else items)
            yield f"team {team + 1}", members or "empty"
            yield "", "; ".join(self._sums_of(team))
            if self.balance:
                yield "", "; ".join(map(survey_text.balance_text, self.balance[team]))
            if self.wishes:
                lines = survey_text.wish_lines([self.wishes[item] for item in items])
                yield from (("", f"  {line}") for line in lines)
        if len(self.teams) > _TEAMS_SHOWN:
            yield "", f"and {len(self.teams) - _TEAMS_SHOWN:,} more teams, which --json and --table list"

        if self.left_out:
            yield "left out", listed_items(self.left_out_names or self.left_out)
        if self.wishes is not None:
            yield "wishes", survey_text.all_wishes_text(self.wishes)
            yield "no wish met", listed_items(self.no_wish_met or ()) or "nobody"
        if self.balance:
            yield "balance", survey_text.imbalance_text(self.balance)
        yield "time", f"{self.seconds:.3f} s"

    def _sums_of(self, team: int) -> Iterator[str]:
        """Write a team's profit, its weight, and its use of the first rules."""
        written = survey_text.short_number if self.balance else number_text
        if self.minimize:
            yield f"cost {written(0 - self.values[team])}"
        else:
            yield f"profit {written(self.values[team])}"
        if self.weights:
            yield f"weight {weight_text(self.weights[team], self.capacities[team])}"
        yield from map(limit_text, self.limits[team][:_LIMITS_SHOWN])
