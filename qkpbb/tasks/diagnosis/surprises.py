"""Notes on answers that are right, but probably not what was meant."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.rule_table import RuleShape
from qkpbb.problem.weights import Amounts
from qkpbb.result import Result, Status
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.search.budget import Budget
from qkpbb.search.run import run
from qkpbb.search.settings import DEFAULT_SETTINGS

_log = logging.getLogger("qkpbb")

_HAIR = Fraction(1, 10**12)  # a limit that is missed by this share of itself is missed by a hair
_NO_LIMIT = "the items have weights, but there is no capacity and no rule, so nothing limits the choice"
_LAST_DIGITS = (
    "only the last digits of some numbers decide this answer, as limits are kept exactly; "
    "round the numbers, or add slack to the limit, as in capacity * (1 + 1e-9)"
)


@dataclass(frozen=True)
class SurpriseParameters:
    """How much the look for a limit that is missed by a hair may cost. Set by hand."""

    seconds: float = 2.0  # for a run on the loosened problem
    nodes: int = 30
    max_swaps: int = 1_000_000
    max_rules: int = 20
    max_near_misses: int = 20  # that are checked exactly, for each limit


PARAMETERS = SurpriseParameters()


def note_surprises(problem: Instance, result: Result, budget: Budget) -> None:
    """Log a note if nothing limits the choice, or if only the last digits of a limit decide the answer."""
    exact = exact_form(problem)
    if exact.has_weights and exact.capacity is None and not (exact.rules or exact.minimize):
        _log.warning(_NO_LIMIT)
    loose = _loosened(problem)
    if loose is not None and _would_do_better(loose, exact, result, budget):
        _log.warning(_LAST_DIGITS)


def _loosened(problem: Instance) -> Instance | None:
    """Return the problem with its limits wider by a hair, or None if no limit has digits that fine."""
    exact = exact_form(problem)
    shapes = exact.rules.shapes
    is_fine = [_has_many_digits(shape.amounts, shape.low, shape.high) for shape in shapes]
    is_capacity_fine = exact.capacity is not None and _has_many_digits(exact.weights, exact.capacity)
    if not (is_capacity_fine or any(is_fine)):
        return None
    wider = [_widened(shape) if fine else shape for shape, fine in zip(shapes, is_fine, strict=True)]
    return with_form(problem, capacity=_moved(exact.capacity, 1), rules=replace(exact.rules, shapes=wider))


def _has_many_digits(amounts: Amounts, *limits: Fraction | None) -> bool:
    """Return whether a sum of these amounts can miss one of the limits by a hair."""
    finest = amounts.grain.denominator
    nonzero = [limit for limit in limits if limit]
    if finest == 1 and all(abs(limit.numerator) < 10**11 for limit in nonzero):
        return False  # the usual case, decided without arithmetic on fractions
    return any(max(finest, limit.denominator) * abs(limit) * _HAIR > 1 for limit in nonzero)


def _widened(shape: RuleShape) -> RuleShape:
    return shape._replace(low=_moved(shape.low, -1), high=_moved(shape.high, 1))


def _moved(limit: Fraction | None, direction: int) -> Fraction | None:
    return None if limit is None else limit + direction * abs(limit) * _HAIR


def _would_do_better(loose: Instance, exact: ExactForm, result: Result, budget: Budget) -> bool:
    """Return whether the loosened problem is seen to have a better answer than this proven one."""
    if result.status is Status.INFEASIBLE:
        found = run(loose, DEFAULT_SETTINGS, budget.aside(PARAMETERS.seconds, PARAMETERS.nodes))
        return found.objective is not None
    if result.status is not Status.OPTIMAL:
        return False
    chosen = exact.mask(result.items)
    return any(
        exact_form(loose).fits(other) and not exact.fits(other) and exact.value(other) > exact.value(chosen)
        for other in _near_misses(exact, chosen)
    )


def _near_misses(exact: ExactForm, chosen: Mask) -> Iterator[Mask]:
    """Yield the choices that add an item or swap two, and then stand within a hair of a limit."""
    outside = np.flatnonzero(~chosen)
    inside = np.flatnonzero(chosen)[: PARAMETERS.max_swaps // max(1, len(outside))]
    for amounts, limit in _limits_with_amounts(exact):
        # A column for each item that enters. In the first row none leaves, and in each other row one does.
        leaving_amounts = np.append(0, amounts[inside])
        totals = amounts[chosen].sum() + amounts[outside] - leaving_amounts[:, None]
        is_near = np.abs(totals - limit) <= 2 * float(_HAIR) * abs(limit)
        for row, column in np.argwhere(is_near)[: PARAMETERS.max_near_misses]:
            other = chosen.copy()
            other[outside[column]] = True
            if row > 0:
                other[inside[row - 1]] = False
            yield other


def _limits_with_amounts(exact: ExactForm) -> Iterator[tuple[Floats, float]]:
    """Yield the capacity and the first rules' limits, but for those of 0, each with all items' amounts."""
    if exact.capacity:
        yield exact.weights.array().astype(np.float64), float(exact.capacity)
    for number in range(min(len(exact.rules), PARAMETERS.max_rules)):
        rule = exact.rules[number]
        amounts = np.zeros(exact.n)
        amounts[rule.members] = rule.amounts.array()
        for limit in (rule.low, rule.high):
            if limit:
                yield amounts, float(limit)
