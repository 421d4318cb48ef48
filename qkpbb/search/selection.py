"""Which node comes next. Any order gives the right answer.

A node's children go on a stack. The rule then says whether to dive on from there, or to move them to the
queue and take its first.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from qkpbb.plug_ins import PlugIn
from qkpbb.search.node import PackedNode
from qkpbb.search.state import SearchState


@dataclass(frozen=True)
class PlungeParameters:
    """How long a dive may leave the best bound standing still. Tuned on the standard and the hard sets."""

    max_nodes: int = 200
    max_work: float = 2e8
    max_share_of_work: float = 0.05  # of all work so far, on top of `max_work`
    small_parent: int = 3  # a parent with so many times fewer items than the core is cheap to build from
    near_the_best: float = 0.75  # a node is near the best if its bound is this far from the cutoff to it


PARAMETERS = PlungeParameters()


class Selection:
    """A selection rule."""

    def dives_on(self, state: SearchState, is_new_dive: bool) -> bool:
        """Return whether the top of the stack comes next, and not the best of the queue.

        `is_new_dive` says that the node which has just been finished came from the queue.
        """
        raise NotImplementedError


class BestFirst(Selection):
    """Always the node with the highest bound."""

    def dives_on(self, state: SearchState, is_new_dive: bool) -> bool:
        return False


class DepthFirstSelection(Selection):
    """Always the newest node."""

    def dives_on(self, state: SearchState, is_new_dive: bool) -> bool:
        stack = state.open_nodes.stack
        if len(stack) > 1:  # a parent's subproblem at each level would fill the memory
            stack[-2] = stack[-2]._replace(parent=None)
        return True


class Plunge(Selection):
    """Best first, but it dives while nodes are near the best, or far cheaper to build from their parents."""

    def __init__(self) -> None:
        self._nodes_in_dive = 0
        self._work_before_dive = 0.0
        self._work_so_far = 0.0

    def dives_on(self, state: SearchState, is_new_dive: bool) -> bool:
        """Dive on if the dive is still short, and the next node is cheap or promising."""
        if is_new_dive:
            self._nodes_in_dive = 0
            self._work_before_dive = self._work_so_far
        self._nodes_in_dive += 1
        self._work_so_far = state.effort.work

        open_nodes = state.open_nodes
        if not (open_nodes.stack and self._is_short()):
            return False
        node, parent = open_nodes.stack[-1]
        if parent is not None and PARAMETERS.small_parent * parent.n < open_nodes.core.sub.n:
            return True
        share = PARAMETERS.near_the_best
        return node.bound >= (1 - share) * state.incumbent.cutoff + share * open_nodes.best_queued

    def _is_short(self) -> bool:
        max_work = PARAMETERS.max_work + PARAMETERS.max_share_of_work * self._work_so_far
        work_in_dive = self._work_so_far - self._work_before_dive
        return work_in_dive < max_work and self._nodes_in_dive < PARAMETERS.max_nodes


class WaitingNode(NamedTuple):
    """What a user's rule sees of a node."""

    bound: float
    depth: int
    free_items: int


class OwnSelection(BestFirst):
    """A user's rule. It gives each node a priority, by which the queue is ordered."""

    def __init__(self, given: object, state: SearchState) -> None:
        self._plug_in = PlugIn("selection rule", given, "priority")
        self._state = state
        state.open_nodes.order_by(self._priority)

    def _priority(self, node: PackedNode) -> float:
        """Ask the user's rule, and check its answer."""
        waiting = WaitingNode(
            bound=node.bound,
            depth=node.depth,
            free_items=self._state.open_nodes.core.free_items(node),
        )
        with self._plug_in.blamed():
            priority = self._plug_in.call(
                waiting, context=lambda: self._state.context_at(node.depth, node.bound)
            )
            if math.isnan(priority):
                raise ValueError("priority must return a number")
            return float(priority)


SELECTION_RULES: dict[str, type[Selection]] = {
    "best-first": BestFirst,
    "plunge": Plunge,
    "depth-first": DepthFirstSelection,
}


def make_selection(rule: object, state: SearchState) -> Selection:
    """Return the built-in rule of this name, or else the user's own."""
    if isinstance(rule, str) and rule in SELECTION_RULES:
        return SELECTION_RULES[rule]()
    return OwnSelection(rule, state)
