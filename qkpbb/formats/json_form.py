"""The JSON form of a problem. docs/formats.md describes it."""

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import amount_text, profit_texts
from qkpbb.formats.parsed import (
    Coordinates,
    Parsed,
    capacity_text,
    pair_matrix,
    pair_texts,
    sign_of,
    weight_texts,
)
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.profits import real_numbers
from qkpbb.problem.rule_table import ExactRule, RuleTable, StatedRule
from qkpbb.problem.weights import exact_amount, signed_amount
from qkpbb.runtime.garbage import without_garbage_collection

FORMAT, VERSION = "qkpbb-problem", 3
_KEYS = ("format", "version", "capacity", "weights", "item_profits", "pairs", "names", "comment")
_NEW_KEYS = ("constraints", "minimize", "constant", "points")  # from version 2, and the last from 3
_RULE_KEYS = ("name", "items", "amounts", "low", "high")
_POINT_KEYS = {"coordinates", "metric", "factor"}
_NUMBER_TYPES = {int, Decimal}


def parse_json(text: str, first_line: int = 1) -> Any:
    """Decimals stay exact, and a key given twice is an error."""
    try:
        with without_garbage_collection():
            return json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        truncated = error.pos >= len(text.rstrip())
        cause = "the file is truncated" if truncated else error.msg
        raise InputError(f"not valid JSON: {cause}", line=first_line - 1 + error.lineno) from None
    except InputError:
        raise
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError("not valid JSON: a number is too long, or lists are nested too deeply") from None


def check_version(data: dict[str, Any], name: str, version: int) -> None:
    if data.get("format", name) != name:
        raise InputError(f"the format is {quoted(str(data['format']))}, and {name!r} was expected")
    if data.get("version", version) not in range(1, version + 1):
        raise InputError(
            f"this file has version {data['version']!r}; this qkpbb reads up to version {version}"
        )


def read(source: Source) -> Parsed:
    data = parse_json(source.text)
    if not isinstance(data, dict):
        raise InputError("a problem is a JSON object", line=1)
    check_version(data, FORMAT, VERSION)
    for key in data:
        if key not in _KEYS + _NEW_KEYS:
            raise InputError(f"unknown key {quoted(key)}: a problem has {', '.join(_KEYS[2:] + _NEW_KEYS)}")
    is_new = data.get("version") in (2, 3) or any(key in data for key in _NEW_KEYS)
    lists = [data[key] for key in ("weights", "item_profits", "names") if isinstance(data.get(key), list)]
    if points := _points(data):
        lists.insert(0, points.table)
    if "weights" not in data and not (lists and (is_new or source.options.has_rules)):
        raise InputError("the key 'weights' is missing")
    weights = _numbers(data["weights"], "weights") if "weights" in data else None
    n = len(lists[0])
    own = _numbers(data.get("item_profits", [0] * n), "item_profits")
    if len(own) != n:
        raise InputError(f"there are {len(own)} item_profits for {n} items")
    names = data.get("names")
    if names is not None and not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError("names must be a list of strings")
    capacity = data.get("capacity", [])
    listed = (
        []
        if capacity is None
        else _numbers(capacity if isinstance(capacity, list) else [capacity], "capacity")
    )
    capacities: list[Any] = [exact_amount(amount, "the capacity") for amount in listed] or [None] * is_new
    if not isinstance(minimize := data.get("minimize", False), bool):
        raise InputError("minimize must be true or false")
    profits = _pairs(data.get("pairs", []), n, names) + sparse.coo_array(
        (real_numbers(own), (np.arange(n),) * 2), (n, n)
    )
    (constant,) = _numbers([data.get("constant", 0)], "constant")
    rules = _rules(data.get("constraints", []), n, names)
    return Parsed(profits, weights, capacities, names, rules, minimize, constant, points=points)


def _points(data: dict[str, Any]) -> Coordinates | None:
    if "points" not in data:
        return None
    points = data["points"]
    if not (
        isinstance(points, dict)
        and isinstance(points.get("coordinates"), list)
        and points.keys() <= _POINT_KEYS
    ):
        raise InputError("points is an object with a list of coordinates, and perhaps a metric and a factor")
    if data.get("pairs"):
        raise InputError("a problem has points or pairs, and not both")
    rows = [_numbers(row, f"coordinates[{k}]") for k, row in enumerate(points["coordinates"])]
    (factor,) = _numbers([points.get("factor", 1)], "factor")
    return Coordinates(rows, points.get("metric", "euclidean"), factor)


