"""Building the children of a node, and bounding some on trial before the split is chosen."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.result import BranchingScores
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.node import ActiveNode, Decision, PackedNode


class Child(NamedTuple):
    """A side of a split that must still be searched."""

    node: PackedNode
    decision: Decision


class Trial(NamedTuple):
    """A side of a split that has been bounded."""

    node: ActiveNode  # as the trial has left it
    decision: Decision
    free_items: int  # before the trial
    is_closed: bool

    @property
    def bound(self) -> float:
        return -math.inf if self.is_closed else self.node.bound


class Children(NamedTuple):
    """The outcome of branching.

    Attributes:
        waiting: the children to be searched, the more promising one last.
        closed: the children that a trial has closed. They count as nodes like any other.
        scores: what strong branching has found, for a listener.
    """

    waiting: tuple[Child, ...] = ()
    closed: tuple[Trial, ...] = ()
    scores: BranchingScores | None = None


class Splitter:
    """Makes the children of one node. The evaluation is about the node's free items."""

    def __init__(
        self, evaluator: Evaluator, node: ActiveNode, evaluation: Evaluation, nodes_left: float
    ) -> None:
        self._nodes_left = nodes_left
        self.evaluator = evaluator
        self.node = node
        self.evaluation = evaluation
        self._core = evaluator.state.open_nodes.core
        self._trials: dict[tuple[int, bool], Trial] = {}

    def on_count(self, count: int, is_upper_better: bool) -> Children:
        """Split on whether more than so many of the free items are taken."""
        node = self.node
        children = []
        for is_upper in (not is_upper_better, is_upper_better):
            sub = replace(node.sub, min_count=count + 1) if is_upper else replace(node.sub, max_count=count)
            packed = self._core.pack(ActiveNode(sub, node.bound, node.warm))
            children.append(Child(packed, Decision(None, is_upper, split_count=count + len(sub.chosen))))
        return Children(tuple(children))

    def on_item(self, item: int, is_upper_better: bool) -> Children:
        """Split on an item. A child that has had a trial keeps what that found."""
        trials = [self._trials.get((item, is_taken)) for is_taken in (False, True)]
        if trials[0] and trials[1]:
            is_upper_better = trials[1].bound >= trials[0].bound

        waiting = []
        closed: list[Trial] = []
        for is_taken in (not is_upper_better, is_upper_better):
            trial = self._trials.get((item, is_taken))
            if trial and not trial.is_closed:
                waiting.append(Child(self._core.pack(trial.node), trial.decision))
            elif trial and self._may_count(len(closed) + 1):
                self.node.cuts_added -= trial.node.cuts_added  # as a node, it reports them itself
                closed.append(trial)
            else:
                decision = self._decision(item, is_taken)
                unbuilt = ActiveNode(self.node.sub, self._known_bound(item, is_taken), self.node.warm)
                waiting.append(Child(self._core.pack(unbuilt, decision), decision))
        return Children(tuple(waiting), tuple(closed))

    def try_child(self, item: int, is_taken: bool) -> Trial:
        """Bound a child, unless that was done before. Raises `DeadlinePassed` if the budget ends first."""
        if (item, is_taken) not in self._trials:
            node = self.node
            fixed = np.arange(node.sub.n) == item
            nothing = np.zeros_like(fixed)
            sub = node.sub.fix(nothing, fixed) if is_taken else node.sub.fix(fixed, nothing)
            child = ActiveNode(sub, self._known_bound(item, is_taken), node.warm, depth=node.depth + 1)
            is_closed = self.evaluator.process(child, worth_repeating=1.0) is None
            node.cuts_added += child.cuts_added
            self._trials[item, is_taken] = Trial(child, self._decision(item, is_taken), sub.n, is_closed)
        return self._trials[item, is_taken]

    def _may_count(self, closed_children: int) -> bool:
        """Return whether the node limit has room for the node itself and so many of its children."""
        return 1 + closed_children <= self._nodes_left

    def _known_bound(self, item: int, is_taken: bool) -> float:
        """Return what the node's own evaluation shows of a child."""
        bounds = self.evaluation.if_one if is_taken else self.evaluation.if_zero
        return self.node.bound if bounds is None else min(self.node.bound, float(bounds[item]))

    def _decision(self, item: int, is_taken: bool) -> Decision:
        point = self.evaluation.point
        value = 0.5 if point is None else float(point[item])
        return Decision(int(self.node.sub.items[item]), is_taken, distance=abs(int(is_taken) - value))
