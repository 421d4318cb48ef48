"""Whole Manhattan distances are solved exactly, if the rules keep every choice's value small enough."""

import logging

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.limits import MAX_TOTAL_PROFIT
from qkpbb.problem.recognition import limits_of
from qkpbb.search.presolve.points.quotas import Quotas
from qkpbb.search.presolve.points.recognition import quotas_of

_MAX_EXACT_VALUE = MAX_TOTAL_PROFIT / 2  # some sums take each pair twice


def exact_if_possible(instance: Instance, max_count: int | None) -> Instance:
    """Mark whole profits as integers if all sums within a choice are exact.

    The instance itself cannot know this, since its rules may change. The distances of all points together
    may still be too large to add exactly, which each bound's rounding margin covers.

    `max_count` is the largest count that the rules allow, if the caller knows it.
    """
    problem = exact_form(instance)
    if not _has_whole_distances(problem):
        return instance
    count = _max_count_of(problem) if max_count is None else max_count
    if _largest_value(problem, count) < _MAX_EXACT_VALUE:
        return with_form(instance, profit_step=1)
    return instance


def note_if_inexact(instance: Instance) -> None:
    """Log a note if whole distances are too large to be solved exactly."""
    problem = exact_form(instance)
    if not _has_whole_distances(problem):
        return
    quotas = quotas_of(problem)
    count = max(0, quotas.max_count) if isinstance(quotas, Quotas) else _max_count_of(problem)
    largest_value = _largest_value(problem, count)
    if largest_value >= _MAX_EXACT_VALUE:
        logging.getLogger("qkpbb").warning(
            "a choice of %s points may be worth %.3g, and sums are exact only up to %.3g, so this is solved "
            "to a relative 1e-9; for an exact answer, use a larger unit or allow fewer points",
            f"{count:,}",
            largest_value,
            _MAX_EXACT_VALUE,
        )


def _has_whole_distances(problem: ExactForm) -> bool:
    """Return whether this is a problem of points whose profits are whole, and are not yet marked so."""
    points = problem.points
    if problem.profit_step or not points:
        return False
    return points.has_whole_profits and not (problem.item_profits % 1).any()


def _largest_value(problem: ExactForm, count: int) -> float:
    """Return a size that no sum within a choice of so many points exceeds."""
    assert problem.points
    pairs = max(1, count * (count - 1) // 2)
    own = np.sort(np.abs(problem.item_profits))[::-1][:count].sum()
    return own + pairs * problem.points.most_profit


def _max_count_of(problem: ExactForm) -> int:
    """Return a count that no choice exceeds, from the rules on the count and the tightest budget."""
    limits = limits_of(problem)
    lightest_first = np.sort(limits.weights).cumsum()
    return max(0, min(limits.max_count, int((lightest_first <= limits.capacity).sum())))
