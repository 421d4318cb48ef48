"""What the tasks share that do a run for each of many questions: curves and explanations."""

import math

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance
from qkpbb.result import Result
from qkpbb.search.budget import Budget
from qkpbb.search.run import run
from qkpbb.search.settings import Settings

_ROOM_FOR_ROUNDING = 1.001


def counted_run(problem: Instance, settings: Settings, share: Budget, start: list[int] | None) -> Result:
    """Do a run with a share of the task's budget, and count it as one node at least.

    Otherwise no node limit would end a task whose runs presolve settles.
    """
    result = run(problem, settings, share, start)
    if share.nodes == 0 and share.nodes_left > 0:
        share.count_nodes(1)
    return result


def loose_bound(problem: ExactForm) -> int | float:
    """Return a value that no choice exceeds, for a task's progress while no run has given a bound."""
    return math.ceil(_ROOM_FOR_ROUNDING * problem.total_profit_size) + problem.constant
