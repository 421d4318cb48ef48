import itertools
import math

import numpy as np
import pytest
from scipy import sparse

import qkpbb
from qkpbb.bounds.checker import random_instance, random_rules
from qkpbb.problem.instance import exact_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics import greedy
from qkpbb.search.heuristics.annealing import Annealer
from qkpbb.search.heuristics.long_runs import LongRuns
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.heuristics.penalty_model import PenaltyModel
from qkpbb.search.heuristics.recombination import Population
from qkpbb.search.heuristics.swaps import Neighbour, best_neighbours
from qkpbb.search.heuristics.tabu import TabuSearch
from qkpbb.search.incumbent import Incumbent
from tests.helpers import all_choices


def test_repair_gives_a_full_solution():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        sub = Subproblem.of(random_instance(rng, max_items=120))
        x = rng.random(sub.n) < 0.5
        gains = greedy.repair(sub, x, Deadline())
        room = sub.capacity - sub.weights @ x
        could_still_enter = ~x & (gains > 0) & (sub.weights <= room)
        assert room >= 0
        assert not could_still_enter.any()


def test_the_best_neighbours_are_those_that_trying_every_swap_finds():
    for seed in range(50):
        sub = Subproblem.of(random_instance(np.random.default_rng(seed), max_items=12))
        x = next(greedy.starts(sub, Deadline()))
        swaps = itertools.product([None, *np.flatnonzero(x)], [None, *np.flatnonzero(~x)])
        choices = [Neighbour(0, dropped, added).choice_from(x) for dropped, added in swaps]
        values = sorted((sub.value(choice) for choice in choices if sub.allows(choice)), reverse=True)

        found = best_neighbours(sub, x, 5)
        assert [each.value for each in found] == pytest.approx(values[:5]), seed
        assert [sub.value(each.choice_from(x)) for each in found] == pytest.approx(values[:5]), seed


def test_the_first_incumbent_is_near_the_optimum():
    instance = qkpbb.generate(100, 25, seed=5)
    first = qkpbb.solve(instance, presolve=False, node_limit=0)
    assert first.objective >= 0.995 * qkpbb.solve(instance).objective


def test_a_long_sweep_heeds_the_deadline_and_still_gives_a_solution():
    n = 200_000
    polls = []
    sub = Subproblem.of(qkpbb.Instance(sparse.eye_array(n) + sparse.eye_array(n, k=1), [1] * n, 10))
    x = np.ones(n, bool)

    class Watching(Deadline):
        def passed(self):
            polls.append(x.sum())
            return True

    greedy.repair(sub, x, Watching())
    assert x.sum() == 10
    assert len(polls) == 1
    assert polls[0] > n / 2


def test_annealing_keeps_every_rule_and_its_own_accounts():
    feasible = 0
    optimal = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        plain = random_instance(rng, max_items=10)
        instance = plain.with_constraints(random_rules(rng, plain.n))
        sub = Subproblem.of(instance)
        _, values = all_choices(instance)
        if sub.n and len(values):
            x = rng.random(sub.n) < 0.5
            annealer = Annealer(sub, x, rng)
            best = annealer.run(x, 1e6, Cooling(0.2, 0.01, 0.3, 300.0), Deadline())
            feasible += 1
            if best is not None:
                assert instance.fits(sub.items[best]), seed
                assert annealer.best_value == pytest.approx(sub.value(best)), seed
                if math.isclose(sub.value(best), values.max()):
                    optimal += 1
    assert optimal >= 0.95 * feasible > 100


def test_equations_are_mended_by_chains_of_flips():
    side = 12
    rng = np.random.default_rng(0)
    cells = np.arange(side * side).reshape(side, side)
    rules = [qkpbb.Rule.count(1, among=line) for line in (*cells, *cells.T)]
    instance = qkpbb.Instance(rng.integers(0, 100, (side * side,) * 2), constraints=rules, minimize=True)
    result = qkpbb.solve(instance, presolve=False, node_limit=0)
    assert len(result.items) == side
    assert instance.fits(result.items)


