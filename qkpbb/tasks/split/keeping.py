"""Items that keep their teams: read them from a table, and say if they break a rule by themselves."""

import os
from collections.abc import Iterator

import numpy as np

from qkpbb.errors import blaming
from qkpbb.formats.answer_table import AnswerTable
from qkpbb.formats.solution import loaded, read_split
from qkpbb.problem.argument_types import TableLike, ValuesLike
from qkpbb.problem.containers import is_frame
from qkpbb.problem.instance import Instance
from qkpbb.problem.weights import plain
from qkpbb.runtime.files import PathLike
from qkpbb.tasks.split.problem import FREE, SplitProblem

KeepLike = PathLike | TableLike | ValuesLike


def kept_teams(keep: KeepLike, instance: Instance) -> ValuesLike:
    """Read a file or a frame as each item's team, counted from 1, or None. Return anything else as it is."""
    if not (isinstance(keep, str | os.PathLike) or is_frame(keep)):
        return keep
    source = loaded(keep)
    with blaming(source.name):
        if source.text.lstrip().startswith(("{", "[")):
            teams = read_split(source, instance).teams
            team_of = {item: number for number, team in enumerate(teams, 1) for item in team}
        else:
            team_of = AnswerTable.of_teams(source).team_numbers(instance)
    return [team_of.get(item) for item in range(instance.n)]


def why_pins_fail(problem: SplitProblem) -> str | None:
    """Say which team's kept items allow no split, wherever the others go."""
    return next(_faults_of_pins(problem), None)


def _faults_of_pins(problem: SplitProblem) -> Iterator[str]:
    """Yield each limit that a team passes with its kept items, even if it takes the best of the free ones."""
    exact = problem.exact
    matrix = problem.rule_matrix
    is_free = problem.pins == FREE
    low, high = exact.rules.limits_in_units
    least_added = matrix.minimum(0) @ is_free.astype(np.int64)
    most_added = matrix.maximum(0) @ is_free.astype(np.int64)
    capacities = problem.capacities

    for team in np.unique(problem.pins[~is_free]).tolist():
        is_kept = problem.pins == team
        subject = f"the items that are kept in team {team + 1}"
        weight = exact.weights.total(is_kept)
        if capacities[team] is not None and weight > capacities[team]:
            yield f"{subject} weigh {plain(weight)}, over its capacity of {plain(capacities[team])}"

        used = matrix @ is_kept.astype(np.int64)
        is_broken = (used + least_added > high) | (used + most_added < low)
        for rule in np.flatnonzero(is_broken & ~exact.rules.is_rounded):
            yield f"{subject} break the rule {exact.rules.names[rule]!r}, wherever the others go"
