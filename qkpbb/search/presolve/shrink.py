"""Shrink the problem to its core before any branching."""

import time

import numpy as np

from qkpbb.problem.reductions import require_full
from qkpbb.problem.rows import blocked_moves
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.node import ActiveNode
from qkpbb.search.state import SearchState


def drop_useless_items(state: SearchState) -> None:
    """Leave out what can earn nothing. Only as the first step: later ones look for the fullest optimum."""
    open_nodes, root = state.open_nodes, state.open_nodes.core.sub
    if root.completion:  # the problem's margins say nothing of its sums
        return
    useless = (root.gain_range()[1] <= -state.incumbent.problem.gain_margins()) & state.may_drop
    if root.rules:
        useless &= ~blocked_moves(root.rules, root.n)[1]
    if useless.any():
        open_nodes.restart(ActiveNode(root.fix(useless, np.zeros_like(useless)), open_nodes.bound))
        state.presolve_fixed += int(useless.sum())


def shrink(evaluator: Evaluator, worth_repeating: float, keep_warm: bool) -> bool:
    """Leave one open node, over a core of the items that could not be fixed. False if time ran out.

    Any tree over the present core is given up; only its bound is kept.
    """
    state, started = evaluator.state, time.perf_counter()
    open_nodes, sub = state.open_nodes, state.open_nodes.core.sub
    if open_nodes.bound < state.incumbent.cutoff:
        return True
    node = ActiveNode(require_full(sub), open_nodes.bound)
    open_nodes.clear()
    open_nodes.active = node
    try:
        still_open, finished = evaluator.settle(node, worth_repeating) is not None, True
    except DeadlinePassed:
        still_open, finished = True, False
    open_nodes.clear()
    if still_open:
        node.warm = node.warm if keep_warm else None
        open_nodes.restart(node)
    state.presolve_fixed += sub.n - (node.sub.n if still_open else 0)
    state.presolve_seconds += time.perf_counter() - started
    return finished
