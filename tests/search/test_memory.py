import pytest

import qkpbb
from qkpbb.search import monitor
from tests.helpers import DATA


@pytest.fixture
def solve_using(monkeypatch):
    def solve(megabytes, **options):
        monkeypatch.setattr(monitor, "_resident_bytes", lambda _: megabytes * 2**20)
        monkeypatch.setattr(monitor, "_SECONDS_BETWEEN_LOOKS", 0)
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
