"""The bounds on a split."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.columns.pricing import Pricing
from qkpbb.tasks.split.columns.work import WorkCounter
from qkpbb.tasks.split.problem import SplitProblem
from tests.margins.near_ties import decimals, generators
from tests.margins.oracle import value_of

N = 6


def test_the_first_bound_holds_where_every_split_meets_it():
    for rng in generators(20):
        instance = Instance(np.diag(decimals(rng, N)))
        result = qkpbb.split(instance, 2, time_limit=0, heuristics=False)
        assert result.upper_bound >= value_of(instance, range(N))


def test_the_bound_holds_where_merged_profits_cancel():
    together = [Rule.requires(1, 0), Rule.requires(2, 0), Rule.count(at_most=3)]
    for rng in generators(20):
        large = 1e9 * decimals(rng, 1)[0]
        instance = Instance(np.diag([large, decimals(rng, 1)[0], -large]), constraints=together)
        result = qkpbb.split(instance, 2, time_limit=0, heuristics=False)
        assert result.upper_bound >= value_of(instance, range(3))


def test_the_best_split_is_found_among_splits_that_differ_by_little():
    for rng in generators(5):
        instance = Instance(np.triu(1e4 + decimals(rng, (N, N)) / 100, 1))
        best = max(
            value_of(instance, team) + value_of(instance, sorted({*range(N)} - {*team}))
            for team in combinations(range(N), N // 2)
        )
        result = qkpbb.split(instance, 2, heuristics=False)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(float(best), rel=1e-8)


def test_no_team_beats_the_bound_at_prices_that_cancel_its_profits():
    for rng in generators(15):
        profits = np.triu(decimals(rng, (N, N)))
        prices = 1e9 * decimals(rng, N) * np.repeat([1, -1], N // 2)
        instance = Instance(profits, constraints=Rule.count(3))
        budget = Budget()
        pricing = Pricing(SplitProblem.of(instance, 2, True), budget, rng, WorkCounter(budget))
        (listing,) = pricing.best_teams(prices, 1)
        for items in combinations(range(N), 3):
            assert listing.bound >= value_of(instance, items) - sum(Fraction(prices[i]) for i in items)
