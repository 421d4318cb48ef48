"""The count of the bound's work. By it the local search gets its share, and the node limit is held.

Column generation has no tree, yet a node limit must end it too. So its work is turned into nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass

from qkpbb.result import Status
from qkpbb.search.budget import Budget


@dataclass(frozen=True)
class WorkParameters:
    """Set by hand."""

    work_per_node: float = 3e6  # about that of a node in exact pricing


PARAMETERS = WorkParameters()


class WorkCounter:
    """Adds up the bound's work, and stops the budget once that has used up its nodes.

    Long work calls `pause` now and then, in which the other methods catch up.
    """

    def __init__(self, budget: Budget, pause: Callable[[], None] = lambda: None) -> None:
        self.total = 0.0
        self.pause = pause
        self._budget = budget
        self._uncounted = 0.0  # work that makes no whole node yet

    def add(self, work: float) -> None:
        """Count work of the restricted master or of pricing."""
        self.total += work
        nodes, self._uncounted = divmod(self._uncounted + work, PARAMETERS.work_per_node)
        self._count_nodes(int(nodes))

    def add_nodes(self, nodes: int, work: float) -> None:
        """Count work of set partitioning, which has nodes of its own."""
        self.total += work
        self._count_nodes(nodes)

    def _count_nodes(self, nodes: int) -> None:
        budget = self._budget
        budget.count_nodes(int(min(nodes, budget.nodes_left)))
        if budget.nodes_left == 0:
            budget.stop(Status.NODE_LIMIT)
