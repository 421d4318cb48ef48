"""One problem in several forms."""

import os

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule, Subproblem
from qkpbb.bounds.auto.depth_first.bound import NodeSearch
from qkpbb.bounds.checker import all_solutions, random_rules
from qkpbb.problem.normal_form import complement, normal_form
from qkpbb.problem.reductions import tighten
from tests.helpers import all_choices

TRIALS = int(os.environ.get("QKPBB_TRIALS", "150"))


def disguises(plain, k, rng, size):
    """Matrices with what each adds to the value of any k items."""
    n = len(plain)
    every_pair, each, moved = np.triu(np.ones((n, n), int), 1), np.eye(n, dtype=int), rng.integers(0, size, n)
    return {
        "common to the items": (plain + size * each, k * size),
        "moved into the pairs": (plain + every_pair * (moved[:, None] + moved) - (k - 1) * np.diag(moved), 0),
        "common to the pairs": (plain + size * every_pair, size * k * (k - 1) // 2),
        "a penalty": (plain - size * (2 * every_pair + (1 - 2 * k) * each), k * k * size),
    }


def disguised_problem(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 13))
    k = int(rng.choice([rng.integers(1, n), n - 1, n - 2, n - 3]))
    plain = np.triu(rng.integers(rng.choice([-30, 0]), 30, (n, n)))
    forms = [(plain, 0), *disguises(plain, k, rng, int(rng.choice([60, 10**3, 10**8]))).values()]
    profits = forms[rng.integers(len(forms))][0] * (rng.random((n, n)) > rng.choice([0, 0.04]))
    counts = [[], [Rule.count(k)], [Rule.count(k)], [Rule.count(at_least=k)], [Rule.count(at_most=k)]]
    rules = counts[rng.integers(len(counts))] + (random_rules(rng, n) if rng.random() < 0.3 else [])
    weights = rng.integers(1, rng.choice([2, 20]), n)
    capacity = int(weights.sum() * rng.choice([1, 1, k / n, 0.9]))
    return Instance(profits / rng.choice([1, 1, 7]), weights, capacity, constraints=rules), rng


@pytest.mark.parametrize("bound", ["auto", "auto in slices", "sdp", "cpa5"])
def test_agrees_with_brute_force(bound, monkeypatch):
    if bound == "auto in slices":  # the depth-first search is preferred, and cut short again and again
        evaluate = NodeSearch.evaluate
        monkeypatch.setattr(NodeSearch, "evaluate", lambda self, dolls: evaluate(self, dolls, 60))
        monkeypatch.setattr("qkpbb.bounds.auto.finishers.Semidefinite.node_cost", lambda *_: 1e15)
    for seed in range(TRIALS):
        problem, rng = disguised_problem(seed)
        wanted = int(rng.choice([1, 1, 5]))
        options = {"heuristics": rng.random() < 0.3, "presolve": rng.random() < 0.6 and "full"}
        result = qkpbb.solve(problem, bound.split()[0], solutions=wanted, **options)
        values = sorted(all_choices(problem)[1], reverse=True)[:wanted]
        assert [each.objective for each in result.solutions] == pytest.approx(values, rel=1e-9, abs=1e-6), (
            seed
        )
        assert result.status == ("optimal" if values else "infeasible")


def test_proofs_stay_in_the_users_terms(tmp_path):
    for seed in range(TRIALS // 3):
        problem, _ = disguised_problem(seed)
        assert qkpbb.solve(problem, proof=tmp_path / "proof").proof == "written"
        qkpbb.verify(problem, tmp_path / "proof")


def test_other_forms_have_the_same_values():
    changed = 0
    for seed in range(TRIALS):
        if (sub := tighten(Subproblem.of(disguised_problem(seed)[0]))) and sub.n:
            x, values = all_solutions(sub)
            form, flipped = normal_form(sub), complement(sub)
            changed += form is not sub
            for row, value in zip(x[:20].astype(bool), values, strict=False):
                assert flipped.allows(~row)
                for other in (form.value(row), flipped.value(~row)):
                    assert other == pytest.approx(value, rel=1e-12, abs=1e-3)
    assert changed > TRIALS // 10


def test_a_disguise_costs_few_nodes():
    rng, n, k = np.random.default_rng(0), 45, 18
    plain = np.triu(rng.integers(0, 101, (n, n)))
    best = qkpbb.solve(Instance(plain, constraints=Rule.count(k)))
    for name, (profits, added) in disguises(plain, k, rng, 10**6).items():
        problem = Instance(profits, constraints=None if name == "a penalty" else Rule.count(k))
        assert qkpbb.solve(problem, node_limit=2 * best.nodes + 5).upper_bound == best.objective + added, name


def test_nearly_all_is_as_easy_as_few():
    pairs = np.triu(np.random.default_rng(0).integers(0, 100, (150, 150)), 1)
    few = qkpbb.solve(Instance(pairs, constraints=Rule.count(5)))
    most = qkpbb.solve(
        Instance(pairs - np.diag((pairs + pairs.T).sum(1)), constraints=Rule.count(145)), node_limit=5
    )
    assert most.status == "optimal" and most.objective == few.objective - pairs.sum()


@pytest.mark.parametrize("n", [20, 60, 61, 200])
def test_sums_are_found_however_widely_they_spread(n):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        parts = rng.integers(0, 10**6, n)
        profits = np.triu(rng.integers(0, 100, (n, n)) + parts[:, None] + parts, 1)
        sub = qkpbb.Subproblem.of(qkpbb.Instance(profits, constraints=qkpbb.Rule.count(n // 3)))
        assert np.abs(normal_form(sub).pairs.profits).mean() < 50, seed
