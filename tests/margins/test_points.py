"""Points: the best choice under quotas, the tangent bound, and the core that is left for the search."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import qkpbb
from qkpbb import Evaluation, Instance, Rule
from qkpbb.bounds.auto.bound import AutoBound
from qkpbb.problem.instance import exact_form
from qkpbb.runtime.meter import Meter
from qkpbb.search.presolve.points.recognition import quotas_of
from qkpbb.search.presolve.points.tangent import Tangent
from tests.margins.near_ties import decimals, generators, signs
from tests.margins.oracle import assert_claims_hold, exact_value, valued_choices

N = 6
COUNT = 3
FAR = 1e9


def manhattan_distances(coordinates):
    """Return them all as fractions."""
    exact = np.vectorize(Fraction, otypes=[object])(coordinates)
    return abs(exact[:, None] - exact).sum(axis=2)


def mask(items):
    return np.isin(np.arange(N), items)


def valued_teams(own, pairs):
    return [(mask(items), exact_value(own, pairs, items)) for items in combinations(range(N), COUNT)]


def tangent_of(coordinates, own, metric="manhattan"):
    instance = Instance.from_points(coordinates, metric=metric, constraints=Rule.count(COUNT))
    problem = exact_form(instance)
    return Tangent(problem.points, own, quotas_of(problem), Meter())


def assert_optimum_holds(optimum, solutions):
    assert_claims_hold(Evaluation.from_reduced_costs(optimum.bound, optimum.reduced_costs), solutions)


@pytest.mark.parametrize("has_group", [False, True])
def test_the_best_choice_under_quotas_is_not_above_its_bound(has_group):
    group = Rule.count(at_most=1 if has_group else 3, among=[0, 1, 2])
    quotas = quotas_of(exact_form(Instance(np.eye(N), constraints=[Rule.count(COUNT), group])))
    for rng in generators(40):
        values = decimals(rng, N) * signs(rng, N)
        solutions = valued_teams(values, np.zeros((N, N)))
        if has_group:
            solutions = [(x, value) for x, value in solutions if x[:3].sum() <= 1]
        assert_optimum_holds(quotas.best(values, COUNT, COUNT), solutions)


def test_a_tangent_holds_after_its_sums_have_been_huge():
    """Its sums are updated, so a visit to a far point costs them their last digits for good."""
    for rng in generators(30):
        coordinates = decimals(rng, (N, 1))
        coordinates[-1] = FAR
        own = np.zeros(N)
        own[:COUNT] = 100  # these are the best by far, so the tangent at them is tight
        own[-1] = -COUNT * FAR
        tangent = tangent_of(coordinates, own)
        tangent.move_to(mask([0, 1, N - 1]))
        tangent.move_to(mask(range(COUNT)))
        solutions = valued_teams(own, manhattan_distances(coordinates))
        assert_optimum_holds(tangent.optimum(COUNT, COUNT), solutions)


def test_a_tangent_holds_for_the_choices_with_a_very_costly_point():
    """The distances are below that cost's last digit, and three points tie for the place that it takes."""
    for rng in generators(30):
        coordinates = decimals(rng, (N, 2)) / FAR
        own = np.zeros(N)
        own[: COUNT - 1] = decimals(rng, COUNT - 1)
        own[-1] = -100 * FAR
        tangent = tangent_of(coordinates, own)
        tangent.move_to(mask(range(COUNT)))
        solutions = valued_teams(own, manhattan_distances(coordinates))
        assert_optimum_holds(tangent.optimum(COUNT, COUNT), solutions)


def test_the_tangent_of_squares_holds_where_all_distances_are_equal():
    """Then it is tight. Each point has two axes of its own, and any two are twice the side apart."""
    for rng in generators(30):
        side = float(decimals(rng, ()))
        coordinates = side * np.repeat(np.eye(N), 2, axis=1)
        best = mask(range(COUNT))
        own = np.where(best, 0, -2 * side)
        tangent = tangent_of(coordinates, own, "euclidean")
        tangent.move_to(best)
        optimum = tangent.of_squares(best).optimum(COUNT, COUNT)
        assert_optimum_holds(optimum, valued_teams(own, np.full((N, N), 2 * side)))


def test_the_core_undervalues_no_solution_where_costs_cancel_distances(monkeypatch):
    searched = []
    evaluate = AutoBound.evaluate

    def recording(self, sub, *arguments):
        searched.append(sub.original or sub)
        return evaluate(self, sub, *arguments)

    monkeypatch.setattr(AutoBound, "evaluate", recording)
    checked = 0
    for rng in generators(30):
        coordinates = decimals(rng, (N, 4))
        coordinates[0, 0] += FAR
        own = np.zeros(N)
        own[0] = 50 - (COUNT - 1) * FAR
        rule = Rule.count(COUNT)
        instance = Instance.from_points(coordinates, metric="manhattan", item_profits=own, constraints=rule)
        distances = manhattan_distances(coordinates)
        searched.clear()
        qkpbb.solve(instance, heuristics=False, solutions=3)
        for sub in searched:
            for x, value in valued_choices(sub):
                checked += 1
                assert value >= exact_value(own, distances, [*sub.chosen, *sub.items[x]])
    assert checked > 50
