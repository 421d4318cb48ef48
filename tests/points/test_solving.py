import math
import os

import numpy as np
import pandas
import pytest
from scipy.spatial.distance import pdist, squareform

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.problem import limits
from qkpbb.problem.metrics import METRICS
from qkpbb.search.presolve.points import core, counts, quotas, race, step, tangent
from tests.helpers import all_choices

TRIALS = int(os.environ.get("QKPBB_TRIALS", "250"))


def distances(points, metric):
    if metric != "great-circle":
        return squareform(pdist(points, metric.replace("manhattan", "cityblock")))
    lat, lon = np.radians(points.T)
    haversine = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def random_case(rng, metric):
    """The points' problem, and the same with its matrix built apart."""
    n, width = int(rng.integers(1, 13)), 2 if metric == "great-circle" else int(rng.choice([1, 2, 3, 9]))
    points = rng.choice([rng.normal(0, 20, (n, width)).clip(-89, 89), rng.integers(1, 4, (n, width))])
    points = points[rng.integers(0, n, n)] if rng.random() < 0.2 else points
    points = points + 1e9 * (metric in ("euclidean", "manhattan") and rng.random() < 0.2)
    factor, k = rng.choice([1, 1, 0.3, 0, -1], p=[0.4, 0.3, 0.2, 0.05, 0.05]), int(rng.integers(0, n + 1))
    table = factor * distances(points, metric)
    own = rng.choice([np.zeros(n), rng.random(n), 2 * rng.normal(-0.5, 1, n)]) * (
        np.abs(table).mean() * k or 1
    )
    rules = [
        [Rule.count(k)],
        [Rule.count(k)],
        [Rule.count(at_most=k)],
        [Rule.count(at_least=k // 2, at_most=k)],
        [],
    ][rng.integers(5)]
    groups = rng.integers(0, 4, n)
    for group in range(rng.choice([0, 0, 3])):
        low = int(rng.choice([0, 0, 1, 2]))
        rules.append(Rule.count(among=groups == group, at_least=low, at_most=low + int(rng.integers(3))))
    for make in (Rule.include, Rule.exclude):
        rules += [make(int(rng.integers(n)))] * (rng.random() < 0.2)
    rules += [Rule.limit(rng.integers(0, 5, n), at_most=n)] * (rng.random() < 0.05)
    options = {"constraints": rules, "minimize": rng.random() < 0.1, "constant": int(rng.choice([0, 5]))}
    room = (np.full(n, 2), 2 * k + 1) if rng.random() < 0.15 else ()
    return (
        Instance.from_points(points, *room, metric=metric, factor=factor, item_profits=own, **options),
        Instance(np.triu(table) + np.diag(own), *room, **options),
    )


def treat_as_large(tune):
    """Let a dozen points take the paths of thousands."""
    tune(step, max_coordinates_for_regions=2, small_core=-1, near_searches=(step.NearSearch(2, 1e7),))
    tune(race, tiny_core=0)
    tune(counts, max_free_without_squares=-1)
    tune(quotas, max_sorted_group=1)
    tune(tangent, max_movers=2, min_coordinates_for_squares=1)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("metric", METRICS)
def test_agrees_with_brute_force(metric, is_large, monkeypatch, tune):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)
    if is_large:
        treat_as_large(tune)
    for seed in range(TRIALS):
        rng = np.random.default_rng([seed, is_large])
        problem, plain = random_case(rng, metric)
        (choices, values), wanted, bounds = all_choices(plain), int(rng.choice([1, 1, 1, 4])), []
        ranked = np.argsort(-values)
        start = choices[ranked[1]].astype(bool) if len(values) > 1 and seed % 2 else None
        result = qkpbb.solve(
            problem, heuristics=seed % 7 == 0, solutions=wanted, start=start, callback=bounds.append
        )
        best = pytest.approx(values[ranked[:wanted]].tolist(), rel=1e-8, abs=1e-7)
        assert [each.objective for each in result.solutions] == best, seed
        assert result.status == ("optimal" if len(values) else "infeasible")
        assert all(each.upper_bound >= result.objective - 1e-6 for each in bounds if len(values)), seed


@pytest.mark.parametrize("metric", METRICS)
def test_regions_alone_agree_with_brute_force(metric, monkeypatch, tune):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)
    tune(race, tiny_core=0, small_root=0, root_work_a_cube=math.inf)  # the usual search never gets a turn
    tune(step, max_coordinates_for_regions=9)
    monkeypatch.setattr(tangent.Tangent, "priorities", lambda self, _: self.y - np.arange(len(self.y)) / 99)
    branched = 0
    for seed in range(TRIALS):
        problem, plain = random_case(np.random.default_rng([seed, 2]), metric)
        values, result = all_choices(plain)[1], qkpbb.solve(problem, heuristics=False)
        assert result.status == ("optimal" if len(values) else "infeasible"), seed
        assert not len(values) or result.objective == pytest.approx(values.max(), rel=1e-8, abs=1e-7), seed
        branched += "regions" in result.methods
    assert branched > TRIALS / 50


