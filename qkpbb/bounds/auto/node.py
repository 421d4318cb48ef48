"""A node as `auto`'s methods see it."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter


class Starts(NamedTuple):
    """What each method has left for the descendants, by its name."""

    by_name: dict[str, Any]
    form: Any

    @property
    def nbytes(self) -> int:
        return sum(getattr(start, "nbytes", 0) for start in self.by_name.values())


@dataclass
class AutoNode:
    sub: Subproblem
    cutoff: float
    meter: Meter
    warm_starts: dict[str, Any]
    is_first: bool  # then nothing but the sum of all profits bounds it yet
    evaluation: Evaluation = field(default_factory=lambda: Evaluation(value=math.inf))
    sdp_cost: float = math.inf  # that of one SDP, which the other methods are measured against

    is_settled: bool = False  # then no further method need run

    def take(self, new: Evaluation) -> None:
        evaluation, sub = self.evaluation.merge(new), self.sub
        evaluation.converged = new.converged
        self.is_settled = (
            evaluation.value < self.cutoff
            or (evaluation.solution is not None and evaluation.value <= sub.value(evaluation.solution))
            or evaluation.fixed_count(sub.n, self.cutoff) >= WORTH_REPEATING * sub.n
        )


class Method(Protocol):
    name: str

    def cost(self, visit: AutoNode) -> float:
        """The work that it would take, in roughly nanoseconds. Infinity if it does not suit the node."""

    def run(self, visit: AutoNode) -> Evaluation: ...


class Finisher(Protocol):
    name: str

    def trial(self, visit: AutoNode) -> float:
        """The work of the whole tree below the node. It may try a part, and add that to the visit."""

    def run(self, visit: AutoNode) -> Evaluation: ...
