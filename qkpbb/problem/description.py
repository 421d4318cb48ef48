"""A problem in words, with the user's own signs: costs are shown as costs."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.rule_table import ExactRule, RuleShape, RuleTable
from qkpbb.problem.rules import range_text
from qkpbb.problem.weights import plain
from qkpbb.text.words import counted, number_text, printable

_SHOWN_ITEMS = 5
_SHOWN_PAIRS = 5
_SHOWN_RULES = 10
_MEASURED_POINTS = 4  # they have enough pairs to show
_MAX_SPELLED_OUT = 3  # rules of one kind; more are only counted


def facts_of(problems: list[ExactForm], names: Sequence[str] | None) -> Iterator[tuple[str, str]]:
    """Yield a problem's description as lines, each with a label that may be empty.

    Several problems must differ in their capacities alone.
    """
    problem = problems[0]
    for part in goal_of(problems):
        yield "goal", part
    yield from _item_facts(problem, names)
    yield from _pair_facts(problem, names)

    rules = problem.rules
    for k in range(min(len(rules), _SHOWN_RULES)):
        yield "rules", printable(rules.names[k]) if rules.is_logical[k] else _rule_text(rules[k])


def goal_of(problems: list[ExactForm]) -> Iterator[str]:
    """Yield phrases for the objective, the capacities, and each kind of rule."""
    problem = problems[0]
    goal = "minimise the cost" if problem.minimize else "maximise the profit"
    if problem.constant:
        goal += f", with a constant of {number_text(_sign(problem) * problem.constant)}"
    yield goal

    capacities = [str(plain(each.capacity)) for each in problems if each.capacity is not None]
    if capacities:
        yield f"weight at most {' or '.join(capacities)}"
    yield from _rules_by_kind(problem.rules, problem.n)


def _item_facts(problem: ExactForm, names: Sequence[str] | None) -> Iterator[tuple[str, str]]:
    """Yield a line on all items, and one for each of the first few."""
    word = _profit_word(problem)
    weights = problem.weights.array() if problem.has_weights else None
    profits = _sign(problem) * problem.item_profits + 0.0  # adding 0 turns -0 into 0
    yield "items", f"{problem.n:,}" + _span("weights", weights) + _span(f"own {word}s", profits)
    for item in range(min(problem.n, _SHOWN_ITEMS)):
        weight = "" if weights is None else f"weight {number_text(weights[item].item())}, "
        yield "", f"  {_name(item, names)}: {weight}{word} {profits[item]:.12g}"


def _pair_facts(problem: ExactForm, names: Sequence[str] | None) -> Iterator[tuple[str, str]]:
    """Yield a line on all pairs, and one for each of the first few."""
    word = _profit_word(problem)
    sign = _sign(problem)
    points = problem.points
    if points:
        first_points = np.arange(min(points.n, _MEASURED_POINTS))
        pairs = sparse.coo_array(sign * np.triu(points.among(first_points)))
        distance = f"the {points.metric} distance in {counted(points.coordinates.shape[1], 'coordinate')}"
        if sign * points.factor != 1:
            distance += f", times {number_text(sign * points.factor)}"
        yield "pairs", f"{points.pair_count:,}; each {word} is {distance}"
    else:
        pairs = sign * sparse.triu(problem.pair_profits, 1, format="coo")
        yield "pairs", f"{pairs.nnz:,}" + _span(f"{word}s", pairs.data)

    for k in range(min(pairs.nnz, _SHOWN_PAIRS)):
        yield "", f"  {_name(pairs.row[k], names)} with {_name(pairs.col[k], names)}: {pairs.data[k]:.12g}"


def _rules_by_kind(rules: RuleTable, n: int) -> Iterator[str]:
    """Spell out the counts, limits and quotas if they are few. Count the others, and name the first."""
    kind_of_shape = [_kind(shape, n) for shape in rules.shapes]
    for place, first in zip(*np.unique(rules.kinds, return_index=True), strict=True):
        if rules.shapes[place].is_on_wishes(rules.names[first]):
            kind_of_shape[place] = "wish rule"

    counts: Counter[str] = Counter()
    for kind, count in zip(kind_of_shape, np.bincount(rules.kinds).tolist(), strict=True):
        counts[kind] += count

    for kind, count in counts.items():
        is_shape_of_kind = np.array([each == kind for each in kind_of_shape])
        numbers = np.flatnonzero(is_shape_of_kind[rules.kinds])
        if kind in ("count", "limit", "quota") and count <= _MAX_SPELLED_OUT:
            yield from (_rule_text(rules[k]) for k in numbers)
        else:
            others = ", ..." if count > 1 else ""
            yield f"{counted(count, kind)} ({printable(rules.names[numbers[0]])}{others})"


def _kind(shape: RuleShape, n: int) -> str:
    """Return what users would call a rule of this shape, in a problem of n items."""
    units = shape.amounts.units
    counts_items = shape.amounts.are_all_ones()
    if counts_items and len(units) == n:
        return "count"
    if len(units) == 1:
        return "forced item"
    if shape.is_short and sorted(units.tolist()) == [-1, 1] and {shape.low, shape.high} == {None, 0}:
        return "prerequisite"
    if shape.is_short and sorted(units.tolist()) == [-1, 1] and shape.low == shape.high == 0:
        return "tie"
    if not counts_items:
        return "limit"
    return "conflict" if shape.high == 1 and not shape.low else "quota"


def _rule_text(rule: ExactRule) -> str:
    return f"{printable(rule.name)}: {range_text(*rule.plain_limits())}"


def _span(title: str, numbers: np.ndarray | None) -> str:
    """Return a clause on the numbers' range and their sum, or nothing if there are none."""
    if numbers is None or not len(numbers):
        return ""
    return f"; {title} {numbers.min():.12g} to {numbers.max():.12g}, {numbers.sum():.12g} in all"


def _name(item: int, names: Sequence[str] | None) -> str:
    return printable(str(names[item] if names else item))


def _sign(problem: ExactForm) -> int:
    return -1 if problem.minimize else 1


def _profit_word(problem: ExactForm) -> str:
    return "cost" if problem.minimize else "profit"