def test_a_count_that_the_corners_cannot_share_evenly():
    square = np.random.default_rng(0).random((20_000, 2))
    result = qkpbb.solve(Instance.from_points(square, constraints=Rule.count(10)), node_limit=100)
    assert result.status == "optimal" and "regions" in result.methods


@pytest.fixture
def no_matrix(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PAIRS", 1000)


def spread(n, width=2, rules=None, **options):
    points = np.random.default_rng(0).normal(size=(n, width))
    return Instance.from_points(points, constraints=rules or Rule.count(12), **options)


def test_the_core_gives_what_the_matrix_does():
    groups = np.arange(600) % 3
    rules = [
        Rule.count(20),
        Rule.include(5),
        *(Rule.count(among=groups == k, at_most=3 + 4 * k) for k in range(3)),
    ]
    problem = spread(600, 12, rules, item_profits=np.arange(600) / 100)
    result = qkpbb.solve(problem)
    assert "tangents" in result.methods
    assert result.objective == pytest.approx(qkpbb.solve(problem, presolve=False).objective, rel=1e-9)


def test_what_needs_no_matrix_builds_none(no_matrix, tmp_path):
    result = qkpbb.solve(problem := spread(3000))
    assert result.status == "optimal" and problem.value(result.items) == result.objective
    with_chosen = np.array(qkpbb.item_table(problem, result)["profit_with_chosen"])
    assert with_chosen[result.items].sum() / 2 == pytest.approx(result.objective)
    qkpbb.write(problem, tmp_path / "p.json")
    assert qkpbb.read(tmp_path / "p.json").value(result.items) == result.objective
    assert "euclidean" in repr(problem) and "euclidean" in problem._repr_html_()


@pytest.mark.parametrize(
    "purpose, action",
    [
        ("minimising", lambda _: qkpbb.solve(spread(99, minimize=True))),
        (
            "the rule 'cost'",
            lambda _: qkpbb.solve(spread(99, rules=Rule.limit(range(99), at_most=9, name="cost"))),
        ),
        ("a proof", lambda path: qkpbb.solve(spread(99), proof=path)),
        ("a checkpoint", lambda path: qkpbb.solve(spread(99), checkpoint=path)),
        ("conflicts", lambda _: spread(99, conflicts_below=0.1)),
        ("the format lp", lambda path: qkpbb.write(spread(99), path, format="lp")),
        ("matrix", lambda _: qkpbb.root_bound(spread(99))),
        ("matrix", lambda _: spread(99).profits),
    ],
)
def test_what_needs_the_matrix_says_so(no_matrix, purpose, action, tmp_path):
    with pytest.raises(qkpbb.TooLargeError, match=purpose):
        action(tmp_path / "file")


def test_proofs_checkpoints_and_curves_build_the_matrix(tmp_path):
    problem = spread(20, rules=Rule.count(4))
    result = qkpbb.solve(problem, proof=tmp_path / "proof", checkpoint=tmp_path / "checkpoint")
    qkpbb.verify(problem, tmp_path / "proof")
    assert (
        qkpbb.frontier(problem, vary="count")[-1].items == result.items == qkpbb.solve(problem, "cpa5").items
    )


def test_a_core_that_stays_too_large_leaves_a_choice_and_a_bound(tune, caplog):
    best = qkpbb.solve(problem := spread(300, 30)).objective
    tune(core, max_points=5)
    for options, status in (
        ({}, "memory_limit"),
        ({"time_limit": 0.5}, "time_limit"),
        ({"gap": 0.05}, "gap_limit"),
    ):
        result = qkpbb.solve(problem, **options)
        assert (
            result.status == status
            and 0.95 * best < result.objective <= best <= result.upper_bound < 1.3 * best
        )
    assert "too many for a matrix" in caplog.text


def test_a_stop_at_any_moment_leaves_a_true_bound():
    problem = spread(
        2000, 10, Rule.count(at_most=15), item_profits=np.random.default_rng(1).normal(-40, 9, 2000)
    )
    best = qkpbb.solve(problem).objective
    for calls in range(6):
        left = iter(range(calls, -99, -1))
        result = qkpbb.solve(problem, callback=lambda _, left=left: next(left) <= 0)
        assert result.objective <= best <= result.upper_bound
    assert qkpbb.solve(problem, time_limit=0).upper_bound >= best


def test_labels_and_the_order_of_longitude_and_latitude_are_kept():
    cities = pandas.DataFrame(
        {"lon": [2.3522, -0.1276, 2.1301], "lat": [48.8566, 51.5072, 48.8014]},
        ["Paris", "London", "Versailles"],
    )
    own = pandas.Series({"Versailles": 100.0, "London": 0, "Paris": 0})
    problem = Instance.from_points(cities, metric="great-circle", item_profits=own, constraints=Rule.count(2))
    assert problem.value(["Paris", "London"]) == pytest.approx(343.5, abs=0.1)
    assert qkpbb.solve(problem).names == ["London", "Versailles"]
    near = Instance.from_points(cities, metric="great-circle", conflicts_below=50)
    assert near.fits(["Paris", "London"]) and not near.fits(["Paris", "Versailles"])
    assert Instance.from_points([[0, 0], [0, 180]], metric="haversine").value([0, 1]) == pytest.approx(
        math.pi * 6371.0088
    )


def test_whole_manhattan_distances_stay_integers():
    result = qkpbb.solve(
        Instance.from_points([[0, 0], [3, 4], [1, 1]], metric="manhattan", constraints=Rule.count(2))
    )
    assert result.objective == 7 and isinstance(result.objective, int)


@pytest.mark.parametrize(
    "points, options, words",
    [
        ([[95, 10]], {"metric": "great-circle"}, "point 0 .* latitude"),
        ([[1, 2, 3]], {"metric": "great-circle"}, "a latitude and a longitude"),
        ({"a": [1, 2], "b": [0, 0]}, {"metric": "cosine"}, "'b' .* zero vector"),
        ([[1, 2], [3, None]], {}, "point 1 .* missing"),
        (np.ma.masked_equal([[1, 2], [3, 4]], 4), {}, "missing"),
        ([[1, 2], [3]], {}, "as many for each"),
        (pandas.DataFrame({"city": ["a"], "x": [1]}), {}, "the column 'city'"),
        ([[1, 2]], {"metric": "taxi"}, "unknown metric"),
        ([[1, 2]], {"factor": math.nan}, "the factor"),
        ([[1, 2]], {"weights": [1, 2]}, "2 weights for 1"),
    ],
)
def test_bad_points_are_named(points, options, words):
    with pytest.raises(qkpbb.InputError, match=words):
        Instance.from_points(points, **options)
