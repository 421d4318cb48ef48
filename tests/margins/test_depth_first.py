"""The depth-first search, with a cutoff that the optimum only just reaches."""

import numpy as np
import pytest

from qkpbb.bounds.auto.depth_first.bound import NodeSearch
from qkpbb.runtime.meter import Meter
from tests.margins.near_ties import N, cancelling, decimals, everything_fits, generators, subproblem
from tests.margins.oracle import assert_claims_hold, choices, optimum, rounded_down, valued_choices


def equal_sums(rng):
    """Many choices of three have the same sum of tenths, and differ only as doubles."""
    return subproblem(np.triu(rng.integers(1, 4, (N, N))) / 10, np.ones(N), 3, max_count=3)


def integers_and_a_decimal_constant(rng):
    """The search's own sums are exact, and only the constant rounds."""
    constant = float(decimals(rng, ()))
    return subproblem(np.triu(rng.integers(1, 9, (N, N))), np.ones(N), N, constant=constant)


@pytest.mark.parametrize("with_dolls", [False, True])
@pytest.mark.parametrize("family", [everything_fits, equal_sums, cancelling])
def test_it_finds_a_solution_and_bounds_the_others(family, with_dolls):
    for rng in generators(40):
        sub = family(rng)
        solutions = valued_choices(sub)
        cutoff = rounded_down(optimum(solutions))
        evaluation = NodeSearch(sub, cutoff, Meter(), None).evaluate(with_dolls)
        assert evaluation.solution is not None
        assert_claims_hold(evaluation, solutions, cutoff)
        for x, value in solutions:
            if value >= cutoff and (x != evaluation.solution).any():
                assert float(evaluation.partial_search.others_value) >= value


@pytest.mark.parametrize("with_dolls", [False, True])
def test_taking_the_constant_off_the_cutoff_loses_no_solution(with_dolls):
    """The optimum, as it is rounded, is the cutoff. Less a large constant, that may be above the profits."""
    for rng in generators(40):
        sub = integers_and_a_decimal_constant(rng)
        sub.constant += 1000  # adding the profits then crosses 1024, and costs a digit
        cutoff = max(sub.value(x) for x in choices(sub))
        evaluation = NodeSearch(sub, cutoff, Meter(), None).evaluate(with_dolls)
        assert evaluation.value >= cutoff


def test_adding_the_constant_keeps_the_colouring_bound_true():
    for rng in generators(30):
        sub = integers_and_a_decimal_constant(rng)
        best = optimum(valued_choices(sub))
        search = NodeSearch(sub, rounded_down(best), Meter(), None)
        search.forecast_for_colouring(1000)
        assert best <= float(search.value) < best + 1
