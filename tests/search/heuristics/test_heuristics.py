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
from qkpbb.search.heuristics.landscape import Landscape
from qkpbb.search.heuristics.long_runs import LongRuns
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.heuristics.recombination import Population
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
        assert room >= 0 and not (~x & (gains > 0) & (sub.weights <= room)).any()


def test_the_first_incumbent_is_near_the_optimum():
    instance = qkpbb.generate(100, 25, seed=5)
    assert (
        qkpbb.solve(instance, presolve=False, node_limit=0).objective
        >= 0.995 * qkpbb.solve(instance).objective
    )


def test_a_long_sweep_heeds_the_deadline_and_still_gives_a_solution():
    n, polls = 200_000, []
    sub = Subproblem.of(qkpbb.Instance(sparse.eye_array(n) + sparse.eye_array(n, k=1), [1] * n, 10))
    x = np.ones(n, bool)

    class Watching(Deadline):
        def passed(self):
            polls.append(x.sum())
            return True

    greedy.repair(sub, x, Watching())
    assert x.sum() == 10 and len(polls) == 1 and polls[0] > n / 2


def test_annealing_keeps_every_rule_and_its_own_accounts():
    feasible = optimal = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        plain = random_instance(rng, max_items=10)
        instance = plain.with_constraints(random_rules(rng, plain.n))
        sub, values = Subproblem.of(instance), all_choices(instance)[1]
        if sub.n and len(values):
            annealer = Annealer(sub, x := rng.random(sub.n) < 0.5, rng)
            best = annealer.run(x, 1e6, Cooling(0.2, 0.01, 0.3, 300.0), Deadline())
            feasible += 1
            if best is not None:
                assert instance.fits(sub.items[best]), seed
                assert annealer.best_value == pytest.approx(sub.value(best)), seed
                optimal += math.isclose(sub.value(best), values.max())
    assert optimal >= 0.95 * feasible > 100


def test_equations_are_mended_by_chains_of_flips():
    side, rng = 12, np.random.default_rng(0)
    cells = np.arange(side * side).reshape(side, side)
    rules = [qkpbb.Rule.count(1, among=line) for line in (*cells, *cells.T)]
    instance = qkpbb.Instance(rng.integers(0, 100, (side * side,) * 2), constraints=rules, minimize=True)
    result = qkpbb.solve(instance, presolve=False, node_limit=0)
    assert len(result.items) == side and instance.fits(result.items)


def test_many_conflicts_do_not_leave_the_choice_empty():
    n, rng = 400, np.random.default_rng(0)
    pairs = np.argwhere(np.triu(rng.random((n, n)) < 0.2, 1))
    rules = [qkpbb.Rule.conflict(*pair) for pair in pairs.tolist()]
    instance = qkpbb.Instance(rng.integers(1, 100, (n, n)), constraints=rules)
    result = qkpbb.solve(instance, presolve=False, node_limit=0)
    assert len(result.items) >= 18 and instance.fits(result.items)


def test_a_large_node_reports_bounds_before_it_ends():
    instance, bounds = qkpbb.generate(1200, 25, seed=1), []

    def stop_at_a_sharp_bound(progress):
        bounds.append(progress.upper_bound)
        return progress.objective and progress.upper_bound < 1.02 * progress.objective

    result = qkpbb.solve(instance, presolve=False, callback=stop_at_a_sharp_bound)
    assert (result.status, result.nodes) == ("interrupted", 0) and bounds == sorted(bounds, reverse=True)


def test_a_run_with_long_annealing_repeats():
    instance = qkpbb.generate(130, family="densest", seed=3)
    first, second = (qkpbb.solve(instance, node_limit=4) for _ in range(2))
    assert (first.items, first.upper_bound, first.methods) == (
        second.items,
        second.upper_bound,
        second.methods,
    )


def with_conflicts(n, share):
    rng = np.random.default_rng(0)
    profits, apart = np.triu(rng.integers(0, 100, (n, n))), np.triu(rng.random((n, n)) < share, 1)
    return qkpbb.Instance(profits, constraints=qkpbb.Rule.conflicts(apart))


def test_long_runs_find_what_the_short_ones_miss(monkeypatch):
    problem = with_conflicts(300, 0.05)
    found = qkpbb.solve(problem, node_limit=1).objective
    monkeypatch.setattr(LongRuns, "go_on", lambda *_, **__: None)
    assert found > 1.02 * qkpbb.solve(problem, node_limit=1).objective


def test_a_lump_of_credit_is_not_spent_on_one_endless_run(monkeypatch):
    """Before a large factorisation, the bound reports all of its work at once."""
    sub, lengths, deadline = Subproblem.of(problem := with_conflicts(40, 0.02)), [], Deadline()
    begin = Annealer.begin

    def noting_lengths(annealer, x, length, cooling):
        lengths.append(length)
        if len(lengths) == 3:
            deadline.expire()
        begin(annealer, x, length, cooling)

    monkeypatch.setattr(Annealer, "begin", noting_lengths)
    runs = LongRuns(Incumbent(exact_form(problem)), np.random.default_rng(0))
    runs.go_on(sub, 1e9, 1e9, False, deadline)
    assert lengths[0] < lengths[2] < 10 * lengths[0] < 1e8


@pytest.mark.parametrize("count", [None, 4])
def test_tabu_search_keeps_the_rules_and_finds_the_optimum(count):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        apart = np.triu(rng.random((14, 14)) < 0.2, 1)
        rules = [qkpbb.Rule.conflicts(apart), *([qkpbb.Rule.count(count)] if count else [])]
        problem = qkpbb.Instance(np.triu(rng.integers(-50, 99, (14, 14))) * ~apart, constraints=rules)
        sub = Subproblem.of(problem)
        best = TabuSearch(sub, Landscape.of(sub, 1.0), rng).advance(1e6)
        assert problem.fits(best) and problem.value(best) == all_choices(problem)[1].max(), seed


def test_children_keep_the_rules_and_improve_on_their_parents():
    sub, rng = Subproblem.of(with_conflicts(80, 0.1)), np.random.default_rng(0)
    population, parents = Population(sub, rng), np.eye(80, dtype=bool)[:5]
    for x in parents:
        population.admit(x)
    children = [population.breed(Deadline())[0] for _ in range(10)]
    assert all(map(sub.allows, children)) and min(map(sub.value, children)) > max(map(sub.value, parents))
