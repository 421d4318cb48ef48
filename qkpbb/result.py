"""What a run reports, at its end and along the way."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from qkpbb.runtime.arrays import Ints


class Status(StrEnum):
    """Why a run ended. Only `optimal` is a proof; every status comes with a true upper bound."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    GAP_LIMIT = "gap_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


def relative_gap(objective: float, upper_bound: float) -> float:
    """Relative to the objective, or to the bound while the objective is 0."""
    return (upper_bound - objective) / (objective or upper_bound or 1)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a run, as a callback sees it."""

    seconds: float
    nodes: int
    open_nodes: int
    objective: int | float
    upper_bound: int | float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.upper_bound)


@dataclass(frozen=True, kw_only=True)
class Result:
    status: Status
    objective: int | float
    upper_bound: int | float
    items: list[int]
    names: list[str] | None
    weight: int | float
    capacity: int | float
    n: int
    nodes: int
    seconds: float
    bound: str
    presolve_fixed: int
    presolve_seconds: float
    root_bound: float | None
    cuts: int
    lp_iterations: int

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.upper_bound)

    @property
    def x(self) -> Ints:
        """The solution as a vector of 0 and 1."""
        x = np.zeros(self.n, np.int64)
        x[self.items] = 1
        return x

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        fields = {"status": self.status.value, "objective": 0, "upper_bound": 0, "gap": self.gap}
        fields |= {name: value for name, value in vars(self).items() if name != "status"}
        if self.names is None:
            del fields["names"]
        return fields

    def __str__(self) -> str:
        shown = (
            [str(item) for item in self.items] if self.names is None else [_printable(n) for n in self.names]
        )
        listed = ", ".join(shown[:_ITEMS_SHOWN]) + (", ..." if len(shown) > _ITEMS_SHOWN else "")
        rows = {
            "status": self.status.value,
            "objective": number_text(self.objective),
            "upper bound": f"{number_text(self.upper_bound)} (gap {100 * self.gap:.3g}%)",
            "weight": f"{self.weight} of {self.capacity}",
            "items": f"{len(shown)} of {self.n}" + (f": {listed}" if shown else ""),
            "presolve": f"{self.presolve_fixed} items fixed in {self.presolve_seconds:.3f} s",
            "tree": f"{self.nodes} nodes with {self.bound}",
            "time": f"{self.seconds:.3f} s",
        }
        return "\n".join(f"{label:<13}{text}" for label, text in rows.items())


@dataclass(frozen=True, kw_only=True)
class RootBound:
    """A bound's value with nothing fixed. `history` holds (seconds, value) after each improvement."""

    bound: str
    status: str  # "finished", "not_converged", "time_limit" or "interrupted"
    upper_bound: float
    seconds: float
    rounds: int
    cuts: int
    lp_iterations: int
    history: list[tuple[float, float]] = field(repr=False)


_ITEMS_SHOWN = 100


def number_text(number: float) -> str:
    return str(number) if isinstance(number, int) else f"{number:.12g}"


def _printable(name: str) -> str:
    """Names come from users' files, and must not steer a terminal."""
    return name if name.isprintable() else repr(name)
