"""A problem in words, with the user's own signs."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.rule_table import RuleShape, RuleTable
from qkpbb.problem.rules import range_text
from qkpbb.problem.weights import plain
from qkpbb.text.words import counted, number_text, printable

_SHOWN, _SPELLED_OUT = 5, 3


def facts_of(problems: list[ExactForm], names: Sequence[str] | None) -> Iterator[tuple[str, str]]:
    """Labelled lines. The problems differ in their capacities alone."""
    problem, sign = problems[0], -1 if problems[0].minimize else 1
    word, rules = "cost" if problem.minimize else "profit", problem.rules
    weights = problem.weights.array() if problem.has_weights else None
    own = sign * problem.item_profits + 0.0

    def name(item: int) -> str:
        return printable(str(names[item] if names else item))

    def weight(item: int) -> str:
        return "" if weights is None else f"weight {number_text(weights[item].item())}, "

    yield from (("goal", part) for part in goal_of(problems))
    yield "items", f"{problem.n:,}" + _span("weights", weights) + _span(f"own {word}s", own)
    yield from (("", f"  {name(k)}: {weight(k)}{word} {own[k]:.12g}") for k in range(min(problem.n, _SHOWN)))
    if points := problem.points:
        pairs = sparse.coo_array(sign * np.triu(points.among(np.arange(min(points.n, 4)))))
        factor = f", times {number_text(sign * points.factor)}" * (sign * points.factor != 1)
        coordinates = counted(points.coordinates.shape[1], "coordinate")
        yield (
            "pairs",
            f"{points.pair_count:,}; each {word} is the {points.metric} distance in {coordinates}{factor}",
        )
    else:
        pairs = sign * sparse.triu(problem.pair_profits, 1, format="coo")
        yield "pairs", f"{pairs.nnz:,}" + _span(f"{word}s", pairs.data)
    for k in range(min(pairs.nnz, _SHOWN)):
        yield "", f"  {name(pairs.row[k])} with {name(pairs.col[k])}: {pairs.data[k]:.12g}"
    for k in range(min(len(rules), 2 * _SHOWN)):
        yield "rules", _rule_text(rules, k) if not rules.is_logical[k] else printable(rules.names[k])


def _span(title: str, numbers: np.ndarray | None) -> str:
    if numbers is None or not len(numbers):
        return ""
    return f"; {title} {numbers.min():.12g} to {numbers.max():.12g}, {numbers.sum():.12g} in all"


def goal_of(problems: list[ExactForm]) -> Iterator[str]:
    first, rules = problems[0], problems[0].rules
    constant = number_text(-first.constant if first.minimize else first.constant)
    goal = "minimise the cost" if first.minimize else "maximise the profit"
    yield goal + f", with a constant of {constant}" * bool(first.constant)
    if capacities := [str(plain(each.capacity)) for each in problems if each.capacity is not None]:
        yield f"weight at most {' or '.join(capacities)}"
    kinds = [_kind(shape, first.n) for shape in rules.shapes]
    counts: Counter[str] = Counter()
    for kind, count in zip(kinds, np.bincount(rules.kinds).tolist(), strict=True):
        counts[kind] += count
    for kind, count in counts.items():
        numbers = np.flatnonzero(np.array([each == kind for each in kinds])[rules.kinds])
        if kind in ("count", "limit", "quota") and count <= _SPELLED_OUT:
            yield from (_rule_text(rules, k) for k in numbers)
        else:
            yield f"{counted(count, kind)} ({printable(rules.names[numbers[0]])}{', ...' * (count > 1)})"


def _rule_text(rules: RuleTable, k: int | np.integer) -> str:
    low, high = (None if limit is None else plain(limit) for limit in rules[k][-2:])
    return f"{printable(rules.names[k])}: {range_text(low, high)}"


def _kind(shape: RuleShape, n: int) -> str:
    units, is_ones = shape.amounts.units, shape.amounts.unit == 1 and (shape.amounts.units == 1).all()
    if is_ones and len(units) == n:
        return "count"
    if len(units) == 1:
        return "forced item"
    if shape.is_short and sorted(units.tolist()) == [-1, 1] and {shape.low, shape.high} == {None, 0}:
        return "prerequisite"
    if is_ones:
        return "conflict" if shape.high == 1 and not shape.low else "quota"
    return "limit"
