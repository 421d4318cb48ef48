"""How a node is split in two: on x_j = 0 or 1, or on the number of items. Any split gives the right answer.

Most rules give each free item a score, and branch on the highest. The *point* is the fractional x of the
node's relaxation.
"""

import copy
import math
import operator
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.plug_ins import PlugIn
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.node import ActiveNode, Decision, Origin, PackedNode


@dataclass(frozen=True)
class BranchingParameters:
    """Set by hand."""

    own_profit_weight: float = 1e-3  # in the common score, an item's own profit only breaks ties
    strong_candidates: int = 5
    min_drop: float = 1e-6  # as a share of the other side's drop, so that a product with 0 still ranks
    min_distance: float = 0.01  # a pseudocost is a drop divided by at least this
    tie: float = 0.99  # pseudocost scores within this share of the best are a tie


PARAMETERS = BranchingParameters()


class Disjunction(NamedTuple):
    """The question that a node is split on: whether an item is taken, or more than so many items are."""

    item: int | None  # its place among the free items; None for a split on the count
    split_count: int  # of the free items
    is_upper_better: bool  # whether "yes" is the more promising side

    @classmethod
    def on_item(cls, item: int, point: Floats) -> "Disjunction":
        return cls(item, 0, bool(point[item] >= 0.5))

    @classmethod
    def on_count(cls, count: int, point: Floats) -> "Disjunction":
        return cls(None, count, bool(point.sum() > count + 0.5))


class Child(NamedTuple):
    """One side of a split."""

    node: PackedNode
    decision: Decision


class Branching:
    """The common rule, and the base of all others.

    An item's score is how fractional it is, times its pair profit with the other fractional items.
    """

    learns = False  # whether `learn` must be called

    def scores(self, sub: Subproblem, point: Floats) -> Floats:
        """Return a score for each free item. The tiny terms keep an integral point's scores apart."""
        fractionality = np.minimum(point, 1 - point).clip(0) + 1e-9
        at_stake = np.abs(sub.pair_sums(fractionality))
        return fractionality * (at_stake + PARAMETERS.own_profit_weight * np.abs(sub.profits) + 1e-300)

    def choose(self, sub: Subproblem, evaluation: Evaluation) -> Disjunction:
        """Return what to split on. The evaluation is about the subproblem's free items."""
        point = _point_of(sub, evaluation)
        return Disjunction.on_item(int(self.scores(sub, point).argmax()), point)

    def children(self, evaluator: Evaluator, node: ActiveNode, evaluation: Evaluation) -> list[Child]:
        """Split a node. Return its children, the more promising one last."""
        sub = node.sub
        core = evaluator.state.open_nodes.core
        item, split_count, is_upper_better = self.choose(sub, evaluation)
        children = []
        for is_upper in (not is_upper_better, is_upper_better):
            if item is None:
                decision = Decision(None, is_upper, split_count=split_count + len(sub.chosen))
                child = ActiveNode(_side_of_count(sub, split_count, is_upper), node.bound, node.warm)
            else:
                decision = _decision_on(sub, evaluation, item, is_upper)
                child = ActiveNode(sub, _bound_of_child(node, evaluation, item, is_upper), node.warm)
            children.append(Child(core.pack(child, decision), decision))
        return children

    def learn(self, origin: Origin, bound: float) -> None:
        """Note that a child has come to this bound."""


class Advised(Branching):
    """Split as the bound advises. Without advice, use the common rule."""

    def choose(self, sub: Subproblem, evaluation: Evaluation) -> Disjunction:
        """Return the split on the count if the bound advises one, or else on the item of its choice."""
        point = _point_of(sub, evaluation)
        count = evaluation.split_count
        if count is not None and sub.min_count <= count < sub.max_count:
            return Disjunction.on_count(count, point)
        if evaluation.priorities is None:
            return super().choose(sub, evaluation)
        return Disjunction.on_item(int(evaluation.priorities.argmax()), point)


class MostFractional(Branching):
    """Branch on the item that is nearest to 1/2."""

    def scores(self, sub: Subproblem, point: Floats) -> Floats:
        return np.minimum(point, 1 - point)


class _Pseudocosts:
    """For one side, each item's mean drop of the bound for each unit that x_j had to move."""

    def __init__(self) -> None:
        self._means: dict[int, float] = {}
        self._counts: Counter[int] = Counter()

    def add(self, item: int, rate: float) -> None:
        self._counts[item] += 1
        mean = self._means.get(item, 0.0)
        self._means[item] = mean + (rate - mean) / self._counts[item]

    def of(self, items: list[int]) -> Floats:
        """Return these items' pseudocosts. One that was never tried has the mean of the others."""
        means = self._means
        usual = sum(means.values()) / len(means) if any(means.values()) else 1.0
        return np.array([means.get(item, usual) for item in items])


