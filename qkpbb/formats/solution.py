"""Stored answers: what `--output` writes, and what `--start` and `check` read.

An answer is a *solution*, which is one choice of items, or a *split* of the items into teams. Either may be
JSON or a table, and a solution may also be a plain list of items.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass

from qkpbb.errors import InputError, blaming, quoted
from qkpbb.formats.answer_table import AnswerTable
from qkpbb.formats.json_text import NUMBER_TYPES, Json, JsonNumber, JsonObject, check_version, parse_json
from qkpbb.formats.numbers import is_number, parse_count
from qkpbb.formats.options import Loadable
from qkpbb.formats.source import Source, display_name, load
from qkpbb.problem.instance import Instance
from qkpbb.result import Result
from qkpbb.runtime.files import PathLike, replacing

FORMAT = "qkpbb-solution"
VERSION = 1
SPLIT_FORMAT = "qkpbb-split"
SPLIT_VERSION = 1


@dataclass(frozen=True)
class Solution:
    """A choice of items, and what its file claims about it."""

    items: list[int]
    capacity: JsonNumber | None = None
    objective: JsonNumber | None = None
    weight: JsonNumber | None = None
    cost: JsonNumber | None = None


@dataclass(frozen=True)
class StoredSplit:
    """The items of each team, and what their file claims about them."""

    teams: list[list[int]]
    everyone: bool = True  # whether every item must be in a team
    capacities: list[Json] | None = None
    objective: JsonNumber | None = None
    is_table: bool = False  # a table does not show empty teams at the end


def loaded(path: Loadable) -> Source:
    """Load a file of answers, and name it in any error."""
    with blaming(display_name(path)):
        return load(path)


# Solutions


def write_solutions(path: PathLike, results: list[Result]) -> None:
    """Write a line of JSON for each result."""
    with replacing(path) as stream:
        for result in results:
            stream.write(_json_line(FORMAT, VERSION, result.to_dict()))


def read_solutions(source: Source, instance: Instance) -> list[Solution]:
    """Read at least one solution of this problem. Its items are checked, but not whether they fit."""
    with blaming(source.name):
        table = AnswerTable.within(source)
        if table and table.is_split:
            raise InputError("this table holds a split, and not one choice")
        if table:
            return [Solution(table.chosen(instance))]
        if source.text.lstrip().startswith(("{", "[")):
            return _solutions_in_json(source.text, instance)
        return [Solution(_listed_items(source.text, instance))]


def _solutions_in_json(text: str, instance: Instance) -> list[Solution]:
    """Read one JSON value, or an object on each line. Runs that found nothing are passed over."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    if all(line.startswith("{") and line.rstrip().endswith("}") for line in lines.values()):
        found = [_solution_in(parse_json(line, number), instance) for number, line in lines.items()]
    else:
        found = [_solution_in(parse_json(text), instance)]

    solutions = [solution for solution in found if solution is not None]
    if not solutions:
        raise InputError("the run that wrote this found no solution")
    return solutions


def _solution_in(data: Json, instance: Instance) -> Solution | None:
    """Read a list of items, or an object as `--output` writes it. Return None if its run found nothing."""
    if isinstance(data, list):
        key = "names" if _has_names(data) else "items"
        data = {key: data}
    check_version(data, FORMAT, VERSION)

    claims = {key: _claim(data, key) for key in ("capacity", "objective", "weight", "cost")}
    if "status" in data and "objective" in data and data["objective"] is None:
        return None

    # Names outrank numbers, since they hold even if the problem's rows have been sorted since.
    if instance.names and isinstance(data.get("names"), list):
        items = _named_items(data["names"], _item_numbers(instance))
    else:
        items = _numbered_items(data.get("items"))
    _check_items(items, instance)
    return Solution(items, **claims)


def _listed_items(text: str, instance: Instance) -> list[int]:
    """Read item numbers or names with spaces or commas between them, or a name on each line."""
    item_numbers = _item_numbers(instance)
    has_numeric_names = any(map(is_number, item_numbers))

    items = []
    for line, row in enumerate(text.split("\n"), 1):
        is_one_name = row.strip() in item_numbers
        words = [row.strip()] if is_one_name else re.findall(r"[^\s,;]+", row)
        for word in words:
            if is_number(word) and has_numeric_names:
                cause = f'{quoted(word)} may be a name or a number; write {{"names": [...]}}'
                raise InputError(cause, line=line)
            if is_number(word) or not item_numbers:
                items.append(parse_count(word, line, "an item"))
            else:
                items.append(_number_of(word, item_numbers, line))
    _check_items(items, instance)
    return items


