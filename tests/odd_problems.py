"""Solve odd problems in every way, and print the kernels that never ran. See test_kernels.py."""

import importlib
import pkgutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import qkpbb
from qkpbb import Instance, Rule, Subproblem
from qkpbb.bounds.auto.methods import QuickMethodParameters
from qkpbb.bounds.auto.sdp.bound import SdpParameters
from qkpbb.runtime.loading import Kernel, load_imported_kernels
from qkpbb.search.heuristics.penalty_model import PenaltyModel
from qkpbb.search.heuristics.tabu import TabuSearch
from tests.helpers import all_choices

METRICS = ("euclidean", "manhattan", "cosine")
LARGE_NODE_PATHS = {
    "qkpbb.bounds.auto.sdp.bound.PARAMETERS": SdpParameters(
        max_interior_items=0, min_cut_items=0, stuck_share=1
    ),
    "qkpbb.bounds.auto.methods.PARAMETERS": QuickMethodParameters(max_cut_degree=0),
}


def odd_problem(seed, n=None):
    """With amounts that round to 0, empty rows, one item, or no pairs."""
    rng = np.random.default_rng(seed)
    n = n or int(rng.choice([1, 2, 3, 7, 11]))
    profits = np.triu(rng.integers(rng.choice([-60, 0]), 60, (n, n)))
    profits = profits * (rng.random((n, n)) < rng.choice([0, 0.3, 1]) + np.eye(n))
    decaying = np.exp(-60 * rng.random(n)) * rng.choice([1, 1, -1], n)
    rules = [
        Rule.limit(decaying, at_most=decaying.clip(0).sum() / 2),
        Rule.limit(rng.integers(0, 30, n), at_least=4 * n),
        Rule.limit(np.zeros(n), at_most=0),
        Rule.count(among=[], at_most=1),
        Rule.count(max(1, n // 3)),
        Rule.count(among=range(n // 2), at_least=min(1, n // 2), at_most=max(2, n // 5)),
        Rule.conflicts(np.triu(rng.random((n, n)) < 0.1, 1)),
    ]
    weights = rng.choice([rng.integers(0, 20, n), np.zeros(n, int), np.ones(n, int)])
    taken = [rule for rule in rules if rng.random() < 0.25]
    return Instance(profits, weights, int(weights.sum() * rng.choice([0, 0.4, 0.4, 1])), constraints=taken)


@contextmanager
def unused_kernels():
    """Those that neither ran nor are called by one that did."""
    for module in pkgutil.walk_packages(qkpbb.__path__, "qkpbb."):
        if "__main__" not in module.name:
            importlib.import_module(module.name)
    load_imported_kernels()  # before those that they call are replaced
    places = [
        (module, name, value)
        for key, module in sys.modules.items() if key.startswith("qkpbb.")
        for name, value in vars(module).items() if isinstance(value, Kernel)
    ]  # fmt: skip
    unused = {value.py_func for *_, value in places}
    originals = {(module.__name__, name): value.py_func for module, name, value in places}

    def reach(function, seen):
        unused.discard(function)
        for name in set(function.__code__.co_names) - seen:
            called = originals.get((function.__module__, name)) or function.__globals__.get(name)
            if getattr(called, "__module__", "").startswith("qkpbb") and hasattr(called, "__code__"):
                reach(called, seen | {name})

    def watched(kernel):
        def call(*arguments, **keywords):
            if kernel.py_func in unused:
                reach(kernel.py_func, set())
            return kernel(*arguments, **keywords)

        return call

    for module, name, value in places:
        setattr(module, name, watched(value))
    yield unused


def solve_small(seeds, proof):
    for seed in seeds:
        problem = odd_problem(seed)
        best = max(all_choices(problem)[1], default=None)
        is_rounded = problem._exact.has_rounded_rules  # brute force in floats cannot judge those
        for bound in ("auto", "sdp", "cpa5", "bc"):
            found = qkpbb.solve(problem, bound, heuristics=seed % 2 == 0, presolve=seed % 3 == 0)
            assert found.objective == best or is_rounded, (seed, bound)
        assert len(qkpbb.solve(problem, solutions=5).solutions) <= 5
        if not is_rounded:
            assert qkpbb.solve(problem, proof=proof).proof == "written"


def solve_large():
    for seed in range(24):
        qkpbb.solve(odd_problem(seed, 45), node_limit=5, time_limit=2)
    for family, n, density in (
        ("standard", 450, 50),
        ("count", 90, 50),
        ("densest", 60, 50),
        ("quotas", 60, 50),
    ):
        for bound in ("auto", "sdp", "cpa5")[: 2 + (n < 100)]:
            qkpbb.solve(
                qkpbb.generate(n, density, family=family), bound, presolve=False, node_limit=8, time_limit=5
            )
    rng = np.random.default_rng(0)
    pairs = sparse.random_array((600, 600), density=0.01, rng=rng).ceil()
    for profits in (pairs, -pairs + 3 * sparse.eye_array(600), sparse.diags_array(rng.random(600))):
        qkpbb.solve(Instance(profits, rng.integers(1, 50, 600), 4000), node_limit=3, time_limit=3)
    for seed in range(60):
        sub = Subproblem.of(odd_problem(seed))
        TabuSearch(sub, PenaltyModel.of(sub, 1.0), rng).advance(1e5)
    qkpbb.solve(Instance(np.triu(rng.integers(-99, 99, (60, 60))), constraints=Rule.count(5)))


def solve_points_and_splits():
    for seed in range(40):
        rng, problem = np.random.default_rng(seed), odd_problem(seed)
        n, width = rng.choice([1, 2, 9, 300]), rng.choice([1, 2, 20])
        points = rng.integers(1, 5, (n, width)) + rng.choice([0, 1]) * rng.random((n, width))
        spread = Instance.from_points(
            points, metric=METRICS[seed % 3], constraints=Rule.count(min(n, seed % 6))
        )
        qkpbb.solve(spread, node_limit=3, time_limit=1)
        limit = Rule.limit(np.exp(-60 * rng.random(problem.n)), at_most=0.5)
        each_team = Instance(
            problem.profits, problem.weights, problem.capacity, constraints=[limit] * (seed % 2)
        )
        qkpbb.split(each_team, 1 + seed % 3, everyone=seed % 4 == 0, time_limit=1)
    for seed in range(4):
        qkpbb.split(Instance(np.triu(np.random.default_rng(seed).integers(0, 99, (18, 18)))), 3, time_limit=5)


if __name__ == "__main__":
    with unused_kernels() as unused, tempfile.TemporaryDirectory() as folder:
        solve_small(range(150), Path(folder, "proof"))
        solve_large()
        solve_points_and_splits()
        with pytest.MonkeyPatch.context() as patch:
            for name, value in LARGE_NODE_PATHS.items():
                patch.setattr(name, value)
            solve_small(range(150, 250), Path(folder, "proof"))
    print(*sorted(f"{each.__module__}.{each.__name__}" for each in unused))
