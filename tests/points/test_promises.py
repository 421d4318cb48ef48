"""Exactness, limits and first choices for points. Work is counted, and never timed."""

import itertools

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.problem import points as points_module
from qkpbb.problem.instance import exact_form
from qkpbb.problem.metrics import METRICS
from qkpbb.search.presolve.points import core, greedy, race
from qkpbb.search.presolve.points.quotas import Quotas
from qkpbb.search.presolve.points.recognition import quotas_of
from tests.points.test_solving import distances, random_case, spread


def far_clusters(seed, n, side):
    rng = np.random.default_rng(seed)
    return rng.integers(0, 2, (n, 2)) * side + rng.integers(0, 50, (n, 2))


@pytest.mark.parametrize("route", ["tangents", "capacity", "minimize", "no presolve"])
def test_whole_manhattan_distances_are_exact_if_the_count_allows(route, caplog):
    choices = np.array(list(itertools.combinations(range(20), 3)))
    for seed in range(4):
        at = far_clusters(seed, 20, 7 * 10**14)
        table = np.abs(at[:, None] - at).sum(axis=2)
        values = table[choices[:, :, None], choices[:, None]].sum(axis=(1, 2)) // 2
        options = {"constraints": Rule.count(3), "minimize": route == "minimize"}
        if route == "capacity":  # any three fit, and no four
            options = {"weights": 10 + np.arange(20) % 2, "capacity": 33}
        problem = Instance.from_points(at, metric="manhattan", **options)
        result = qkpbb.solve(problem, heuristics=False, presolve=route != "no presolve")
        best = -values.min() if route == "minimize" else values.max()
        assert result.objective == result.upper_bound == best, seed
        assert isinstance(result.objective, int)
    assert not caplog.text


def test_regions_alone_decide_what_lies_within_the_rounding_margin(tune):
    tune(core, max_points=-1)
    tune(race, tiny_core=-1)
    choices = np.array(list(itertools.combinations(range(12), 4)))
    for seed in range(12):
        at = far_clusters(seed, 12, 10**14)
        own = np.random.default_rng(seed).integers(-20, 20, 12)
        table = np.abs(at[:, None] - at).sum(axis=2)
        values = table[choices[:, :, None], choices[:, None]].sum(axis=(1, 2)) // 2 + own[choices].sum(axis=1)
        problem = Instance.from_points(at, metric="manhattan", item_profits=own, constraints=Rule.count(4))
        result = qkpbb.solve(problem, heuristics=False)
        assert (result.status, result.objective) == ("optimal", values.max()), seed


def test_an_exact_answer_among_far_points_has_a_proof(tmp_path):
    problem = Instance.from_points(far_clusters(0, 14, 10**14), metric="manhattan", constraints=Rule.count(2))
    assert qkpbb.solve(problem, proof=tmp_path / "proof").proof == "written"
    qkpbb.verify(problem, tmp_path / "proof")


def test_a_count_too_large_for_exact_sums_gets_a_note(caplog):
    problem = Instance.from_points(far_clusters(0, 20, 10**15), metric="manhattan", constraints=Rule.count(8))
    assert isinstance(qkpbb.solve(problem).objective, float)
    assert "relative 1e-9" in caplog.text


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    "rule, own", [(Rule.count(1), 0), (Rule.count(at_most=1), 0), (Rule.count(at_least=1, at_most=3), -1e5)]
)
def test_a_single_point_needs_no_search(metric, rule, own):
    result = qkpbb.solve(spread(6000, rules=rule, metric=metric, item_profits=np.full(6000, own)))
    assert (result.status, result.objective, result.nodes) == ("optimal", own, 0)


@pytest.mark.parametrize("metric", METRICS)
def test_points_in_one_place_need_no_search(metric):
    result = qkpbb.solve(Instance.from_points(np.ones((6000, 2)), metric=metric, constraints=Rule.count(4)))
    assert (result.status, result.objective, result.nodes) == ("optimal", 0, 0)


@pytest.fixture
def measured(monkeypatch, tune):
    """The number of distances in each call of the kernel. Small choices take the path of large ones."""
    calls = []
    measure = points_module.distances.measure

    def counting(points, kind, centres, weights, rows, *others):
        calls.append(len(centres) * len(rows))
        measure(points, kind, centres, weights, rows, *others)

    monkeypatch.setattr(points_module.distances, "measure", counting)
    monkeypatch.setattr(points_module, "QUICK_WORK", 0)
    monkeypatch.setattr(greedy, "QUICK_WORK", 0)
    tune(points_module, work_a_call=1e4)
    return calls


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("stop", [{"time_limit": 0}, {"callback": lambda _: True}])
def test_a_stop_does_not_wait_for_a_large_choice_to_be_valued(metric, stop, measured):
    problem = spread(3000, rules=Rule.count(2000), metric=metric)
    result = qkpbb.solve(problem, **stop)
    assert sum(measured) < 30 * problem.n
    assert result.status in ("time_limit", "interrupted")
    assert result.upper_bound >= problem.value(range(2000))
    if metric in ("manhattan", "cosine"):
        assert result.objective == problem.value(result.items)
    else:
        assert result.objective is None


@pytest.mark.parametrize("metric", METRICS)
def test_large_choices_have_their_true_values(metric, measured):
    at = np.random.default_rng(0).normal(size=(1500, 2 if metric == "great-circle" else 20))
    problem = Instance.from_points(at, metric=metric, factor=0.3)
    table = 0.3 * distances(at, metric)
    for items in (np.arange(100, 1300), np.arange(1500), np.arange(200, 1400), np.arange(1500)):
        assert problem.value(items) == pytest.approx(table[np.ix_(items, items)].sum() / 2, rel=1e-11)


def test_a_large_choice_is_measured_once(measured):
    problem = spread(3000)
    value = problem.value(range(2000))
    measured.clear()
    assert problem.value(range(2000)) == value and not measured
    problem.value(range(2005))
    assert sum(measured) == 5 * 2005


@pytest.mark.parametrize("metric", METRICS)
def test_no_time_still_gives_the_greedy_value(metric):
    rng = np.random.default_rng(0)
    at = rng.normal(size=(200, 2 if metric == "great-circle" else 30))
    table = distances(at, metric)
    gains = rng.random(200) * table.mean()
    problem = Instance.from_points(at, metric=metric, item_profits=gains, constraints=Rule.count(15))
    chosen = []
    for _ in range(15):
        chosen.append(int(gains.argmax()))
        gains = gains + table[chosen[-1]]
        gains[chosen] = -np.inf
    assert qkpbb.solve(problem, time_limit=0).objective >= problem.value(chosen)


def test_the_greedy_choice_keeps_the_quotas():
    tried = 0
    for seed in range(300):
        problem, _ = random_case(np.random.default_rng(seed), "euclidean")
        form = exact_form(problem)
        quotas = quotas_of(form)
        if isinstance(quotas, Quotas) and quotas.can_hold:
            tried += 1
            assert form.fits(greedy.greedy_choice(form.points, form.item_profits, quotas, None)), seed
    assert tried > 100


def test_explaining_several_points_takes_no_more_than_a_small_core(tune):
    problem = Instance.from_points(np.random.default_rng(1).random((1500, 2)), constraints=Rule.count(5))
    result = qkpbb.solve(problem)
    tune(core, max_points=50)
    items = [0, 1, 2, 3, 4, result.items[0]]
    table = qkpbb.explain(problem, result, items=items)
    assert all(table["loss_proven"][item] for item in items)
    forced = qkpbb.solve(problem.with_constraints(Rule.include(4)))
    assert table["loss"][4] == pytest.approx(result.objective - forced.objective)
