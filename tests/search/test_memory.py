import tracemalloc

import numpy as np
import psutil
import pytest
from scipy import sparse

import qkpbb
from qkpbb.search import budget
from tests.helpers import DATA


@pytest.fixture
def solve_using(monkeypatch, tune):
    def solve(megabytes, **options):
        monkeypatch.setattr(budget, "resident_bytes", lambda _: megabytes * 2**20)
        tune(budget, longest_pause=0)
        sizes = []
        result = qkpbb.solve(
            qkpbb.read(DATA / "densest_30.edges"), "bc", presolve=False, heuristics=False, memory_limit=100,
            callback=lambda progress: sizes.append(progress.open_nodes), **options,
        )  # fmt: skip
        return result, max(sizes)

    return solve


def test_near_the_limit_the_search_goes_depth_first(solve_using):
    (roomy, most_open), (tight, most_open_when_tight) = solve_using(10), solve_using(95)
    assert (tight.status, tight.objective) == ("optimal", roomy.objective)
    assert most_open_when_tight <= 30 < most_open


def test_past_the_limit_it_stops_with_a_true_bound(solve_using):
    result, _ = solve_using(101)
    assert result.status == "memory_limit" and result.upper_bound >= solve_using(10)[0].objective


def test_the_depth_first_search_keeps_to_the_limit():
    pairs = sparse.random_array((4000, 4000), density=0.02, rng=np.random.default_rng(0)).ceil()
    problem = qkpbb.Instance(pairs, constraints=qkpbb.Rule.count(8))
    tracemalloc.start()
    try:
        limit = psutil.Process().memory_info().rss / 2**20 + 100
        qkpbb.solve(problem, memory_limit=min(limit, 900), node_limit=1, time_limit=4)
        assert tracemalloc.get_traced_memory()[1] < 8 * 4000**2  # not one dense matrix
    finally:
        tracemalloc.stop()
