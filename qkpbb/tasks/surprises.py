"""Notes on answers that are right, but probably not what was meant."""

import logging
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.weights import Amounts
from qkpbb.result import Result, Status
from qkpbb.tasks.clash import Unexplained

_HAIR = Fraction(1, 10**12)  # as a share of a limit
_MOST_SWAPS = 1_000_000
_SLACK = (
    "only the last digits of some numbers decide this answer, as limits are kept exactly; "
    "round the numbers, or add slack to the limit, as in capacity * (1 + 1e-9)"
)


def note_surprises(instance: Instance, result: Result, seconds: float, solve: Callable[..., Result]) -> None:
    problem, log = exact_form(instance), logging.getLogger("qkpbb")
    if isinstance(instance, Unexplained):
        return
    if problem.has_weights and problem.capacity is None and not (problem.rules or problem.minimize):
        log.warning(
            "the items have weights, but there is no capacity and no rule, so nothing limits the choice"
        )
    is_fine = [_has_many_digits(shape.amounts, shape.low, shape.high) for shape in problem.rules.shapes]
    is_weight_fine = problem.capacity is not None and _has_many_digits(problem.weights, problem.capacity)
    if not (is_weight_fine or any(is_fine)):
        return
    loose = with_form(Unexplained.like(instance), **_loosened(problem, is_fine))
    if result.status is Status.INFEASIBLE:
        decides = solve(loose, node_limit=30, time_limit=min(2, seconds)).objective is not None
    else:
        decides = result.status is Status.OPTIMAL and _is_one_move_short(problem, exact_form(loose), result)
    if decides:
        log.warning(_SLACK)


def _has_many_digits(amounts: Amounts, *limits: Fraction | None) -> bool:
    if amounts.grain.denominator == 1 and all(not limit or abs(limit.numerator) < 10**11 for limit in limits):
        return False
    finest = amounts.grain.denominator
    return any(limit and max(finest, limit.denominator) * abs(limit) * _HAIR > 1 for limit in limits)


def _loosened(problem: ExactForm, is_fine: list[bool]) -> dict[str, object]:
    def moved(limit: Fraction | None, sign: int) -> Fraction | None:
        return None if limit is None else limit + sign * abs(limit) * _HAIR

    shapes = [
        shape._replace(low=moved(shape.low, -1), high=moved(shape.high, 1)) if has_digits else shape
        for shape, has_digits in zip(problem.rules.shapes, is_fine, strict=True)
    ]
    return {"capacity": moved(problem.capacity, 1), "rules": replace(problem.rules, shapes=shapes)}


def _is_one_move_short(problem: ExactForm, loose: ExactForm, result: Result) -> bool:
    """Whether adding an item, or swapping two, would pay and misses a limit by a hair."""
    chosen = problem.mask(result.items)
    inside, outside = np.flatnonzero(chosen), np.flatnonzero(~chosen)
    inside = inside[: _MOST_SWAPS // max(1, len(outside))]
    rows = [(problem.weights.array(), [problem.capacity])]
    for k in range(min(len(problem.rules), 20)):
        rule, row = problem.rules[k], np.zeros(problem.n)
        row[rule.members] = rule.amounts.array()
        rows.append((row, [rule.low, rule.high]))
    for amounts, limits in rows:
        after = amounts[chosen].sum() + amounts[outside] - np.append(0, amounts[inside])[:, None]
        for limit in map(float, filter(None, limits)):
            for leaving, entering in np.argwhere(np.abs(after - limit) <= 2e-12 * abs(limit))[:20]:
                other = chosen.copy()
                other[outside[entering]], other[inside[leaving - 1 : leaving] if leaving else []] = (
                    True,
                    False,
                )
                if (
                    loose.fits(other)
                    and not problem.fits(other)
                    and problem.value(other) > problem.value(chosen)
                ):
                    return True
    return False
