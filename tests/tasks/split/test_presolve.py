"""Presolve, pins and the names of clashing rules, against enumeration of all splits."""

import itertools
import os
from fractions import Fraction

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.tasks.split.local import model
from qkpbb.tasks.split.presolve import presolve
from qkpbb.tasks.split.problem import FREE, SplitProblem
from tests.tasks.split.test_split import best_by_enumeration, likings

TRIALS = int(os.environ.get("QKPBB_TRIALS", "40"))


def tied_case(rng):
    """Return a problem with many rules that tie items together or apart, its teams, `everyone` and `keep`."""
    n = int(rng.integers(3, 8))
    team_count = int(rng.integers(2, 4))
    tiny = rng.choice([0, 0, Fraction(1, 10**30)])  # with it, the amounts' units are rounded
    rules = [Rule.count(at_most=int(rng.integers(n // 2 + 1, n + 1)))]
    for _ in range(rng.integers(1, 4)):
        a, b, c = rng.permutation(n)[:3].tolist()
        choices = [
            [Rule.requires(a, b)],
            [Rule.requires(a, b), Rule.requires(b, a)],
            [Rule.limit({a: 1, b: -1}, exactly=0)],
            [Rule.conflict(a, b)],
            [Rule.limit({a: -int(rng.integers(1, 3)), b: 1, c: 1}, at_least=0)],
            [
                Rule.limit(
                    {item: int(rng.integers(-3, 4)) + tiny for item in (a, b, c)}, at_least=-1, at_most=2
                )
            ],
        ]
        rules += choices[rng.integers(len(choices))]

    weights = rng.integers(1, 9, n)
    capacities = np.rint(weights.sum() / team_count * rng.uniform(0.7, 2, team_count)).astype(int).tolist()
    profits = np.triu(rng.integers(-9, 20, (n, n))) / rng.choice([1, 7])
    problem = Instance(profits, [weight + tiny for weight in weights.tolist()], constraints=rules)
    pinned = rng.permutation(n)[: rng.choice([0, 0, 1, 3])].tolist()
    keep = {item: int(rng.integers(team_count)) + 1 for item in pinned}
    return problem, capacities if rng.random() < 0.5 else team_count, bool(rng.random() < 0.5), keep


def valid_splits(problem):
    """Return the value of each valid split, by its items' places."""
    n = problem.exact.n
    subsets = [subset for size in range(n + 1) for subset in itertools.combinations(range(n), size)]
    values = [
        {subset: kind.value(list(subset)) for subset in map(np.array, subsets) for subset in [tuple(subset)]
         if kind.fits(np.isin(np.arange(n), subset))}
        for kind in problem.kinds
    ]  # fmt: skip
    places = range(problem.team_count + (not problem.everyone))
    found = {}
    for place_of in itertools.product(*(places if pin == FREE else [pin] for pin in problem.pins)):
        teams = [tuple(i for i in range(n) if place_of[i] == team) for team in range(problem.team_count)]
        parts = [values[kind].get(team) for kind, team in zip(problem.kind_of, teams, strict=True)]
        if None not in parts:
            found[place_of] = sum(parts)
    return found


def test_presolve_keeps_every_split_and_its_value():
    merged = dropped = 0
    for seed in range(TRIALS):
        instance, teams, everyone, keep = tied_case(np.random.default_rng([seed, 0]))
        pins = np.array([keep.get(item, 0) - 1 for item in range(instance.n)])
        original = SplitProblem.of(instance, teams, everyone).with_pins(pins)
        presolved = presolve(original)
        smaller = {} if presolved.is_impossible else valid_splits(presolved.problem)
        expanded = {tuple(np.array(places)[presolved.block_of]): value for places, value in smaller.items()}
        assert expanded == pytest.approx(valid_splits(original)), seed
        is_merged = presolved.problem.exact.n < instance.n
        merged += is_merged
        dropped += not is_merged and presolved.problem.exact.pair_count < original.exact.pair_count
    assert merged > TRIALS / 4 and dropped > TRIALS / 20


@pytest.mark.parametrize("heuristics", [False, True])
def test_tied_and_pinned_items_agree_with_enumeration(heuristics, tune):
    for seed in range(TRIALS // (1 + heuristics)):
        tune(model, max_gains=seed % 2 * 1e9, max_dense_items=seed % 3 * 9)
        problem, teams, everyone, keep = tied_case(np.random.default_rng([seed, heuristics]))
        result = qkpbb.split(problem, teams, everyone, keep=keep, heuristics=heuristics)
        best = best_by_enumeration(problem, teams, everyone, keep)
        assert result.status == ("optimal" if best > -np.inf else "infeasible"), seed
        if result.teams:
            assert result.objective == pytest.approx(best, abs=1e-9), seed
            assert all(item in result.teams[team - 1] for item, team in keep.items()), seed
        else:
            assert result.clashing, seed


def conflicts(*pairs):
    return [Rule.conflict(*pair) for pair in pairs]


TRIANGLE = conflicts((3, 5), (3, 7), (5, 7))
RING = conflicts((0, 1), (1, 2), (2, 3), (3, 4), (0, 4))
HOUSEHOLD = [Rule.requires(0, 1), Rule.requires(2, 1)]


@pytest.mark.parametrize(
    "n, teams, clash, keep, further_names",
    [
        (10, 2, TRIANGLE, None, []),
        (80, 2, TRIANGLE, None, []),
        (80, 2, RING, None, []),
        (80, 5, conflicts(*itertools.combinations(range(6), 2)), None, []),
        (80, 2, HOUSEHOLD + conflicts((0, 3), (2, 4), (3, 4)), None, []),
        (80, 10, HOUSEHOLD + conflicts((0, 2)), None, []),
        (80, 40, HOUSEHOLD, None, ["size"]),
        (80, 10, HOUSEHOLD, {0: 1, 2: 4, 5: 2}, ["keep item 0 in team 1", "keep item 2 in team 4"]),
    ],
)
def test_the_rules_that_clash_are_named(n, teams, clash, keep, further_names):
    harmless = conflicts(*((item, item + 1) for item in range(8, n - 1, 2)))
    result = qkpbb.split(likings(n, constraints=harmless + clash), teams, keep=keep, node_limit=1000)
    assert result.status == "infeasible"
    assert result.clashing == [rule.name for rule in clash] + further_names
    assert result.clashing[0] in str(result)
