"""From the state that the search for a split ends in to its result."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import survey_of
from qkpbb.problem.survey import Survey
from qkpbb.problem.weights import plain
from qkpbb.result import JsonObject, Status
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.keeping import why_pins_fail
from qkpbb.tasks.split.loads import Loads
from qkpbb.tasks.split.result import Split
from qkpbb.tasks.split.state import SplitState


def split_of(state: SplitState, budget: Budget, cause: str | None, clashing: list[str] | None) -> Split:
    """Describe the best split in the user's terms. `cause` and `clashing` say why there is none."""
    problem = state.presolved.original
    exact = problem.exact
    teams: list[list[int]] = []
    values: list[int | float] = []
    left_out: list[int] = []
    if state.incumbent:
        found = [sorted(team.tolist()) for team in state.presolved.items_of(state.incumbent.teams)]
        order = _usual_order(found, problem.kind_of.tolist())
        teams = [found[team] for team in order]
        values = [state.incumbent.values[team] for team in order]
        left_out = sorted(set(range(exact.n)).difference(*teams))

    names = problem.names
    loads = Loads(exact, teams)
    status = _status_of(state, budget)
    if status is Status.INFEASIBLE:
        cause = cause or why_pins_fail(problem)
    split = Split(
        status=status,
        objective=state.objective,
        upper_bound=state.upper_bound,
        minimize=exact.minimize,
        teams=teams,
        names=None if names is None else [[names[item] for item in team] for team in teams],
        values=values,
        weights=list(map(plain, loads.weights())) if exact.has_weights else None,
        capacities=[problem.kinds[kind].capacity for kind in problem.kind_of],
        limits=_uses_of_limits(exact, loads, len(teams)),
        left_out=left_out,
        left_out_names=None if names is None else [names[item] for item in left_out],
        everyone=problem.everyone,
        cause=cause,
        clashing=clashing,
        n=exact.n,
        nodes=state.nodes,
        seconds=budget.seconds,
    )

    survey = survey_of(problem.kinds[0])
    if survey and teams and survey.wishes:
        split = _with_wishes(split, survey.wishes.entries(teams, names))
    if survey and teams and survey.balanced:
        split = _with_balance(split, survey)
    return split


def _with_wishes(split: Split, wishes: list[JsonObject]) -> Split:
    """Add what became of each item's wishes."""
    no_wish_met = [entry["name"] for entry in wishes if entry["unmet"] and not entry["met"]]
    return replace(split, wishes=wishes, no_wish_met=no_wish_met)


def _with_balance(split: Split, survey: Survey) -> Split:
    """Add each team's sums and mixes, and take the rounding of their costs out of the values."""
    values, objective = survey.values_of(split.teams)
    is_closed = split.upper_bound == split.objective
    return replace(
        split,
        objective=objective,
        upper_bound=objective if is_closed else max(objective, split.upper_bound),
        values=values,
        balance=[[column.summary_of(team) for column in survey.balanced] for team in split.teams],
    )


def _status_of(state: SplitState, budget: Budget) -> Status:
    """Return why the search ended. This is the only place where a split is called optimal."""
    if not state.is_solved:
        return budget.reason
    return Status.OPTIMAL if state.incumbent else Status.INFEASIBLE


def _usual_order(teams: list[list[int]], kind_of: list[int]) -> list[int]:
    """Return the team for each place: among those of one kind by their first items, and empty ones last."""
    by_kind = defaultdict(list)
    for team in sorted(range(len(teams)), key=lambda team: (not teams[team], teams[team]), reverse=True):
        by_kind[kind_of[team]].append(team)
    return [by_kind[kind].pop() for kind in kind_of]


def _uses_of_limits(exact: ExactForm, loads: Loads, team_count: int) -> list[list[JsonObject]]:
    """List each team's use of each count, quota and limit on amounts."""
    if team_count == 0:
        return []
    by_team: list[list[JsonObject]] = [[] for _ in range(team_count)]
    for number in np.flatnonzero(~exact.rules.is_logical).tolist():
        usage_at = cache(exact.rules[number].usage_at)  # thousands of teams may have the same
        for of_team, used in zip(by_team, loads.uses(number), strict=True):
            of_team.append(dict(usage_at(used)))
    return by_team
