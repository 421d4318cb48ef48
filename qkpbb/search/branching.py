"""Split a node in two."""

from dataclasses import replace

import numpy as np

from qkpbb.bounds.protocol import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.search.node import ActiveNode, Core, Node


def branch(core: Core, node: ActiveNode, found: Evaluation, take_advice: bool) -> list[Node]:
    """The node's children, the more promising one last. `found` is about the node's free items."""
    sub = node.sub
    point = np.full(sub.n, 0.5) if found.point is None else found.point
    count = found.split_count
    if take_advice and count is not None and sub.min_count <= count < sub.max_count:
        halves = [replace(sub, max_count=count), replace(sub, min_count=count + 1)]
        children = [core.pack(replace(node, sub=half)) for half in halves]
        return children if point.sum() > count + 0.5 else children[::-1]
    priorities = found.priorities if take_advice and found.priorities is not None else _doubt(sub, point)
    item = int(priorities.argmax())
    children = []
    for taken, bounds in ((False, found.if_zero), (True, found.if_one)):
        bound = node.bound if bounds is None else min(node.bound, float(bounds[item]))
        children.append(core.pack(ActiveNode(sub, bound, node.warm), (sub.items[item], taken)))
    return children if point[item] >= 0.5 else children[::-1]


def _doubt(sub: Subproblem, point: Floats) -> Floats:
    """The common rule: how fractional an item is, times its pair profit with other fractional items."""
    fractional = np.minimum(point, 1 - point).clip(0) + 1e-9
    at_stake = np.abs(sub.pair_sums(fractional))
    return fractional * (at_stake + 1e-3 * np.abs(sub.profits) + 1e-300)
