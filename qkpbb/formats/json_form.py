"""Read the JSON form of a problem. docs/formats.md describes it.

Version 1 is a plain knapsack. Version 2 adds rules, costs and a constant, and lets the weights and the
capacity be left out. Version 3 adds points. A file that is written by hand need not state its version.
"""

from decimal import Decimal

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.json_text import NUMBER_TYPES, Json, JsonNumber, JsonObject, check_version, parse_json
from qkpbb.formats.numbers import Amount
from qkpbb.formats.parsed import Coordinates, Parsed, pair_matrix
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.profits import real_numbers
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.problem.weights import exact_amount, signed_amount

FORMAT = "qkpbb-problem"
VERSION = 3

_HEADER_KEYS = ("format", "version")
_VERSION_1_KEYS = ("capacity", "weights", "item_profits", "pairs", "names", "comment")
_LATER_KEYS = ("constraints", "minimize", "constant", "points")
_RULE_KEYS = {"name", "items", "amounts", "low", "high"}
_POINT_KEYS = {"coordinates", "metric", "factor"}


def read(source: Source) -> Parsed:
    """Read a problem in the JSON form."""
    data = _problem_object(source.text)
    is_later_version = _is_past_version_1(data)

    points = _points(data)
    n = _item_count(data, points)
    weights = None
    if "weights" in data:
        weights = _numbers(data["weights"], "weights")
    needs_weights = not (is_later_version or source.options.has_rules)
    if n is None or (weights is None and needs_weights):
        raise InputError("the key 'weights' is missing")

    own_profits = _own_profits(data, n)
    names = _names(data)
    capacities = _capacities(data)
    if is_later_version and not capacities:
        capacities = [None]
    minimize = _minimize(data)

    item_numbers = {name: number for number, name in enumerate(names or ())}
    pair_profits = _pair_profits(data.get("pairs", []), n, item_numbers)
    diagonal = (np.arange(n), np.arange(n))
    return Parsed(
        profits=pair_profits + sparse.coo_array((real_numbers(own_profits), diagonal), shape=(n, n)),
        weights=weights,
        capacities=capacities,
        names=names,
        minimize=minimize,
        constant=_number(data.get("constant", 0), "constant"),
        rules=[_rules(data.get("constraints", []), n, item_numbers)],
        points=points,
    )


def _problem_object(text: str) -> JsonObject:
    """Parse the text, and check that it is an object with a known version and only known keys."""
    data = parse_json(text)
    if not isinstance(data, dict):
        raise InputError("a problem is a JSON object", line=1)
    check_version(data, FORMAT, VERSION)

    known = _VERSION_1_KEYS + _LATER_KEYS
    for key in data:
        if key not in _HEADER_KEYS + known:
            raise InputError(f"unknown key {quoted(key)}: a problem has {', '.join(known)}")
    return data


def _is_past_version_1(data: JsonObject) -> bool:
    """Tell whether a problem states a later version, or has a key that only those have."""
    return data.get("version") in (2, 3) or any(key in data for key in _LATER_KEYS)


def _item_count(data: JsonObject, points: Coordinates | None) -> int | None:
    """Return the length of the first list that has an entry for each item, if there is such a list."""
    if points:
        return len(points.table)
    for key in ("weights", "item_profits", "names"):
        if isinstance(data.get(key), list):
            return len(data[key])
    return None


def _own_profits(data: JsonObject, n: int) -> list[JsonNumber]:
    profits = _numbers(data.get("item_profits", [0] * n), "item_profits")
    if len(profits) != n:
        raise InputError(f"there are {len(profits)} item_profits for {n} items")
    return profits


def _names(data: JsonObject) -> list[str] | None:
    names = data.get("names")
    if names is None:
        return None
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError("names must be a list of strings")
    return names


def _minimize(data: JsonObject) -> bool:
    minimize = data.get("minimize", False)
    if not isinstance(minimize, bool):
        raise InputError("minimize must be true or false")
    return minimize


def _capacities(data: JsonObject) -> list[Amount | None]:
    """Return the capacities. The key holds one, a list of them, or null."""
    given = data.get("capacity")
    if given is None:
        return []
    listed = given if isinstance(given, list) else [given]
    return [exact_amount(amount, "the capacity") for amount in _numbers(listed, "capacity")]


def _points(data: JsonObject) -> Coordinates | None:
    """Return the items' coordinates, if the problem has any."""
    if "points" not in data:
        return None

    points = data["points"]
    has_coordinates = isinstance(points, dict) and isinstance(points.get("coordinates"), list)
    if not (has_coordinates and points.keys() <= _POINT_KEYS):
        raise InputError("points is an object with a list of coordinates, and perhaps a metric and a factor")
    if data.get("pairs"):
        raise InputError("a problem has points or pairs, and not both")

    return Coordinates(
        table=[_numbers(row, f"coordinates[{item}]") for item, row in enumerate(points["coordinates"])],
        metric=points.get("metric", "euclidean"),
        factor=_number(points.get("factor", 1), "factor"),
    )


