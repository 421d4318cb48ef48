"""The answer as a table with a row for each item."""

from typing import Any

import numpy as np

from qkpbb.formats.parsed import sign_of
from qkpbb.formats.sheets.grid import Number
from qkpbb.problem.instance import Instance, columns_of, exact_form
from qkpbb.report.answers import NO_TEAM, Answer, chosen_by, teams_by, value_word
from qkpbb.result import Result
from qkpbb.runtime.arrays import Floats, Ints, sums_by
from qkpbb.tasks.split.result import Split

Columns = dict[str, list[Any]]  # by title; each column has cells of its own type

_MAX_CHOICES = 1_000  # that get a column


def item_table(instance: Instance, answer: Answer) -> Columns:
    """Return columns by title, as `pandas.DataFrame` takes them: the answer's, and then the user's own.

    `profit_with_chosen` is what an item's pairs with the chosen items earn, whether or not it is chosen.
    A result with several solutions adds `chosen_2`, `chosen_3` and so on. For a split, the columns are
    `team`, counted from 1, and `profit_with_team`.
    """
    return typed(columns_for(instance, answer))


def columns_for(instance: Instance, answer: Answer, losses: Columns | None = None) -> Columns:
    """Return all columns, with an explanation's `losses` after the answer's own.

    The cells of the user's table are still text, as they were in the file.
    """
    columns = _answer_columns(instance, answer) | (losses or {})
    for title, cells in columns_of(instance):
        columns[_free_title(title or "untitled", columns)] = cells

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

    if isinstance(answer, Split):
        teams = teams_by(instance, answer)
        columns["team"] = [None if team == NO_TEAM else team for team in teams.tolist()]
        partners = "team"
        with_partners = _profits_within_teams(instance, teams)
    else:
        chosen = chosen_by(instance, answer)
        columns["chosen"] = chosen.tolist()
        partners = "chosen"
        with_partners = exact_form(instance).pair_sums(chosen)

    if instance.weights is not None:
        columns["weight"] = instance.weights.tolist()
    word = value_word(instance.minimize)
    columns[f"own_{word}"] = _as_the_user_counts(instance, instance.item_profits)
    columns[f"{word}_with_{partners}"] = _as_the_user_counts(instance, with_partners)
    return columns


def _profits_within_teams(instance: Instance, teams: Ints) -> Floats:
    """Return what each item's pairs earn within its team."""
    pairs = exact_form(instance).pair_profits.tocoo()
    are_teammates = (teams[pairs.row] == teams[pairs.col]) & (teams[pairs.row] != NO_TEAM)
    return sums_by(pairs.row, np.where(are_teammates, pairs.data, 0.0), instance.n)


def _as_the_user_counts(instance: Instance, profits: Floats) -> list[float]:
    """Return profits with the user's sign, and as integers if the problem's are."""
    kind = np.int64 if exact_form(instance).profit_step else np.float64
    signed = sign_of(instance) * profits + 0.0  # adding 0.0 turns -0.0 into 0.0
    return signed.astype(kind).tolist()


def _free_title(title: str, columns: Columns) -> str:
    """Return the title, with a number after it if it is taken: "chosen (2)"."""
    candidate = title
    number = 1
    while candidate in columns:
        number += 1
        candidate = f"{title} ({number})"
    return candidate
