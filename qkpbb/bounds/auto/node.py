"""A node as `auto`'s methods see it, and what `auto` asks of a method."""

import math
from dataclasses import dataclass, field
from typing import Protocol

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter


@dataclass
class AutoNode:
    """A node while `auto` works on it.

    Attributes:
        sub: the subproblem, perhaps reformulated.
        warm_starts: the latest warm start of each method, by its name, from this node or an ancestor.
        is_first: whether no ancestor was bounded. The user then has no bound yet but the sum of all profits.
        evaluation: what the methods have found so far, merged.
        sdp_cost: the work of one SDP here, against which the other methods are measured. Infinity if no SDP
            is going to run.
        is_done: whether so much was found that no further method need run.
    """

    sub: Subproblem
    cutoff: float
    meter: Meter
    warm_starts: dict[str, object]
    is_first: bool
    evaluation: Evaluation = field(default_factory=lambda: Evaluation(value=math.inf))
    sdp_cost: float = math.inf
    is_done: bool = False

    def merge(self, new: Evaluation) -> None:
        """Take in what a method has found, and decide whether that is enough."""
        self.evaluation.merge(new)
        self.evaluation.converged = new.converged
        self.is_done = self._is_pruned() or self._is_solved() or self._has_shrunk_much()

    def _is_pruned(self) -> bool:
        return self.evaluation.value < self.cutoff

    def _is_solved(self) -> bool:
        solution = self.evaluation.solution
        return solution is not None and self.evaluation.value <= self.sub.value(solution)

    def _has_shrunk_much(self) -> bool:
        return self.evaluation.fixed_count(self.sub.n, self.cutoff) >= WORTH_REPEATING * self.sub.n


class QuickMethod(Protocol):
    """A cheap bound. Its work is reported under its name."""

    name: str

    def cost(self, node: AutoNode) -> float:
        """Estimate the work of `run`. Return infinity if the method does not suit the node.

        Ask once for each evaluation: a method that is pausing counts the calls.
        """

    def run(self, node: AutoNode) -> Evaluation:
        """Bound the node."""


class Finisher(Protocol):
    """A method that can solve a node, alone or with a tree below it."""

    name: str

    def tree_cost(self, node: AutoNode) -> float:
        """Estimate the work of the node's whole subtree. Return infinity if the method does not suit it.

        The method may make a trial run for this, and merge that run's findings into the node.
        """

    def run(self, node: AutoNode) -> Evaluation:
        """Bound or solve the node. `tree_cost` has just been called for it."""
