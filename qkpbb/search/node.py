"""Nodes. One is small while it waits, and a whole subproblem while it is worked on."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Indices


class Decision(NamedTuple):
    """What sets a child apart from its parent: the value of an item, a side of the count, or a text."""

    item: int | None  # its number in the problem; None for any other decision
    is_upper: bool  # the item is taken, or more than `split_count` items are
    distance: float = 0.5  # how far that moves the item from the parent's fractional point
    split_count: int = 0
    text: str = ""  # for a decision of presolve's, which is neither of the two

    @classmethod
    def in_words(cls, text: str) -> Self:
        """Return a decision that is only described. Nothing is fixed by it, and nothing is learnt from it."""
        return cls(item=None, is_upper=False, text=text)


class Origin(NamedTuple):
    """A node's place in the tree."""

    parent: int
    parent_bound: float
    depth: int
    decision: Decision


class PackedNode(NamedTuple):
    """A waiting node. Its ranges of weight and count cover all items of the core, fixed or not."""

    bound: float
    fixings: bytes  # a bit for each item of the core that is free, then one for each that is taken
    min_weight: int
    min_count: int
    max_count: int
    warm: object = None  # what the bound has left for this node to start from, such as the parent's cuts
    origin: Origin | None = None

    @property
    def depth(self) -> int:
        return self.origin.depth if self.origin else 0


@dataclass(slots=True)
class ActiveNode:
    """The node that is being worked on. Its subproblem shrinks and its bound falls meanwhile."""

    sub: Subproblem
    bound: float
    warm: object = None
    origin: Origin | None = None
    depth: int = 0  # known only if origins are kept
    cuts_inherited: int = 0
    cuts_added: int = 0
    evaluations: int = 0
    is_enumerated: bool = False  # whether a compiled search has been through its whole subtree

    def count(self, evaluation: Evaluation) -> None:
        """Add an evaluation to the node's record."""
        if self.evaluations == 0:
            self.cuts_inherited = evaluation.cuts_inherited
        self.evaluations += 1
        self.cuts_added += evaluation.cuts
        self.is_enumerated = evaluation.is_enumerated


class Core:
    """The subproblem at the root of a tree. Nodes are stored by how they differ from it."""

    def __init__(self, sub: Subproblem) -> None:
        self.sub = sub
        self._place: Indices = np.zeros(sub.items.max(initial=0) + 1, np.int32)  # of each item, in the core
        self._place[sub.items] = np.arange(sub.n)

    def pack(self, node: ActiveNode, decision: Decision | None = None) -> PackedNode:
        """Store a node. With a decision on an item, store that child of it, without building the child."""
        sub = node.sub
        taken = sub.chosen[len(self.sub.chosen) :]
        bits = np.zeros((2, self.sub.n), np.bool_)
        is_free, is_taken = bits
        is_free[self._place[sub.items]] = True
        is_taken[self._place[taken]] = True
        if decision and decision.item is not None:
            is_free[self._place[decision.item]] = False
            is_taken[self._place[decision.item]] = decision.is_upper

        weight_taken = self.sub.capacity - sub.capacity
        return PackedNode(
            bound=node.bound,
            fixings=np.packbits(bits).tobytes(),
            min_weight=sub.min_weight + weight_taken,
            min_count=sub.min_count + len(taken),
            max_count=sub.max_count + len(taken),
            warm=node.warm,
            origin=node.origin,
        )

    def unpack(self, node: PackedNode, ancestor: Subproblem | None = None) -> ActiveNode:
        """Rebuild a node. That is quicker from an ancestor's subproblem than from the core."""
        base = ancestor or self.sub
        bits = np.unpackbits(np.frombuffer(node.fixings, np.uint8), count=2 * self.sub.n).view(np.bool_)
        is_free, is_taken = bits.reshape(2, self.sub.n)[:, self._place[base.items]]
        sub = base.fix(~(is_free | is_taken), np.ascontiguousarray(is_taken))

        count_taken = len(sub.chosen) - len(self.sub.chosen)
        weight_taken = self.sub.capacity - sub.capacity
        sub.min_weight = max(sub.min_weight, node.min_weight - weight_taken)
        sub.min_count = max(sub.min_count, node.min_count - count_taken)
        sub.max_count = min(sub.max_count, node.max_count - count_taken)
        return ActiveNode(sub, node.bound, node.warm, node.origin, node.depth)

    def free_items(self, node: PackedNode) -> int:
        """Count the free items of a waiting node."""
        return int(np.unpackbits(np.frombuffer(node.fixings, np.uint8), count=self.sub.n).sum())
