"""What `split` reports."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qkpbb.problem.rules import range_text
from qkpbb.result import ObjectiveBounds, Status
from qkpbb.text.facts import facts_html
from qkpbb.text.words import listed_items, number_text, printable

_TEAMS_SHOWN, _LIMITS_SHOWN = 50, 8


@dataclass(frozen=True, kw_only=True, repr=False)
class Split(ObjectiveBounds):
    """The best split that was found. The lists have an entry for each team, and none without a split.

    Attributes:
        status, objective, upper_bound, gap, minimize, cost, lower_bound, n, seconds: as in a `Result`.
        teams, names: each team's items, by number and by name.
        values: each team's profit, without the problem's constant.
        weights, capacities, limits: each team's weight, the limit on it, and its use of each rule.
        left_out, left_out_names, everyone: the items that are in no team, and whether there must be none.
        cause: if counting shows that there is no split, the reason in words.
        nodes: those of the search for the proof.
    """

    status: Status
    teams: list[list[int]]
    names: list[list[str]] | None
    values: list[int | float]
    weights: list[Any] | None
    capacities: list[Any]  # None stands for no limit
    limits: list[list[dict[str, Any]]]
    left_out: list[int]
    left_out_names: list[str] | None
    everyone: bool
    cause: str | None
    n: int
    nodes: int
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        fields = {"status": self.status.value, "objective": 0, "upper_bound": 0, "gap": self.gap}
        fields |= {"cost": self.cost, "lower_bound": self.lower_bound} if self.minimize else {}
        return fields | {
            name: value for name, value in vars(self).items() if name not in ("status", "minimize")
        }

    def __repr__(self) -> str:
        value = f"cost={self.cost}" if self.minimize else f"objective={self.objective}"
        sizes = listed_items(list(map(len, self.teams)), 12)
        return f"Split(status={self.status.value!r}, {value}, sizes=[{sizes}])"

    def __str__(self) -> str:
        return "\n".join(f"{label:<12} {text}" for label, text in self._rows())

    def _repr_html_(self) -> str:
        return facts_html(self._rows())

    def _rows(self) -> Iterator[tuple[str, str]]:
        yield "status", self.status.value
        if self.cause:
            yield "cause", self.cause
        if self.status is not Status.INFEASIBLE:
            yield from self._value_rows()
        for k, team in enumerate(self.teams[:_TEAMS_SHOWN]):
            yield f"team {k + 1}", listed_items(self.names[k] if self.names else team) or "empty"
            yield "", "; ".join(self._facts_of(k))
        if len(self.teams) > _TEAMS_SHOWN:
            yield "", f"and {len(self.teams) - _TEAMS_SHOWN:,} more teams, which --json and --table list"
        if self.left_out:
            yield "left out", listed_items(self.left_out_names or self.left_out)
        yield "time", f"{self.seconds:.3f} s"

    def _facts_of(self, k: int) -> Iterator[str]:
        yield (
            f"cost {number_text(0 - self.values[k])}"
            if self.minimize
            else f"profit {number_text(self.values[k])}"
        )
        if self.weights:
            yield f"weight {self.weights[k]}" + f" of {self.capacities[k]}" * (self.capacities[k] is not None)
        for use in self.limits[k][:_LIMITS_SHOWN]:
            yield f"{printable(use['name'])}: {use['used']} ({range_text(use['low'], use['high'])})"
