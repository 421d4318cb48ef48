"""Upper planes, the bound by counts, minimum cuts and CPA."""

import math
from dataclasses import replace

import numpy as np
import pytest

from qkpbb import Rule
from qkpbb.bounds.auto.counts import bound_by_count
from qkpbb.bounds.auto.planes import UpperPlaneBound
from qkpbb.bounds.bc.bound import MinCutBound
from qkpbb.bounds.bc.rule_multipliers import relax_rules
from qkpbb.bounds.registry import make_bound
from qkpbb.runtime.meter import Meter
from tests.margins.near_ties import FAMILIES, N, decimals, generators, negative_pairs, subproblem
from tests.margins.oracle import assert_claims_hold, optimum, rounded_down, value_in, valued_choices


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("bound", [UpperPlaneBound, "bc", "lp", "cpa5", "cpa5+ranges=1"])
def test_a_tight_bound_is_not_below_the_optimum(bound, family):
    for rng in generators(20):
        sub = family(rng)
        solutions = valued_choices(sub)
        cutoff = rounded_down(optimum(solutions))
        evaluation = make_bound(bound).evaluate(sub, cutoff, Meter(), None)
        assert_claims_hold(evaluation, solutions, cutoff)


def test_upper_planes_keep_the_little_room_that_a_huge_weight_leaves():
    """As doubles, the first weight and the capacity are equal."""
    for rng in generators(10):
        weights = [2**60, *rng.integers(1, 10, N - 1).tolist()]
        sub = subproblem(np.triu(decimals(rng, (N, N))), weights, sum(weights))
        evaluation = UpperPlaneBound().evaluate(sub, -math.inf, Meter(), None)
        assert_claims_hold(evaluation, valued_choices(sub))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_bound_by_counts_keeps_the_best_count(family):
    for rng in generators(30):
        sub = family(rng)
        sub = replace(sub, max_count=min(N, sub.capacity))
        solutions = valued_choices(sub)
        cutoff = rounded_down(optimum(solutions))
        assert_claims_hold(bound_by_count(sub, cutoff), solutions, cutoff)


def test_the_mirrored_graph_undervalues_no_solution():
    for rng in generators(10):
        sub = negative_pairs(rng)
        split, _ = MinCutBound().split_at(sub, -math.inf, Meter(), None)
        for x, value in valued_choices(sub):
            assert value_in(split.graph, np.append(x, ~x)) >= value


def test_multipliers_for_rules_undervalue_no_solution():
    """Every solution meets an equation exactly, so its charges and its credit cancel."""
    for rng in generators(30):
        amounts = rng.integers(1, 9, N)
        total = amounts[:2].sum()
        rule = Rule.limit(amounts, at_least=total, at_most=total)
        sub = subproblem(np.triu(decimals(rng, (N, N))), constraints=rule)
        if sub.rules is None:  # equal amounts make a count
            continue
        relaxed = relax_rules(sub, sub.rules, rng.normal(0, 1000, len(sub.rules.low)))
        for x, value in valued_choices(sub):
            assert value_in(relaxed, x) >= value
