"""The bounds that need no pricing, against enumeration of all splits. There is no local search here."""

import itertools
import os

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.search.budget import Budget
from qkpbb.tasks.split import mean_bound
from qkpbb.tasks.split.mean_bound import MeanTeamBound
from qkpbb.tasks.split.presolve import presolve
from qkpbb.tasks.split.problem import SplitProblem
from qkpbb.tasks.split.state import SplitState
from tests.tasks.split.test_presolve import tied_case
from tests.tasks.split.test_split import best_by_enumeration, likings, random_case

TRIALS = int(os.environ.get("QKPBB_TRIALS", "40"))


def bound_of_the_mean(instance, teams, everyone=True, keep=None):
    pins = np.array([(keep or {}).get(item, 0) - 1 for item in range(instance.n)])
    state = SplitState(presolve(SplitProblem.of(instance, teams, everyone).with_pins(pins)), Budget())
    mean = MeanTeamBound(state)
    while mean.is_running:
        mean.run_round()
    return state.bound + instance.constant


def case_of(seed):
    rng = np.random.default_rng([seed, 2])
    return tied_case(rng) if seed % 2 else (*random_case(rng), None)


def test_no_split_beats_the_first_bound_or_that_of_the_mean(tune):
    tune(mean_bound, final_pace=1e-4, max_rounds=100)
    tight = 0
    for seed in range(TRIALS):
        problem, teams, everyone, keep = case_of(seed)
        best = best_by_enumeration(problem, teams, everyone, keep)
        if best == -np.inf:
            continue
        bound = bound_of_the_mean(problem, teams, everyone, keep)
        first = qkpbb.split(problem, teams, everyone, keep=keep, heuristics=False, node_limit=0).upper_bound
        assert min(bound, first) >= best - 1e-11, seed
        tight += bound < best + 0.05 * abs(best)
    assert tight > TRIALS / 8


@pytest.mark.parametrize("everyone", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_no_split_of_many_items_beats_the_bound_of_the_mean(seed, everyone):
    """With 12 copies of 3 items, the kernels work in several blocks, and a split is only a few counts."""
    rng = np.random.default_rng(seed)
    pairs = np.triu(rng.integers(-9, 20, (3, 3)))
    pairs += np.triu(pairs, 1).T
    weights = rng.integers(1, 9, 3)
    capacities = np.array([5, 8] if everyone else [3, 6]) * weights.sum()
    kinds = np.arange(3).repeat(12)
    problem = Instance(np.triu(pairs[np.ix_(kinds, kinds)], 1), weights[kinds])

    teams = np.array(list(itertools.product(range(13), repeat=3)))
    values = (((teams @ pairs) * teams).sum(axis=1) - teams @ pairs.diagonal()) / 2
    first, second = (np.flatnonzero(teams @ weights <= capacity) for capacity in capacities)
    placed = teams[first, None] + teams[second]
    is_split = (placed == 12 if everyone else placed <= 12).all(axis=2)
    best = (values[first, None] + values[second])[is_split].max()
    assert best <= bound_of_the_mean(problem, capacities.tolist(), everyone) < best + 0.5 * abs(best)


def test_the_proof_agrees_with_enumeration_from_the_duals_of_the_mean(tune):
    tune(mean_bound, few_items=0, max_rounds=10)
    for seed in range(TRIALS // 2):
        problem, teams, everyone, keep = case_of(seed)
        result = qkpbb.split(problem, teams, everyone, keep=keep, heuristics=False)
        best = best_by_enumeration(problem, teams, everyone, keep)
        assert result.status == ("optimal" if best > -np.inf else "infeasible"), seed
        assert not result.teams or result.objective == pytest.approx(best, abs=1e-9), seed


def test_no_bound_counts_more_than_the_teams_can_hold():
    tens = Instance(10 * np.eye(40), [2] * 40)
    assert qkpbb.split(tens, [20, 4, 2], everyone=False, heuristics=False, node_limit=0).upper_bound == 130
    pairs = tens.with_constraints(Rule.count(at_most=2))
    assert qkpbb.split(pairs, 3, everyone=False, heuristics=False, node_limit=0).upper_bound == 60
    assert 130 <= bound_of_the_mean(tens, [20, 4, 2], everyone=False) < 160


def test_the_bound_of_large_teams_is_far_below_that_of_counting():
    problem = likings(60)
    by_counting = qkpbb.split(problem, 3, node_limit=0)
    assert by_counting.gap > 0.3
    assert 0 < bound_of_the_mean(problem, 3) / by_counting.objective - 1 < 0.25


def test_the_bound_of_many_teams_that_may_stay_empty_is_near_the_best_split():
    signed = Instance(np.triu(np.random.default_rng(1).integers(-5, 6, (50, 50)), 1), [1] * 50, 50)
    found = qkpbb.split(signed, 50, node_limit=0)
    assert found.gap > 2
    assert 0 < bound_of_the_mean(signed, 50) / found.objective - 1 < 0.3
