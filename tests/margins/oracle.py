"""What solutions are worth in exact arithmetic, and whether a bound's claims are true of that."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np

from qkpbb.bounds.checker import all_solutions


def exact_value(own, pairs, items):
    """Add the own profits of the items, and each of their pairs once, without rounding."""
    terms = [own[i] for i in items] + [pairs[i][j] for i, j in combinations(items, 2)]
    return sum((Fraction(term) for term in terms if term), Fraction(0))


def value_in(sub, x):
    """Return the exact value of a choice in a subproblem, with its constant."""
    return Fraction(sub.constant) + exact_value(sub.profits, sub.pair_matrix(), np.flatnonzero(x))


def value_of(instance, items):
    """Return the exact value of some items of a problem."""
    return exact_value(instance.item_profits, instance.pair_profits.toarray(), items)


def choices(sub):
    """Return every solution of a subproblem, as a mask."""
    return all_solutions(sub)[0].astype(bool)


def valued_choices(sub):
    """Return every solution of a subproblem with its exact value."""
    own = sub.profits.tolist()
    pairs = sub.pair_matrix().tolist()
    constant = Fraction(sub.constant)
    return [(x, constant + exact_value(own, pairs, np.flatnonzero(x).tolist())) for x in choices(sub)]


def optimum(solutions):
    return max(value for _, value in solutions)


def rounded_down(value):
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def rounded_up(value):
    return -rounded_down(-value)


def assert_claims_hold(evaluation, solutions, cutoff=-math.inf):
    """Check the bound and the fixings on the solutions that reach the cutoff.

    Python compares a float with a fraction exactly.
    """
    for x, value in solutions:
        if value < cutoff:
            continue
        assert float(evaluation.value) >= value
        if evaluation.if_one is not None:
            assert float(evaluation.if_one[x].min(initial=math.inf)) >= value
        if evaluation.if_zero is not None:
            assert float(evaluation.if_zero[~x].min(initial=math.inf)) >= value
        if evaluation.count_range is not None:
            fewest, most = evaluation.count_range
            assert fewest <= x.sum() <= most