class Pseudocost(Branching):
    """Branch on the largest product of the drops that the two sides are expected to bring."""

    learns = True

    def __init__(self) -> None:
        self._down = _Pseudocosts()
        self._up = _Pseudocosts()

    def learn(self, origin: Origin, bound: float) -> None:
        decision = origin.decision
        drop = origin.parent_bound - bound
        if decision.item is not None and math.isfinite(drop):
            side = self._up if decision.is_upper else self._down
            side.add(decision.item, max(drop, 0.0) / max(decision.distance, PARAMETERS.min_distance))

    def scores(self, sub: Subproblem, point: Floats) -> Floats:
        """Return the common rule's scores for the items with the best product, and -1 for the rest."""
        items = sub.items.tolist()
        products = _product_score(point * self._down.of(items), (1 - point) * self._up.of(items))
        is_best = products >= PARAMETERS.tie * products.max()
        return np.where(is_best, super().scores(sub, point), -1.0)


class Strong(Branching):
    """Bound both children of the common rule's first few items, and keep the pair that drops most."""

    def children(self, evaluator: Evaluator, node: ActiveNode, evaluation: Evaluation) -> list[Child]:
        """Try the candidates in turn. Once a trial closes a child, return what is left of that split."""
        best = super().children(evaluator, node, evaluation)  # in case time runs out
        best_score = -1.0
        scores = self.scores(node.sub, _point_of(node.sub, evaluation))
        candidates = np.argsort(-scores, kind="stable")[: PARAMETERS.strong_candidates]
        with suppress(DeadlinePassed):
            for item in candidates.tolist():
                tried = [_try_child(evaluator, node, evaluation, item, side) for side in (False, True)]
                children = sorted(filter(None, tried), key=lambda child: child.node.bound)
                if len(children) < 2:
                    return children
                drops = [node.bound - child.node.bound for child in children]
                score = float(_product_score(*drops))
                if score > best_score:
                    best = children
                    best_score = score
        return best


class OwnBranching(Branching):
    """A user's rule. It gets copies, and its answer is checked."""

    def __init__(self, given: object) -> None:
        self._plug_in = PlugIn("branching rule", given, "choose")

    def choose(self, sub: Subproblem, evaluation: Evaluation) -> Disjunction:
        """Return the split on the item that the user's rule chooses."""
        point = _point_of(sub, evaluation)
        with self._plug_in.blamed():
            item = operator.index(self._plug_in.method(copy.deepcopy(sub), point.copy()))
            if not 0 <= item < sub.n:
                raise ValueError(
                    f"choose returned {item}, but the free items' places run from 0 to {sub.n - 1}"
                )
        return Disjunction.on_item(item, point)


BRANCHING_RULES: dict[str, type[Branching]] = {
    "auto": Advised,
    "common": Branching,
    "most-fractional": MostFractional,
    "pseudocost": Pseudocost,
    "strong": Strong,
}


def make_branching(rule: object) -> Branching:
    """Return the built-in rule of this name, or else the user's own."""
    if isinstance(rule, str) and rule in BRANCHING_RULES:
        return BRANCHING_RULES[rule]()
    return OwnBranching(rule)


def _try_child(
    evaluator: Evaluator, node: ActiveNode, evaluation: Evaluation, item: int, is_taken: bool
) -> Child | None:
    """Bound one child, and return it as that leaves it. None if it is closed."""
    fixed = np.arange(node.sub.n) == item
    nothing = np.zeros_like(fixed)
    sub = node.sub.fix(nothing, fixed) if is_taken else node.sub.fix(fixed, nothing)
    child = ActiveNode(sub, _bound_of_child(node, evaluation, item, is_taken), node.warm)
    is_open = evaluator.process(child, worth_repeating=1.0) is not None
    node.cuts_added += child.cuts_added
    if not is_open:
        return None
    packed = evaluator.state.open_nodes.core.pack(child)
    return Child(packed, _decision_on(node.sub, evaluation, item, is_taken))


def _point_of(sub: Subproblem, evaluation: Evaluation) -> Floats:
    """Return the bound's point, or 1/2 for each item if it has none."""
    return np.full(sub.n, 0.5) if evaluation.point is None else evaluation.point


def _side_of_count(sub: Subproblem, count: int, is_upper: bool) -> Subproblem:
    return replace(sub, min_count=count + 1) if is_upper else replace(sub, max_count=count)


def _bound_of_child(node: ActiveNode, evaluation: Evaluation, item: int, is_taken: bool) -> float:
    """Return what the parent's evaluation already shows of a child."""
    bounds = evaluation.if_one if is_taken else evaluation.if_zero
    return node.bound if bounds is None else min(node.bound, float(bounds[item]))


def _decision_on(sub: Subproblem, evaluation: Evaluation, item: int, is_taken: bool) -> Decision:
    value = 0.5 if evaluation.point is None else float(evaluation.point[item])
    return Decision(int(sub.items[item]), is_taken, distance=abs(int(is_taken) - value))


def _product_score(first_drop: Floats | float, second_drop: Floats | float) -> Floats:
    """Return the product of the two sides' drops, which favours a split that helps on both."""
    larger = np.maximum(first_drop, second_drop)
    smaller = np.minimum(first_drop, second_drop)
    return np.asarray(larger * np.maximum(smaller, PARAMETERS.min_drop * larger))
