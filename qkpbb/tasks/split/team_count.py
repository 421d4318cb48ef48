"""The number of teams, where only their size is given: the fewest that hold everyone.

That is n over the largest size, rounded up, unless other rules then allow no split. Four households of three
need four teams of at most four. So one more team is tried each time that a number is proven too small.
"""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, replace

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import ValuesLike
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.result import Status
from qkpbb.search.budget import Limits
from qkpbb.tasks.split.counting import why_impossible
from qkpbb.tasks.split.placements import pins_of
from qkpbb.tasks.split.presolve import presolve
from qkpbb.tasks.split.problem import SplitProblem
from qkpbb.tasks.split.result import Split

NO_TEAM_COUNT = (
    "say how many teams there are, with --teams; or how large they may be, as in --count 5:6; "
    "or give each its capacity with --capacities"
)


def split_into_fewest(
    problem: Instance,
    split_into: Callable[..., Split],
    *,
    everyone: bool,
    keep: ValuesLike | None,
    limits: Limits,
) -> Split:
    """Split into ever more teams, until there is a split or a limit is reached. The runs share the limits."""
    if not everyone:
        raise InputError("if items may stay out, say how many teams there are, with --teams")
    started = time.monotonic()
    fewest, *further = _possible_counts(problem, keep)
    first = split_into(fewest, **asdict(limits))
    nodes = first.nodes
    if first.status is not Status.INFEASIBLE:
        return first
    if first.cause or _has_item_for_no_team(problem):  # more teams mend neither
        return first

    for team_count in further:
        if why_impossible(SplitProblem.of(problem, team_count, everyone=True)):
            break  # the teams are too many for some rule, and more would be too
        left = _left_of(limits, time.monotonic() - started, nodes)
        result = split_into(team_count, **asdict(left))
        nodes += result.nodes
        if result.status is not Status.INFEASIBLE:
            return replace(result, nodes=nodes, seconds=time.monotonic() - started)
    return replace(first, nodes=nodes, seconds=time.monotonic() - started)


def _possible_counts(problem: Instance, keep: ValuesLike | None) -> range:
    """Return the numbers of teams to try: from the fewest that counting allows, to one for each item."""
    exact = exact_form(problem)
    needs = []
    has_largest_size = False
    for shape in exact.rules.shapes:
        amounts = shape.amounts
        total = sum(amounts.fractions())
        if shape.low is not None and shape.low < 0:
            needs.append(math.ceil(total / shape.low))
        if shape.high is not None and shape.high > 0:
            needs.append(math.ceil(total / shape.high))
            has_largest_size |= amounts.are_all_ones() and len(amounts.units) == exact.n
    if not has_largest_size:
        raise InputError(NO_TEAM_COUNT)

    if exact.capacity:
        needs.append(math.ceil(sum(exact.weights.fractions()) / exact.capacity))
    most = max(1, exact.n)
    if keep is not None:
        needs.append(int(pins_of(keep, problem, most).max(initial=0)) + 1)
    return range(min(max(1, *needs), most), most + 1)


def _has_item_for_no_team(problem: Instance) -> bool:
    """Tell whether some items that stay together fit no team, however many there are."""
    return presolve(SplitProblem.of(problem, 1, everyone=True)).is_impossible


def _left_of(limits: Limits, seconds: float, nodes: int) -> Limits:
    """Return the limits without what has been spent."""
    if limits.time_limit is not None:
        limits = replace(limits, time_limit=max(0.0, limits.time_limit - seconds))
    if limits.node_limit is not None:
        limits = replace(limits, node_limit=max(0, limits.node_limit - nodes))
    return limits
