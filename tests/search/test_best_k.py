"""The best K choices, against brute force."""

import json

import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.checker import random_instance
from qkpbb.search import parallel
from tests.helpers import DATA, all_choices
from tests.test_rules import with_rules

PROBLEM = DATA / "problem_v1.json"


def problem(seed):
    return with_rules(seed) if seed % 2 else random_instance(np.random.default_rng(seed), max_items=9)


def assert_the_best(instance, result, count):
    expected = np.sort(all_choices(instance)[1])[::-1][:count]
    assert [each.objective for each in result.solutions] == pytest.approx(
        expected.tolist(), rel=1e-12, abs=1e-12
    )
    assert len({tuple(each.items) for each in result.solutions}) == result.proven_solutions == len(expected)
    assert all(
        instance.fits(each.items) and instance.value(each.items) == each.objective
        for each in result.solutions
    )


@pytest.mark.parametrize("bound", ["auto", "bc", "cpa5", "lp", "hrw", "sdp"])
def test_the_best_k(bound, monkeypatch):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)
    for seed in range(300 if bound == "auto" else 40):
        instance, count = problem(seed), [1, 2, 7, 30, 600][seed % 5 if bound == "auto" else seed % 3]
        result = qkpbb.solve(
            instance,
            bound,
            solutions=count,
            presolve=(False, True, "full")[seed % 3],
            heuristics=seed % 7 > 2,
        )
        assert_the_best(instance, result, count)


def test_at_a_limit_it_says_how_many_are_proven(tmp_path):
    instance, options = (
        qkpbb.generate(13, seed=1, capacity_fraction=0.5),
        {"presolve": False, "heuristics": False},
    )
    expected, proven = np.sort(all_choices(instance)[1])[::-1][:20].tolist(), set()
    while 20 not in proven:
        result = qkpbb.solve(
            instance, "bc", solutions=20, node_limit=7, checkpoint=tmp_path / "run", **options
        )
        proven.add(count := result.proven_solutions)
        assert [each.objective for each in result.solutions[:count]] == expected[:count]
    assert len(proven) > 3 and max(proven) == 20
    with pytest.raises(qkpbb.InputError, match="for 20 solution"):
        qkpbb.solve(instance, checkpoint=tmp_path / "run")


def test_workers_keep_them(tune):
    tune(parallel, head_start=0)
    instance = qkpbb.generate(14, seed=2, capacity_fraction=0.5)
    assert_the_best(instance, qkpbb.solve(instance, "bc", solutions=25, workers=2, presolve=False), 25)


def test_the_summary_and_the_json(run):
    assert (
        "2          53, weight 12: drop ash, fir; add elm, box" in run("solve", PROBLEM, "--solutions", 3)[1]
    )
    printed = json.loads(run("solve", PROBLEM, "--solutions", 2, "--json")[1])
    assert printed["solutions"][1] == {
        "objective": 53,
        "weight": 12,
        "items": [0, 1, 5],
        "names": ["oak", "elm", "box"],
    }


def test_many_of_the_best_under_a_count_and_conflicts():
    rng, n = np.random.default_rng(41), 45
    rules = [qkpbb.Rule.count(15), qkpbb.Rule.conflicts(np.triu(rng.random((n, n)) < 0.04, 1))]
    problem = qkpbb.Instance(np.triu(rng.integers(-100, 101, (n, n)), 1), constraints=rules)
    assert qkpbb.solve(problem, solutions=1000).proven_solutions == 1000