def _pair_profits(rows: Json, n: int, item_numbers: dict[str, int]) -> sparse.coo_array:
    """Build the upper triangle of P from the list under "pairs"."""
    if not isinstance(rows, list):
        raise InputError("pairs must be a list of [first, second, profit]")
    limits.check_size(n, len(rows))
    _check_are_triples(rows)

    first = np.array(_paired_items([row[0] for row in rows], n, item_numbers))
    second = np.array(_paired_items([row[1] for row in rows], n, item_numbers))
    loops = np.flatnonzero(first == second)
    if len(loops):
        raise _pair_error(loops[0], "an item is paired with itself; its own profit goes in item_profits")

    profits = _numbers([row[2] for row in rows], "the profit of pairs")
    return pair_matrix(n, first, second, real_numbers(profits), _pair_error)


def _check_are_triples(rows: list[Json]) -> None:
    if set(map(type, rows)) <= {list} and set(map(len, rows)) <= {3}:  # much quicker than the loop
        return
    for place, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != 3:
            raise _pair_error(place, "a pair is [first, second, profit]")


def _paired_items(entries: list[Json], n: int, item_numbers: dict[str, int]) -> list[int]:
    """Return the items in one column of the pairs. Each is a name, or a number such as 3 or 3.0."""
    if set(map(type, entries)) == {int} and min(entries) >= 0 and max(entries) < n:
        return entries

    items = []
    for place, entry in enumerate(entries):
        if isinstance(entry, str) and entry in item_numbers:
            items.append(item_numbers[entry])
        elif type(entry) in (int, Decimal) and 0 <= entry < n and entry == int(entry):
            items.append(int(entry))
        else:
            raise _pair_error(place, f"unknown item {quoted(str(entry))}")
    return items


def _pair_error(place: int, cause: str) -> InputError:
    return InputError(f"pairs[{place}]: {cause}")


def _rules(entries: Json, n: int, item_numbers: dict[str, int]) -> RuleTable:
    """Read the list under "constraints"."""
    if not isinstance(entries, list):
        raise InputError("constraints must be a list")
    limits.check_rules(len(entries))
    return RuleTable.of([_rule(entry, place, n, item_numbers) for place, entry in enumerate(entries)])


def _rule(entry: Json, place: int, n: int, item_numbers: dict[str, int]) -> StatedRule:
    """Read low <= amounts . x[items] <= high. By default it has all items, each with the amount 1."""
    key = f"constraints[{place}]"
    has_limit = isinstance(entry, dict) and ("low" in entry or "high" in entry)
    if not (has_limit and entry.keys() <= _RULE_KEYS):
        raise InputError(f"{key} is an object with low or high, and perhaps name, items, amounts")

    members = _members(entry["items"], key, n, item_numbers) if "items" in entry else list(range(n))
    amounts = _numbers(entry.get("amounts", [1] * len(members)), f"{key}.amounts")
    if len(amounts) != len(members):
        raise InputError(f"{key} has {len(amounts)} amounts for {len(members)} items")

    low = entry.get("low")
    high = entry.get("high")
    _numbers([limit for limit in (low, high) if limit is not None], f"the limits of {key}")

    name = str(entry.get("name", f"constraint {place}"))
    exact_amounts = [signed_amount(amount, f"an amount in {name!r}") for amount in amounts]
    return StatedRule(name, members, exact_amounts, low, high)


def _members(items: Json, key: str, n: int, item_numbers: dict[str, int]) -> list[int]:
    """Return the numbers of a rule's items, which are listed by name or by number."""
    if isinstance(items, list):
        members: list[Json] = [item_numbers.get(item) if isinstance(item, str) else item for item in items]
        if all(type(member) is int and 0 <= member < n for member in members):
            return members
    raise InputError(f"{key}: items must list names, or numbers from 0 to {n - 1}")


def _numbers(values: Json, key: str) -> list[JsonNumber]:
    """Check that the value under this key is a list of numbers, and return it."""
    if not isinstance(values, list):
        raise InputError(f"{key} must be a list of numbers")
    if not set(map(type, values)) <= NUMBER_TYPES:
        place = next(place for place, value in enumerate(values) if type(value) not in NUMBER_TYPES)
        raise InputError(f"{key}[{place}] must be a number, not {quoted(str(values[place]))}")
    return values


def _number(value: Json, key: str) -> JsonNumber:
    return _numbers([value], key)[0]
