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
from functools import partial
from typing import NamedTuple, SupportsIndex

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.plug_ins import NodeContext, PlugIn
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import BranchingScores
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.search.node import Origin
from qkpbb.search.trials import Children, Splitter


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

    def children(self, splitter: Splitter) -> Children:
        """Split the splitter's node."""
        item, split_count, is_upper_better = self.choose(splitter.node.sub, splitter.evaluation)
        if item is None:
            return splitter.on_count(split_count, is_upper_better)
        return splitter.on_item(item, is_upper_better)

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
    """Bound both children of the common rule's first few items, and split where the bounds drop most."""

    def children(self, splitter: Splitter) -> Children:
        """Try the candidates in turn. One with a child that its trial closes is taken at once."""
        node = splitter.node
        point = _point_of(node.sub, splitter.evaluation)
        candidates = np.argsort(-self.scores(node.sub, point), kind="stable")[: PARAMETERS.strong_candidates]
        bounds = []
        scores = []
        with suppress(DeadlinePassed):
            for item in candidates.tolist():
                if_zero = splitter.try_child(item, False).bound
                if_one = splitter.try_child(item, True).bound
                bounds.append((if_zero, if_one))
                scores.append(float(_product_score(node.bound - if_zero, node.bound - if_one)))
                if scores[-1] == math.inf:
                    break
        if not scores:
            return super().children(splitter)

        chosen = int(candidates[np.argmax(scores)])
        found = BranchingScores(
            node=0,  # it has no number yet
            depth=node.depth,
            bound=node.bound,
            sub=node.sub,
            point=point,
            candidates=candidates[: len(scores)].tolist(),
            child_bounds=bounds,
            scores=scores,
            chosen=chosen,
        )
        return splitter.on_item(chosen, bool(point[chosen] >= 0.5))._replace(scores=found)


class OwnBranching(Branching):
    """A user's rule. It gets copies, and its answer is checked."""

    def __init__(self, given: object) -> None:
        self._plug_in = PlugIn("branching rule", given, "choose")

    def children(self, splitter: Splitter) -> Children:
        """Split on the item that the user's rule chooses."""
        sub = splitter.node.sub
        point = _point_of(sub, splitter.evaluation)
        with self._plug_in.blamed():
            answer = self._plug_in.call(
                copy.deepcopy(sub), point.copy(), context=partial(_context_of, splitter)
            )
            item = _checked_place(answer, sub, "choose returned")
        return splitter.on_item(item, bool(point[item] >= 0.5))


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


def _context_of(splitter: Splitter) -> NodeContext:
    """Return the node's context for a user's rule, which may also ask for the bounds of children."""
    node = splitter.node

    def child_bound(item: int, value: int) -> float:
        place = _checked_place(item, node.sub, "child_bound got")
        if value not in (0, 1):
            raise ValueError(f"child_bound takes the value 0 or 1, not {value!r}")
        with suppress(DeadlinePassed):
            return splitter.try_child(place, bool(value)).bound
        return node.bound

    return replace(splitter.evaluator.context_of(node, splitter.evaluation), child_bound=child_bound)


def _checked_place(item: SupportsIndex, sub: Subproblem, source: str) -> int:
    place = operator.index(item)
    if not 0 <= place < sub.n:
        raise ValueError(f"{source} {place}, but the free items' places run from 0 to {sub.n - 1}")
    return place


def _point_of(sub: Subproblem, evaluation: Evaluation) -> Floats:
    """Return the bound's point, or 1/2 for each item if it has none."""
    return np.full(sub.n, 0.5) if evaluation.point is None else evaluation.point


def _product_score(first_drop: Floats | float, second_drop: Floats | float) -> Floats:
    """Return the product of the two sides' drops, which favours a split that helps on both."""
    larger = np.maximum(first_drop, second_drop)
    smaller = np.minimum(first_drop, second_drop)
    return np.asarray(larger * np.maximum(smaller, PARAMETERS.min_drop * larger))
