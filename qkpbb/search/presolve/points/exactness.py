"""Whole Manhattan distances are solved exactly, if the rules keep every choice's value small enough."""

import logging

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.limits import MAX_TOTAL_PROFIT
from qkpbb.problem.recognition import limits_of
from qkpbb.tasks.clash import Unexplained


def exact_if_possible(instance: Instance, most_chosen: int | None) -> Instance:
    """Mark whole profits as integers if all sums within a choice are exact. Otherwise log a note.

    The instance itself cannot know this, since its rules may change. The distances of all points together
    may still be too large to add exactly, which each bound's rounding margin covers.

    `most_chosen` is the largest count that the rules allow, if the caller knows it.
    """
    problem = exact_form(instance)
    points = problem.points
    if problem.profit_step or not points or not points.has_whole_profits or (problem.item_profits % 1).any():
        return instance

    count = _most_chosen(problem) if most_chosen is None else most_chosen
    pairs = max(1, count * (count - 1) // 2)
    own = np.sort(np.abs(problem.item_profits))[::-1][:count].sum()
    largest_value = own + pairs * points.most_profit
    if 2 * largest_value < MAX_TOTAL_PROFIT:  # some sums take each pair twice
        return with_form(instance, profit_step=1)

    if not isinstance(instance, Unexplained):
        logging.getLogger("qkpbb").warning(
            "a choice of %s points may be worth %.3g, and sums are exact only up to %.3g, so this is solved "
            "to a relative 1e-9; for an exact answer, use a larger unit or allow fewer points",
            f"{count:,}",
            largest_value,
            MAX_TOTAL_PROFIT / 2,
        )
    return instance


def _most_chosen(problem: ExactForm) -> int:
    """Return a count that no choice exceeds, from the rules on the count and the tightest budget."""
    limits = limits_of(problem)
    lightest_first = np.sort(limits.weights).cumsum()
    return max(0, min(limits.max_count, int((lightest_first <= limits.capacity).sum())))
