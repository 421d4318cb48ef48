"""The one best-first loop."""

import math
from collections.abc import Callable

from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.search.branching import branch
from qkpbb.search.evaluator import Evaluator


def search(evaluator: Evaluator, take_advice: bool, should_stop: Callable[[], bool]) -> None:
    """Work until no node is open or it is time to stop. What is left stays in the frontier."""
    state = evaluator.state
    frontier, incumbent = state.frontier, state.incumbent
    while not should_stop() and (waiting := frontier.pop(incumbent.cutoff)):
        node = frontier.active = frontier.core.unpack(*waiting)
        try:
            found = evaluator.settle(node, WORTH_REPEATING)
        except DeadlinePassed:
            frontier.replace_active([frontier.core.pack(node)], math.inf)
            return
        if state.effort.nodes == 0:
            state.root_bound = max(node.bound, incumbent.value) if found else incumbent.value
        state.effort.nodes += 1
        children = branch(frontier.core, node, found, take_advice) if found else []
        frontier.replace_active(children, incumbent.cutoff)
