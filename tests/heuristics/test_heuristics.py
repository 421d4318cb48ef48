import numpy as np
from scipy import sparse

import qkpbb
from qkpbb.bounds.checker import random_instance
from qkpbb.heuristics import greedy, tabu
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.deadline import Deadline


def test_repair_gives_a_full_solution_and_tabu_never_worsens_it():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        sub = Subproblem.of(random_instance(rng, max_items=120))
        x = rng.random(sub.n) < 0.5
        gains = greedy.repair(sub, x, Deadline())
        room, value = sub.capacity - sub.weights @ x, sub.value(x)
        assert room >= 0 and not (~x & (gains > 0) & (sub.weights <= room)).any()
        if sub.n:
            tabu.improve(sub, x, gains, 50, rng)
            assert sub.weights @ x <= sub.capacity and sub.value(x) >= value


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
    greedy.repair(sub, x, Deadline(0, lambda: polls.append(x.sum())))
    assert x.sum() == 10 and len(polls) == 1 and polls[0] > n / 2
