"""Read where a user puts items: a whole split for `start`, and single items for `keep`.

Teams are numbered from 1 here, as in the answer's text and its table.
"""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from qkpbb.errors import InputError, blaming
from qkpbb.formats.solution import is_split, loaded, read_split
from qkpbb.problem.argument_types import ValuesLike
from qkpbb.problem.containers import is_collection, values_of
from qkpbb.problem.instance import Instance, items_labelled, listed_numbers
from qkpbb.runtime.arrays import Ints
from qkpbb.runtime.files import PathLike
from qkpbb.tasks.split.problem import FREE, SplitProblem
from qkpbb.tasks.split.result import Split

StartLike = Split | PathLike | ValuesLike | Iterable[ValuesLike]


def pins_of(keep: ValuesLike, instance: Instance, team_count: int) -> Ints:
    """Return for each item the team that `keep` pins it to, counted from 0, or FREE."""
    if not (isinstance(keep, Mapping) or is_collection(keep)):
        raise InputError(f"keep must map items to their teams, as in {{'Ann': 1}}, not {keep!r}")
    return _team_numbers(keep, instance, team_count, "keep")


def start_of(start: StartLike, problem: SplitProblem) -> list[Ints]:
    """Return the items of each team of a start, or raise `InputError` if it is no valid split."""
    if not isinstance(start, str | os.PathLike):
        return _checked(_teams_in(start, problem), problem)
    source = loaded(start)
    with blaming(source.name):
        if not is_split(source):
            raise InputError("the start must be a split, such as --output or --table of split wrote")
        return _checked(read_split(source, problem.kinds[0]).teams, problem)


def _teams_in(start: object, problem: SplitProblem) -> list[list[int]] | list[Ints]:
    """Read a `Split`, a list of teams, or each item's team."""
    instance = problem.kinds[0]
    if isinstance(start, Split):
        if not start.teams:
            raise InputError("the start has no split, since its run found none")
        # Names outrank numbers, since they hold even if the problem's rows have been sorted since.
        start = start.names if start.names and instance.names else start.teams
    if not isinstance(start, Iterable) or isinstance(start, bytes):
        raise InputError(f"the start must be a Split, a list of teams, or each item's team, not {start!r}")

    has_labels = isinstance(start, Mapping) or hasattr(start, "to_frame")
    entries = [] if has_labels else list(start)
    if entries and all(is_collection(entry) or isinstance(entry, tuple) for entry in entries):
        return [listed_numbers(instance, team) for team in entries]
    numbers = _team_numbers(start if has_labels else entries, instance, problem.team_count, "the start")
    return problem.teams_at(np.where(numbers == FREE, problem.team_count, numbers))


def _team_numbers(given: ValuesLike, instance: Instance, team_count: int, what: str) -> Ints:
    """Read a team for each item, or for some by their labels. Return them counted from 0, or FREE."""
    values = values_of(given)
    if values.labels is None and len(values.values) != instance.n:
        raise InputError(f"{what} has {len(values.values)} team numbers for {instance.n} items")

    numbers = np.full(instance.n, FREE)
    for item, team in zip(items_labelled(instance, values, what), values.values, strict=True):
        if team is None or (isinstance(team, float) and math.isnan(team)):
            continue
        name = instance.names[item] if instance.names else f"item {item}"
        is_number = isinstance(team, Real) and not isinstance(team, bool)
        if not (is_number and 1 <= team <= team_count and team == int(team)):
            raise InputError(f"{what} puts {name} in team {team!r}, but the teams are 1 to {team_count}")
        if numbers[item] not in (FREE, team - 1):
            raise InputError(f"{what} puts {name} in two teams")
        numbers[item] = team - 1
    return numbers


def _checked(teams: list[list[int]] | list[Ints], problem: SplitProblem) -> list[Ints]:
    """Return the teams as arrays, with empty ones for those that are missing. Refuse an invalid split."""
    team_count = problem.team_count
    if any(len(team) for team in teams[team_count:]):
        raise InputError(f"the start has {len(teams)} teams, and the split is to have {team_count}")
    arrays = [np.sort(np.asarray(team, np.int64)) for team in teams[:team_count]]
    arrays += [np.empty(0, np.int64)] * (team_count - len(arrays))
    fault = next(problem.faults(arrays), None)
    if fault:
        raise InputError(f"the start is infeasible: {fault}")
    return arrays
