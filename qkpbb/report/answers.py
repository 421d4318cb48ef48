"""Read the items off an answer, after checking that it belongs to the problem."""

import numpy as np

from qkpbb.errors import InputError
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.result import Choice, Result
from qkpbb.runtime.arrays import Ints, Mask
from qkpbb.tasks.split.result import Split

Answer = Result | Choice | Split

NO_TEAM = 0

_NO_SOLUTION = "the result has no solution to show"
_OTHER_PROBLEM = "the answer is to another problem"


def chosen_by(instance: Instance, answer: Result | Choice) -> Mask:
    """Return the chosen items. Raises `InputError` unless they have the answer's value in this problem."""
    problem = exact_form(instance)
    if not isinstance(answer, Result | Choice):
        raise InputError(f"expected a result, a choice or a step, not {type(answer).__name__}")
    if answer.objective is None:
        raise InputError(_NO_SOLUTION)
    if max(answer.items, default=-1) >= instance.n:
        raise InputError(_OTHER_PROBLEM)
    if not np.isclose(instance.value(answer.items), answer.objective, rtol=1e-9, atol=0):
        raise InputError(_OTHER_PROBLEM)
    return problem.mask(answer.items)


def teams_by(instance: Instance, split: Split) -> Ints:
    """Return each item's team, counted from 1, or `NO_TEAM`.

    Raises `InputError` unless the first team has the split's value for it in this problem.
    """
    if split.objective is None:
        raise InputError(_NO_SOLUTION)
    problem = exact_form(instance)
    if split.n != instance.n:
        raise InputError(_OTHER_PROBLEM)
    first_team = np.array(split.teams[0], np.int64)
    if not np.isclose(problem.value_of_few(first_team), split.values[0]):
        raise InputError(_OTHER_PROBLEM)

    teams = np.full(split.n, NO_TEAM, np.int64)
    for number, members in enumerate(split.teams, 1):
        teams[members] = number
    return teams


def value_word(minimize: bool) -> str:
    """Return what the user calls a value."""
    return "cost" if minimize else "profit"
