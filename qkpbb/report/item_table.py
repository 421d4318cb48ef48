"""The answer as a table with a row for each item."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from qkpbb.formats.sheets.grid import Number
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, columns_of, exact_form, survey_of
from qkpbb.problem.wishes import Wishes
from qkpbb.report.answers import NO_TEAM, Answer, chosen_by, teams_by, value_word
from qkpbb.result import JsonObject, Result
from qkpbb.runtime.arrays import Floats, Ints, sums_by
from qkpbb.tasks.split.result import Split
from qkpbb.tasks.survey_text import sum_or_mix_text

Columns = dict[str, list[Any]]  # by title; each column has cells of its own type

_MAX_CHOICES = 1_000  # that get a column
_NUMBER_OF_TITLE = re.compile(r" \(\d\d?\)$")
_KEYS_OF_A_SPLIT = ("item", "name", "team")  # it is read again by these titles, in any case


def item_table(instance: Instance, answer: Answer) -> Columns:
    """Return columns by title, as `pandas.DataFrame` takes them: the answer's, and then the user's own.

    `profit_with_chosen` is what an item's pairs with the chosen items earn, whether or not it is chosen.
    A result with several solutions adds `chosen_2`, `chosen_3` and so on. For a split, the columns are
    `team`, counted from 1, and `profit_with_team`. Wishes add `wishes_met`, `wishes_made` and the names
    under `wished_with`, `wished_without` and `unwanted_with`. A balanced column adds the team's sum or mix,
    and its cost is left out of the items' profits.
    """
    return typed(columns_for(instance, answer))


def columns_for(instance: Instance, answer: Answer, losses: Columns | None = None) -> Columns:
    """Return all columns, with an explanation's `losses` after the answer's own.

    The cells of the user's table are still text, as they were in the file.
    """
    columns = _answer_columns(instance, answer) | (losses or {})
    for title, cells in columns_of(instance):
        is_like_a_key = title.casefold() in _KEYS_OF_A_SPLIT and title.casefold() in columns
        taken = {*columns, title} if is_like_a_key and isinstance(answer, Split) else columns
        columns[_free_title(title or "untitled", taken)] = cells

    if isinstance(answer, Result):
        for rank, choice in enumerate(answer.solutions[1:_MAX_CHOICES], 2):
            chosen = exact_form(instance).mask(choice.items)
            columns[_free_title(f"chosen_{rank}", columns)] = chosen.tolist()
    return columns


def typed(columns: Columns) -> Columns:
    """Return the columns with `typed_cell` of each cell."""
    return {title: [typed_cell(cell) for cell in cells] for title, cells in columns.items()}


def typed_cell(cell: object) -> object:
    """Turn a cell of the user's table into a number if it was stored as one, and into None if it is empty."""
    if isinstance(cell, Number):
        return int(cell) if cell.lstrip("-").isdigit() else float(cell)
    return None if cell == "" else cell


def _answer_columns(instance: Instance, answer: Answer) -> Columns:
    """Return which item each row is, where the answer puts it, and what it weighs and earns."""
    columns: Columns = {"item": list(range(instance.n))}
    if instance.names is not None:
        columns["name"] = list(instance.names)

    survey = survey_of(instance)
    problem = survey.unbalanced if survey else exact_form(instance)
    if isinstance(answer, Split):
        together = answer.teams
        teams = teams_by(instance, answer)
        columns["team"] = [None if team == NO_TEAM else team for team in teams.tolist()]
        partners = "team"
        with_partners = _profits_within_teams(problem, teams)
    else:
        chosen = chosen_by(instance, answer)
        together = [answer.items]
        columns["chosen"] = chosen.tolist()
        partners = "chosen"
        with_partners = problem.pair_sums(chosen)

    if instance.weights is not None:
        columns["weight"] = instance.weights.tolist()
    word = value_word(instance.minimize)
    columns[f"own_{word}"] = _as_the_user_counts(problem, problem.item_profits)
    columns[f"{word}_with_{partners}"] = _as_the_user_counts(problem, with_partners)

    if survey and survey.wishes:
        columns |= _wish_columns(survey.wishes, together, instance.names or range(instance.n))
    if isinstance(answer, Split) and answer.balance:
        columns |= _balance_columns(answer.balance, columns["team"])
    return columns


def _wish_columns(wishes: Wishes, teams: list[list[int]], names: Sequence[object]) -> Columns:
    """Return how many of each item's wishes are met, and which."""

    def listed(items: list[int]) -> str:
        return "; ".join(str(names[item]) for item in items)

    outcomes = wishes.outcomes(teams)
    columns: Columns = {
        "wishes_met": [len(outcome.met) for outcome in outcomes],
        "wishes_made": [len(outcome.met) + len(outcome.unmet) for outcome in outcomes],
        "wished_with": [listed(outcome.met) for outcome in outcomes],
        "wished_without": [listed(outcome.unmet) for outcome in outcomes],
    }
    if any(wish.points < 0 for of_item in wishes.by_item for wish in of_item):
        columns["unwanted_with"] = [listed(outcome.unwanted) for outcome in outcomes]
    return columns


def _balance_columns(balance: list[list[JsonObject]], teams: list[int | None]) -> Columns:
    """Return the sum or the mix of each item's team, for each balanced column."""
    columns: Columns = {}
    for summaries in zip(*balance, strict=True):
        if "mix" in summaries[0]:
            title = f"team_mix of {summaries[0]['name']}"
            by_team = [sum_or_mix_text(summary, most=len(teams)) for summary in summaries]
        else:
            title = f"team_sum of {summaries[0]['name']}"
            by_team = [summary["sum"] for summary in summaries]
        columns[_free_title(title, columns)] = [None if team is None else by_team[team - 1] for team in teams]
    return columns


def _profits_within_teams(problem: ExactForm, teams: Ints) -> Floats:
    """Return what each item's pairs earn within its team."""
    pairs = problem.pair_profits.tocoo()
    are_teammates = (teams[pairs.row] == teams[pairs.col]) & (teams[pairs.row] != NO_TEAM)
    return sums_by(pairs.row, np.where(are_teammates, pairs.data, 0.0), problem.n)


def _as_the_user_counts(problem: ExactForm, profits: Floats) -> list[float]:
    """Return profits with the user's sign, and as integers if the problem's are."""
    kind = np.int64 if problem.profit_step else np.float64
    sign = -1 if problem.minimize else 1
    signed = sign * profits + 0.0  # adding 0.0 turns -0.0 into 0.0
    return signed.astype(kind).tolist()


def _free_title(title: str, taken: Collection[str]) -> str:
    """Return the title, with a number after it if it is taken: "chosen (2)"."""
    candidate = title
    stem = _NUMBER_OF_TITLE.sub("", title)  # so that a third round has team, team (2) and team (3)
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{stem} ({number})"
    return candidate