def test_many_conflicts_do_not_leave_the_choice_empty():
    n = 400
    rng = np.random.default_rng(0)
    pairs = np.argwhere(np.triu(rng.random((n, n)) < 0.2, 1))
    rules = [qkpbb.Rule.conflict(*pair) for pair in pairs.tolist()]
    instance = qkpbb.Instance(rng.integers(1, 100, (n, n)), constraints=rules)
    result = qkpbb.solve(instance, presolve=False, node_limit=0)
    assert len(result.items) >= 18
    assert instance.fits(result.items)


def test_a_large_node_reports_bounds_before_it_ends():
    instance = qkpbb.generate(1200, 25, seed=1)
    bounds = []

    def stop_at_a_sharp_bound(progress):
        bounds.append(progress.upper_bound)
        return progress.objective and progress.upper_bound < 1.02 * progress.objective

    result = qkpbb.solve(instance, presolve=False, callback=stop_at_a_sharp_bound)
    assert (result.status, result.nodes) == ("interrupted", 0)
    assert bounds == sorted(bounds, reverse=True)


def test_a_run_with_long_annealing_repeats():
    instance = qkpbb.generate(130, family="densest", seed=3)
    first, second = (qkpbb.solve(instance, node_limit=4) for _ in range(2))
    assert first.items == second.items
    assert first.upper_bound == second.upper_bound
    assert first.methods == second.methods


def with_conflicts(n, share):
    rng = np.random.default_rng(0)
    profits = np.triu(rng.integers(0, 100, (n, n)))
    apart = np.triu(rng.random((n, n)) < share, 1)
    return qkpbb.Instance(profits, constraints=qkpbb.Rule.conflicts(apart))


def test_long_runs_find_what_the_short_ones_miss(monkeypatch):
    problem = with_conflicts(300, 0.05)
    found = qkpbb.solve(problem, node_limit=1).objective
    monkeypatch.setattr(LongRuns, "go_on", lambda *_, **__: None)
    assert found > 1.02 * qkpbb.solve(problem, node_limit=1).objective


def test_a_lump_of_credit_is_not_spent_on_one_endless_run(monkeypatch):
    """Before a large factorisation, the bound reports all of its work at once."""
    problem = with_conflicts(40, 0.02)
    lengths = []
    deadline = Deadline()
    begin = Annealer.begin

    def noting_lengths(annealer, x, length, cooling):
        lengths.append(length)
        if len(lengths) == 3:
            deadline.expire()
        begin(annealer, x, length, cooling)

    monkeypatch.setattr(Annealer, "begin", noting_lengths)
    runs = LongRuns(Incumbent(exact_form(problem)), np.random.default_rng(0))
    runs.go_on(Subproblem.of(problem), work=1e9, bound=1e9, will_finish=False, deadline=deadline)
    assert lengths[0] < lengths[2] < 10 * lengths[0] < 1e8


@pytest.mark.parametrize("count", [None, 4])
def test_tabu_search_keeps_the_rules_and_finds_the_optimum(count):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        apart = np.triu(rng.random((14, 14)) < 0.2, 1)
        rules = [qkpbb.Rule.conflicts(apart)]
        if count:
            rules.append(qkpbb.Rule.count(count))
        problem = qkpbb.Instance(np.triu(rng.integers(-50, 99, (14, 14))) * ~apart, constraints=rules)
        sub = Subproblem.of(problem)
        best = TabuSearch(sub, PenaltyModel.of(sub, 1.0), rng).advance(1e6)
        _, values = all_choices(problem)
        assert problem.fits(best), seed
        assert problem.value(best) == values.max(), seed


def test_children_keep_the_rules_and_improve_on_their_parents():
    sub = Subproblem.of(with_conflicts(80, 0.1))
    population = Population(sub, np.random.default_rng(0))
    parents = np.eye(80, dtype=bool)[:5]
    for x in parents:
        population.admit(x)
    children = [population.breed(Deadline()).x for _ in range(10)]
    assert all(map(sub.allows, children))
    assert min(map(sub.value, children)) > max(map(sub.value, parents))