# Splits


def write_split(path: PathLike, fields: Mapping[str, object]) -> None:
    """Write a split's fields as a line of JSON."""
    with replacing(path) as stream:
        stream.write(_json_line(SPLIT_FORMAT, SPLIT_VERSION, fields))


def is_split(source: Source) -> bool:
    """Tell whether an answer is a split: a table of teams, an object with "teams", or a list of lists."""
    with blaming(source.name):
        table = AnswerTable.within(source)
    if table:
        return table.is_split

    text = source.text
    if text.lstrip().startswith("{"):
        return re.search(r'[{,]\s*"teams"\s*:', text) is not None
    return re.match(r"\s*\[\s*\[", text) is not None


def read_split(source: Source, instance: Instance) -> StoredSplit:
    """Read a split of this problem. Each team's items are checked, but not whether the teams fit."""
    with blaming(source.name):
        table = AnswerTable.within(source)
        if table:
            return StoredSplit(table.teams(instance), is_table=True)
        return _split_in(parse_json(source.text), instance)


def _split_in(data: Json, instance: Instance) -> StoredSplit:
    """Read a list of teams, or an object as `--output` writes it."""
    if isinstance(data, list):
        data = {"teams": data}
    check_version(data, SPLIT_FORMAT, SPLIT_VERSION)

    teams = _listed_teams(data, instance)
    capacities = data.get("capacities")
    if capacities is not None and not (isinstance(capacities, list) and len(capacities) == len(teams)):
        raise InputError("capacities must have an entry for each team")
    objective = _claim(data, "objective")

    item_numbers = _item_numbers(instance)
    return StoredSplit(
        teams=[_team_items(team, item_numbers, instance) for team in teams],
        everyone=data.get("everyone") is not False,
        capacities=capacities,
        objective=objective,
    )


def _listed_teams(data: JsonObject, instance: Instance) -> list[list[Json]]:
    """Return the teams as they are stored: by their items' names if there are any, and else by numbers."""
    key = "names" if instance.names and data.get("names") else "teams"
    teams = data.get(key)
    if not (isinstance(teams, list) and all(isinstance(team, list) for team in teams)):
        raise InputError("a split needs 'teams', with a list of items for each team")
    if not teams:
        raise InputError("the run that wrote this found no split")
    return teams


def _team_items(team: list[Json], item_numbers: dict[str, int], instance: Instance) -> list[int]:
    """Return the numbers of a team's items, in a time that depends on the team's size alone."""
    items = _named_items(team, item_numbers) if item_numbers and _has_names(team) else _numbered_items(team)
    _check_items(items, instance)
    return items


# For both


def _json_line(format: str, version: int, fields: Mapping[str, object]) -> bytes:
    return json.dumps({"format": format, "version": version, **fields}).encode() + b"\n"


def _claim(data: JsonObject, key: str) -> JsonNumber | None:
    """Return the number that the file states under this key, if it states any."""
    claim = data.get(key)
    if claim is not None and type(claim) not in NUMBER_TYPES:
        raise InputError(f"{key} must be a number, not {quoted(str(claim))}")
    return claim


def _item_numbers(instance: Instance) -> dict[str, int]:
    return {name: number for number, name in enumerate(instance.names or ())}


def _has_names(entries: list[Json]) -> bool:
    return any(isinstance(entry, str) for entry in entries)


def _named_items(names: list[Json], item_numbers: dict[str, int]) -> list[int]:
    return [_number_of(str(name), item_numbers) for name in names]


def _numbered_items(entries: Json) -> list[int]:
    if not (isinstance(entries, list) and all(type(entry) is int for entry in entries)):
        raise InputError("a solution needs 'items', a list of item numbers")
    return entries


def _number_of(name: str, item_numbers: dict[str, int], line: int | None = None) -> int:
    if name not in item_numbers:
        raise InputError(f"unknown item {quoted(name)}", line=line)
    return item_numbers[name]


def _check_items(items: list[int], instance: Instance) -> None:
    """Refuse unknown and repeated items."""
    n = instance.n
    are_sound = len(set(items)) == len(items) and all(0 <= item < n for item in items)
    if not are_sound:
        # Weighing names the fault. It goes through all n items, which is too slow for every team.
        instance.weight(items)
