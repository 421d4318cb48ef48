"""A subproblem may overvalue a solution but never undervalue it, whatever its form."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Subproblem
from qkpbb.problem.normal_form import complement, normal_form
from tests.margins.near_ties import FAMILIES, N, decimals, generators, subproblem
from tests.margins.oracle import choices, value_in, value_of, valued_choices


def test_profits_that_cancel_undervalue_no_solution_that_earns():
    for rng in generators(20):
        profits = np.triu(decimals(rng, (N, N)))
        profits[0, 0] -= 1e9
        profits[0, 1] += 1e9
        instance = Instance(profits)
        root = Subproblem.of(instance)
        child = root.fix(np.zeros(N, bool), np.arange(N) < 2)
        for x in choices(child):
            whole = np.append([True, True], x)
            value = value_of(instance, np.flatnonzero(whole))
            assert float(root.value(whole)) >= value
            assert float(child.value(x)) >= value


def test_an_item_that_can_lose_a_last_digit_is_not_harmless():
    """The first item's profit is the rounded sum of what its pairs lose."""
    losers = 0
    for rng in generators(40):
        profits = np.eye(N)
        profits[0, 1:] = -decimals(rng, N - 1)
        profits[0, 0] = -profits[0, 1:].sum()
        if sum(map(Fraction, profits[0])) < 0:
            losers += 1
            assert not Subproblem.of(Instance(profits)).harmless()[0]
    assert losers > 5


def common_profit(rng):
    return np.diag(1000 + decimals(rng, N))


def common_pairs(rng):
    shifts = 1000 * decimals(rng, N)
    return np.triu(shifts[:, None] + shifts + decimals(rng, (N, N)))


def huge_integers(rng):
    """They are whole, but their sums are past 2^53."""
    return np.diag(1000.0 + rng.integers(0, 9, N))


@pytest.mark.parametrize(
    ("make_profits", "constant"), [(common_profit, 0.0), (common_pairs, 0.0), (huge_integers, 2.0**54)]
)
def test_the_normal_form_undervalues_no_solution(make_profits, constant):
    for rng in generators(20):
        sub = subproblem(make_profits(rng), min_count=3, max_count=3, constant=constant)
        form = normal_form(sub)
        assert form.original is sub
        for x, value in valued_choices(sub):
            assert value_in(form, x) >= value


@pytest.mark.parametrize("family", FAMILIES)
def test_the_complement_undervalues_no_solution(family):
    for rng in generators(10):
        sub = replace(family(rng), min_count=3)
        form = complement(sub)
        for x, value in valued_choices(sub):
            assert value_in(form, ~x) >= value


def test_the_sum_of_all_profits_stands_in_for_a_bound_that_fails():
    class Failing:
        def evaluate(self, sub, cutoff, meter, warm):
            return qkpbb.Evaluation(value=math.inf)

    for rng in generators(20):
        instance = Instance(np.triu(decimals(rng, (N, N))))
        assert qkpbb.root_bound(instance, Failing).upper_bound >= value_of(instance, range(N))
