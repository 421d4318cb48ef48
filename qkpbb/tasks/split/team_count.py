"""The number of teams, where only their size is given: the fewest that hold everyone.

That is n over the largest size, rounded up, unless other rules then allow no split. Four households of three
need four teams of at most four. So one more team is tried each time that a number is proven too small.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import ValuesLike
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.clash import has_no_split
from qkpbb.tasks.split.counting import why_impossible
from qkpbb.tasks.split.placements import pins_of
from qkpbb.tasks.split.presolve import presolve
from qkpbb.tasks.split.problem import SplitProblem, head_counts
from qkpbb.text.words import counted

_log = logging.getLogger("qkpbb")


@dataclass(frozen=True)
class TeamCountParameters:
    """What it may cost to show that no number of teams will do. Set by hand."""

    max_items: int = 1000  # for a trial with as many teams as items


PARAMETERS = TeamCountParameters()


def fewest_teams(problem: Instance, everyone: bool, keep: ValuesLike | None) -> int:
    """Return the fewest teams that the totals of the rules and of the weights allow."""
    exact = exact_form(problem)
    if not everyone:
        raise InputError("if items may stay out, say how many teams there are, with --teams")
    if all(shape.high is None for shape in head_counts(exact)):
        raise InputError(
            "say how many teams there are, with --teams; or how large they may be, as in --count 5:6; "
            "or give each its capacity with --capacities"
        )

    needs = [1]
    for shape in exact.rules.shapes:
        total = sum(shape.amounts.fractions())
        if shape.low is not None and shape.low < 0:
            needs.append(math.ceil(total / shape.low))
        if shape.high is not None and shape.high > 0:
            needs.append(math.ceil(total / shape.high))
    if exact.capacity:
        needs.append(math.ceil(sum(exact.weights.fractions()) / exact.capacity))

    most = max(1, exact.n)
    if keep is not None:
        needs.append(int(pins_of(keep, problem, most).max(initial=0)) + 1)
    return min(max(needs), most)


def with_more_teams(problem: SplitProblem, suspects: Ints, budget: Budget) -> Iterator[SplitProblem]:
    """Yield a problem that has no split with ever more teams, for as long as those may help.

    `suspects` are the conditions among which its clash lies.
    """
    n = problem.exact.n
    if presolve(problem).is_impossible:  # some items that stay together fit no team
        return
    may_be_empty = problem.kinds[0].fits([])  # then a split with fewer teams is one with n teams too
    if may_be_empty and n <= PARAMETERS.max_items and has_no_split(_with_teams(problem, n), suspects, budget):
        return

    for team_count in range(problem.team_count + 1, n + 1):
        larger = _with_teams(problem, team_count)
        if why_impossible(larger):  # the teams are too many for some rule, and more would be too
            return
        _log.warning(
            "the rules allow no split into %s, so one more is tried", counted(team_count - 1, "team")
        )
        yield larger


def _with_teams(problem: SplitProblem, team_count: int) -> SplitProblem:
    """Return the problem with more teams, and the same pins."""
    return SplitProblem.of(problem.kinds[0], team_count, everyone=True).with_pins(problem.pins)
