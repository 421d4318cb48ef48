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
    """Return matrices that rank all choices of k items as `plain` does, each with what it adds to a value."""
    n = len(plain)
    every_pair = np.triu(np.ones((n, n), int), 1)
    every_item = np.eye(n, dtype=int)
    shifts = rng.integers(0, size, n)
    moved = every_pair * (shifts[:, None] + shifts) - (k - 1) * np.diag(shifts)
    penalty = 2 * every_pair + (1 - 2 * k) * every_item  # (count - k)^2, without its constant
    return {
        "common to the items": (plain + size * every_item, k * size),
        "moved into the pairs": (plain + moved, 0),
        "common to the pairs": (plain + size * every_pair, size * k * (k - 1) // 2),
        "a penalty": (plain - size * penalty, k * k * size),
    }


def disguised_problem(seed):
    """Return a small random problem that may have common parts, and the generator that drew it."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 13))
    k = int(rng.choice([rng.integers(1, n), n - 1, n - 2, n - 3]))
    plain = np.triu(rng.integers(rng.choice([-30, 0]), 30, (n, n)))
    size = int(rng.choice([60, 10**3, 10**8]))
    matrices = [plain, *(matrix for matrix, _ in disguises(plain, k, rng, size).values())]
    matrix = matrices[rng.integers(len(matrices))]
    is_kept = rng.random((n, n)) > rng.choice([0, 0.04])  # a few odd pairs
    profits = np.where(is_kept, matrix, 0)

    counts = [[], [Rule.count(k)], [Rule.count(k)], [Rule.count(at_least=k)], [Rule.count(at_most=k)]]
    rules = counts[rng.integers(len(counts))]
    if rng.random() < 0.3:
        rules += random_rules(rng, n)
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
        heuristics = rng.random() < 0.3
        presolve = "full" if rng.random() < 0.6 else False
        name = bound.removesuffix(" in slices")
        result = qkpbb.solve(problem, name, solutions=wanted, heuristics=heuristics, presolve=presolve)

        values = sorted(all_choices(problem)[1], reverse=True)[:wanted]
        found = [solution.objective for solution in result.solutions]
        assert found == pytest.approx(values, rel=1e-9, abs=1e-6), seed
        assert result.status == ("optimal" if values else "infeasible")


def test_proofs_stay_in_the_users_terms(tmp_path):
    for seed in range(TRIALS // 3):
        problem, _ = disguised_problem(seed)
        assert qkpbb.solve(problem, proof=tmp_path / "proof").proof == "written"
        qkpbb.verify(problem, tmp_path / "proof")


def test_other_forms_have_the_same_values():
    changed = 0
    for seed in range(TRIALS):
        problem, _ = disguised_problem(seed)
        sub = tighten(Subproblem.of(problem))
        if sub is None or sub.n == 0:
            continue
        form = normal_form(sub)
        flipped = complement(sub)
        if form is not sub:
            changed += 1

        choices, values = all_solutions(sub)
        for x, value in zip(choices[:20].astype(bool), values, strict=False):
            assert flipped.allows(~x)
            assert form.value(x) == pytest.approx(value, rel=1e-12, abs=1e-3)
            assert flipped.value(~x) == pytest.approx(value, rel=1e-12, abs=1e-3)
    assert changed > TRIALS // 10


def test_a_disguise_costs_few_nodes():
    rng = np.random.default_rng(0)
    n = 45
    k = 18
    plain = np.triu(rng.integers(0, 101, (n, n)))
    best = qkpbb.solve(Instance(plain, constraints=Rule.count(k)))
    for name, (profits, added) in disguises(plain, k, rng, 10**6).items():
        problem = Instance(profits, constraints=None if name == "a penalty" else Rule.count(k))
        assert qkpbb.solve(problem, node_limit=2 * best.nodes + 5).upper_bound == best.objective + added, name


def test_nearly_all_is_as_easy_as_few():
    pairs = np.triu(np.random.default_rng(0).integers(0, 100, (150, 150)), 1)
    few = qkpbb.solve(Instance(pairs, constraints=Rule.count(5)))
    complemented = pairs - np.diag((pairs + pairs.T).sum(1))
    most = qkpbb.solve(Instance(complemented, constraints=Rule.count(145)), node_limit=5)
    assert most.status == "optimal"
    assert most.objective == few.objective - pairs.sum()


@pytest.mark.parametrize("n", [20, 60, 61, 200])
def test_sums_are_found_however_widely_they_spread(n):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        parts = rng.integers(0, 10**6, n)
        profits = np.triu(rng.integers(0, 100, (n, n)) + parts[:, None] + parts, 1)
        sub = Subproblem.of(Instance(profits, constraints=Rule.count(n // 3)))
        assert np.abs(normal_form(sub).pairs.profits).mean() < 50, seed
