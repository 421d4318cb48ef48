"""The loop of the branch-and-bound: take a node, bound it, and close it or split it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.search.branching import Branching
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.events import FinishedNode
from qkpbb.search.node import ActiveNode, Origin, PackedNode
from qkpbb.search.selection import Selection
from qkpbb.search.trials import Children, Splitter


@dataclass(frozen=True)
class Tree:
    """A bound, a branching rule and a selection rule, at work on the evaluator's open nodes."""

    evaluator: Evaluator
    branching: Branching
    selection: Selection
    has_plug_ins: bool = False  # which may ask for a node's depth
    numbers_from: int = 0  # its nodes are numbered from one above this

    def search(self, until: Callable[[], bool] = lambda: False, max_nodes: float = math.inf) -> None:
        """Work until no node is open, the budget is spent, or `until` says so between two nodes.

        What is left stays among the open nodes, so a later call goes on from there. `max_nodes` limits the
        state's count of nodes, for a worker whose budget knows nothing of the run's node limit.
        """
        state = self.evaluator.state
        open_nodes = state.open_nodes
        budget = self.evaluator.budget
        while not (until() or state.effort.nodes >= max_nodes or budget.should_stop()):
            waiting = open_nodes.pop(state.incumbent.cutoff)
            if waiting is None:
                return

            node = open_nodes.core.unpack(waiting.node, waiting.parent)
            open_nodes.active = node
            try:
                children = self._expand(node, min(budget.nodes_left, max_nodes - state.effort.nodes))
            except DeadlinePassed:
                open_nodes.replace_active([open_nodes.core.pack(node)])
                return
            open_nodes.replace_active(children)
            open_nodes.is_past_root = True

            is_new_dive = waiting.parent is None
            if not (open_nodes.is_saving_memory or self.selection.dives_on(state, is_new_dive)):
                open_nodes.end_dive()

    def _expand(self, node: ActiveNode, nodes_left: float) -> list[PackedNode]:
        """Bound a node and count it. Return its children that must still be searched."""
        evaluator = self.evaluator
        state = evaluator.state
        free_items = node.sub.n
        evaluation = evaluator.process(node, WORTH_REPEATING)
        if state.effort.nodes == 0:
            state.root_bound = max(node.bound, state.incumbent.value) if evaluation else state.incumbent.value

        children = Children()
        if evaluation:
            children = self.branching.children(Splitter(evaluator, node, evaluation, nodes_left))
        number = self.numbers_from + state.effort.nodes + 1
        finished = 1 + len(children.closed)
        state.effort.nodes += finished
        evaluator.budget.count_nodes(finished)

        # An origin takes memory in each waiting node, so it is kept only if something asks for it.
        if not (evaluator.events.node or self.branching.learns or self.has_plug_ins):
            return [child.node for child in children.waiting]

        self._tell_of(node, number, free_items, children)
        origin_by = partial(Origin, number, node.bound, node.depth + 1)
        for place, trial in enumerate(children.closed, 1):
            trial.node.origin = origin_by(trial.decision)
            self._tell_of(trial.node, number + place, trial.free_items, Children())
        return [child.node._replace(origin=origin_by(child.decision)) for child in children.waiting]

    def _tell_of(self, node: ActiveNode, number: int, free_items: int, children: Children) -> None:
        """Tell the listeners and the branching rule of a finished node."""
        incumbent = self.evaluator.state.incumbent
        outcome = _outcome_of(node, children)
        bound = node.bound
        if outcome != "branched" and not -math.inf < bound < incumbent.cutoff:
            bound = incumbent.last_value  # it was closed by its fixings, which left nothing better

        if node.origin:
            self.branching.learn(node.origin, max(bound, incumbent.cutoff))
        self.evaluator.events.node(
            FinishedNode(
                number=number,
                origin=node.origin,
                bound=bound,
                free_items=free_items,
                cuts_inherited=node.cuts_inherited,
                cuts_added=node.cuts_added,
                outcome=outcome,
                scores=children.scores,
            )
        )


def _outcome_of(node: ActiveNode, children: Children) -> str:
    """Name what became of a node, as `TreeNode.outcome` does."""
    if children.waiting or children.closed:
        return "branched"
    if node.is_enumerated:
        return "searched"
    return "pruned" if node.evaluations else "leaf"