def _rules(entries: Any, n: int, names: list[str] | None) -> list[RuleTable]:
    if not isinstance(entries, list):
        raise InputError("constraints must be a list")
    limits.check_rules(len(entries))
    numbers, rules = {name: number for number, name in enumerate(names or ())}, []
    for place, entry in enumerate(entries):
        key = f"constraints[{place}]"
        if not (isinstance(entry, dict) and entry.keys() <= {*_RULE_KEYS} and entry.keys() & {"low", "high"}):
            raise InputError(f"{key} is an object with low or high, and perhaps {', '.join(_RULE_KEYS[:3])}")
        items = entry["items"] if "items" in entry else list(range(n))
        members = (
            [numbers.get(item) if isinstance(item, str) else item for item in items]
            if isinstance(items, list)
            else [None]
        )
        if not all(type(member) is int and 0 <= member < n for member in members):
            raise InputError(f"{key}: items must list names, or numbers from 0 to {n - 1}")
        amounts = _numbers(entry.get("amounts", [1] * len(members)), f"{key}.amounts")
        if len(amounts) != len(members):
            raise InputError(f"{key} has {len(amounts)} amounts for {len(members)} items")
        _numbers(
            [entry[end] for end in ("low", "high") if entry.get(end) is not None], f"the limits of {key}"
        )
        name = str(entry.get("name", f"constraint {place}"))
        exact = [signed_amount(amount, f"an amount in {name!r}") for amount in amounts]
        rules.append(StatedRule(name, members, exact, entry.get("low"), entry.get("high")))  # type: ignore[arg-type]
    return [RuleTable.of(rules)]


def _pairs(rows: Any, n: int, names: list[str] | None) -> sparse.coo_array:
    def blame(row: int, cause: str) -> InputError:
        return InputError(f"pairs[{row}]: {cause}")

    if not isinstance(rows, list):
        raise InputError("pairs must be a list of [first, second, profit]")
    limits.check_size(n, len(rows))
    if not (set(map(type, rows)) <= {list} and set(map(len, rows)) <= {3}):
        row = next(row for row, entry in enumerate(rows) if not isinstance(entry, list) or len(entry) != 3)
        raise blame(row, "a pair is [first, second, profit]")
    first, second, profits = ([entry[column] for entry in rows] for column in range(3))
    numbers = {name: number for number, name in enumerate(names or ())}
    for ends in (first, second):
        if set(map(type, ends)) == {int} and min(ends) >= 0 and max(ends) < n:
            continue
        for row, end in enumerate(ends):
            if type(end) is not int or not 0 <= end < n:
                if isinstance(end, Decimal) and 0 <= end < n and end == int(end):
                    ends[row] = int(end)
                elif isinstance(end, str) and end in numbers:
                    ends[row] = numbers[end]
                else:
                    raise blame(row, f"unknown item {quoted(str(end))}")
    low, high = np.array(first), np.array(second)
    if len(alone := np.flatnonzero(low == high)):
        raise blame(alone[0], "an item is paired with itself; its own profit goes in item_profits")
    return pair_matrix(n, low, high, real_numbers(_numbers(profits, "the profit of pairs")), blame)


def _numbers(values: Any, key: str) -> list[Any]:
    if not isinstance(values, list):
        raise InputError(f"{key} must be a list of numbers")
    if not set(map(type, values)) <= _NUMBER_TYPES:
        index = next(index for index, value in enumerate(values) if type(value) not in _NUMBER_TYPES)
        raise InputError(f"{key}[{index}] must be a number, not {quoted(str(values[index]))}")
    return values


def _unique(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in entries:
        if key in found:
            raise InputError(f"the key {quoted(key)} is given twice")
        found[key] = value
    return found


def write(instances: list[Instance]) -> Iterator[str]:
    """Version 1, unless the problem needs more."""
    instance, capacities = instances[0], ", ".join(map(capacity_text, instances))
    rules, points, sign = exact_form(instance).rules, exact_form(instance).points, sign_of(instance)
    is_new = rules or instance.minimize or instance.constant or instance.capacity is None
    yield f'{{\n  "format": "{FORMAT}",\n  "version": {3 if points else 2 if is_new else 1},\n'
    if instance.minimize:
        yield '  "minimize": true,\n'
    if instance.constant:
        yield f'  "constant": {sign * instance.constant!r},\n'
    if instance.capacity is not None:
        yield f'  "capacity": {capacities if len(instances) == 1 else f"[{capacities}]"},\n'
    if instance.names is not None:
        yield f'  "names": {json.dumps(instance.names)},\n'
    if instance.weights is not None:
        yield f'  "weights": [{", ".join(weight_texts(instance))}],\n'
    if rules:
        yield '  "constraints": [\n    ' + ",\n    ".join(map(_rule_text, rules)) + "\n  ],\n"
    yield f'  "item_profits": [{", ".join(profit_texts(sign * instance.item_profits))}],\n'
    if points:
        yield f'  "points": {{"metric": "{points.metric}", "factor": {sign * points.factor!r}, '
        yield '"coordinates": ['
        yield from (f"{',' if k else ''}\n    {row.tolist()}" for k, row in enumerate(points.coordinates))
        yield "\n  ]}\n}\n"
        return
    yield '  "pairs": ['
    for row, (first, second, profit) in enumerate(pair_texts(instance, sign)):
        yield f"{',' if row else ''}\n    [{first}, {second}, {profit}]"
    yield "\n  ]\n}\n"


def _rule_text(rule: ExactRule) -> str:
    low, high = ("null" if limit is None else amount_text(limit) for limit in (rule.low, rule.high))
    amounts = ", ".join(map(amount_text, rule.amounts.fractions()))
    terms = f'"items": {rule.members.tolist()}, "amounts": [{amounts}]'
    return f'{{"name": {json.dumps(rule.name)}, "low": {low}, "high": {high}, {terms}}}'
