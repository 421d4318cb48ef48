"""Write the JSON form of a problem.

The text is put together here, since `json` can neither write exact decimals nor keep each pair on one line.
"""

import json
from collections.abc import Iterable, Iterator
from fractions import Fraction

from qkpbb.formats.json_form import FORMAT
from qkpbb.formats.numbers import amount_text, profit_texts
from qkpbb.formats.parsed import capacity_text, pair_texts, sign_of, weight_texts
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.rule_table import ExactRule


def write(instances: list[Instance]) -> Iterator[str]:
    """Yield the text of problems that differ only in their capacities."""
    instance = instances[0]
    rules = exact_form(instance).rules
    sign = sign_of(instance)

    yield "{\n"
    yield f'  "format": "{FORMAT}",\n'
    yield f'  "version": {_oldest_version_for(instance)},\n'
    if instance.minimize:
        yield '  "minimize": true,\n'
    if instance.constant:
        yield f'  "constant": {sign * instance.constant!r},\n'
    if instance.capacity is not None:
        yield f'  "capacity": {_capacities_text(instances)},\n'
    if instance.names is not None:
        yield f'  "names": {json.dumps(instance.names)},\n'
    if instance.weights is not None:
        yield f'  "weights": {_list_text(weight_texts(instance))},\n'
    if rules:
        yield '  "constraints": '
        yield from _list_in_lines(map(_rule_text, rules))
        yield ",\n"
    yield f'  "item_profits": {_list_text(profit_texts(sign * instance.item_profits))},\n'
    yield from _points_or_pairs(instance)
    yield "\n}\n"


def _oldest_version_for(instance: Instance) -> int:
    """Return the first version that can hold the problem, so that old releases read what they can."""
    problem = exact_form(instance)
    if problem.points:
        return 3
    if problem.rules or instance.minimize or instance.constant or instance.capacity is None:
        return 2
    return 1


def _points_or_pairs(instance: Instance) -> Iterator[str]:
    """Yield the last key, which says what the pairs earn."""
    points = exact_form(instance).points
    sign = sign_of(instance)
    if points:
        yield f'  "points": {{"metric": "{points.metric}", "factor": {sign * points.factor!r}, '
        yield '"coordinates": '
        yield from _list_in_lines(str(row.tolist()) for row in points.coordinates)
        yield "}"
    else:
        yield '  "pairs": '
        yield from _list_in_lines(f"[{i}, {j}, {profit}]" for i, j, profit in pair_texts(instance, sign))


def _capacities_text(instances: list[Instance]) -> str:
    if len(instances) == 1:
        return capacity_text(instances[0])
    return _list_text(map(capacity_text, instances))


def _rule_text(rule: ExactRule) -> str:
    """Return a rule as a JSON object on one line."""
    fields = [
        f'"name": {json.dumps(rule.name)}',
        f'"low": {_limit_text(rule.low)}',
        f'"high": {_limit_text(rule.high)}',
        f'"items": {rule.members.tolist()}',
        f'"amounts": {_list_text(map(amount_text, rule.amounts.fractions()))}',
    ]
    return "{" + ", ".join(fields) + "}"


def _limit_text(limit: Fraction | None) -> str:
    return "null" if limit is None else amount_text(limit)


def _list_text(entries: Iterable[str]) -> str:
    return "[" + ", ".join(entries) + "]"


def _list_in_lines(entries: Iterable[str]) -> Iterator[str]:
    """Yield a list with each entry on a line of its own."""
    yield "["
    separator = ""
    for entry in entries:
        yield f"{separator}\n    {entry}"
        separator = ","
    yield "\n  ]"
