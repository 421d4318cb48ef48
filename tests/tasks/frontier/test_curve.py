"""The budget curve, against brute force."""

import csv
import itertools
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import qkpbb
from qkpbb.tasks.frontier import tracer
from qkpbb.tasks.frontier.sweep import Sweeper
from tests import plug_ins
from tests.helpers import DATA, all_choices
from tests.search.test_best_k import problem


def true_curve(instance, low=0):
    x, values = all_choices(instance)
    steps = []
    for weight, loss in sorted(zip((x @ instance.weights).tolist(), (-values).tolist(), strict=True)):
        if not steps or -loss > steps[-1][1] + 1e-12 * abs(loss):
            steps = [*(steps if weight > low else ()), (weight, -loss)]
    return steps


def test_the_budget_curve():
    for seed in range(240):
        instance = problem(seed)
        if instance.weights is not None:
            low = (
                seed
                % 4
                // 3
                * (instance.weights.sum() if instance.capacity is None else instance.capacity)
                // 2
            )
            steps = qkpbb.frontier(instance, "bc" if seed % 5 == 0 else "auto", from_capacity=low)
            found = np.ravel([(step.weight, step.objective) for step in steps])
            assert found == pytest.approx(np.ravel(true_curve(instance, low)), rel=1e-12, abs=1e-12), seed
            assert all(step.proven and instance.value(step.items) == step.objective for step in steps), seed


@pytest.mark.parametrize("weights", [[0.1, 0.2, 0.3, 0.25], [1 / 3, 70 / 3, 1e-3 / 7, 500.1]])
def test_decimal_weights(weights):
    instance = qkpbb.Instance(np.diag([1, 2, 4, 8]), weights)
    assert [step.objective for step in qkpbb.frontier(instance)] == [
        value for _, value in true_curve(instance)
    ]


def test_even_capacities(six):
    steps = qkpbb.frontier(six.with_capacity(24), steps=5)
    assert [step.objective for step in steps] == [
        qkpbb.solve(six.with_capacity(6 * k)).objective for k in range(5)
    ]
    assert all(step.proven for step in steps)


def test_workers_draw_the_same_curve(tune, caplog):
    tune(tracer, head_start=0)
    instance = qkpbb.generate(14, seed=2, capacity_fraction=0.7)
    assert [(step.weight, step.objective) for step in qkpbb.frontier(instance, workers=2)] == true_curve(
        instance
    )
    assert not caplog.text


def test_ctrl_c_keeps_what_is_known(monkeypatch, ctrl_c):
    instance = qkpbb.generate(14, seed=2, capacity_fraction=1)
    calls = itertools.count()
    sweep = Sweeper.sweep

    def interrupted_sweep(*arguments):
        if next(calls) == 50:
            ctrl_c()
        return sweep(*arguments)

    monkeypatch.setattr(Sweeper, "sweep", interrupted_sweep)
    steps = qkpbb.frontier(instance)
    proven = [(step.weight, step.objective) for step in steps if step.proven]
    assert 0 < len(proven) < len(steps) and set(proven) < set(true_curve(instance))


def test_a_time_limit_marks_what_is_unproven():
    steps = qkpbb.frontier(qkpbb.generate(150, family="densest"), plug_ins.Slow, time_limit=3, steps=4)
    assert steps[0].proven and not steps[-1].proven


def test_names_stay_text_in_the_table_and_the_plot(run, tmp_path):
    names = ["=1+1", "$\\frac{a$", "a; b"]
    qkpbb.write(qkpbb.Instance(np.diag([1, 2, 4]), [1, 2, 4], 7, names=names), tmp_path / "p.json")
    code, out, _ = run(
        "frontier",
        tmp_path / "p.json",
        "--output",
        tmp_path / "c.csv",
        "--plot",
        tmp_path / "c.svg",
        "--json",
    )
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))
    assert code == 0 and [step["objective"] for step in json.loads(out)] == list(range(8))
    assert (rows[1]["names"], rows[3]["items"]) == ("'=1+1", "0 1") and names[1] in (
        tmp_path / "c.svg"
    ).read_text()


def with_a_limit(seed):
    """A problem with a further limit, the same without it, and the limit's amounts."""
    rng, free = np.random.default_rng(seed), problem(seed)
    amounts = rng.integers(-3 * (seed % 2), 8, free.n) / (4 if seed % 3 == 0 else 1)
    ends = [{"at_most": 11.3}, {"at_least": 2.1}, {"exactly": 4}][seed // 2 % 3]
    return free.with_constraints(qkpbb.Rule.limit(amounts, name="risk", **ends)), free, amounts


@pytest.mark.parametrize("steps", [None, 4])
def test_any_limit_and_all_that_the_picture_says_of_it(steps):
    for seed in range(60):
        instance, free, amounts = with_a_limit(seed)
        x, values = all_choices(free)
        between = (-2, 9) if seed % 5 < 3 else (None, None)
        curve = qkpbb.frontier(instance, vary="risk", between=between, steps=steps)
        allows = {"at most": np.less_equal, "at least": np.greater_equal, "exactly": np.equal}[curve.sense]
        for step in curve:
            assert step.proven and step.used == amounts[step.items].sum() and free.fits(step.items), seed
            assert step.objective == pytest.approx(values[allows(x @ amounts, step.limit)].max()), seed
        assert [step.used for step in curve] == sorted({step.used for step in curve}), seed
        for piece in curve.pieces:
            limit = piece.start if curve.sense == "exactly" else (piece.start + piece.end) / 2
            best = values[allows(x @ amounts, limit)].max(initial=-np.inf)
            found = piece.step.objective if piece.step else -np.inf
            assert found - 1e-6 <= best <= piece.upper_bound + 1e-6, seed
            assert best == pytest.approx(found) if piece.is_settled else steps, seed


def test_the_count(six, run):
    x, values = all_choices(six)
    best = [values[x.sum(axis=1) == count].max() for count in range(4)]
    assert [step.objective for step in qkpbb.frontier(six, vary="count")] == best
    assert [
        step.used for step in qkpbb.frontier(six.with_constraints(qkpbb.Rule.count(2)), vary="count")
    ] == [0, 1, 2]
    _, out, _ = run("frontier", DATA / "problem_v1.json", "--vary", "count:upper", "--from", 2, "--json")
    assert [(step["used"], step["objective"]) for step in json.loads(out)] == [(2, best[2]), (3, best[3])]


def test_the_count_of_more_points_than_a_matrix_could_hold():
    on_a_line = np.arange(10_001.0)[:, None]
    points = qkpbb.Instance.from_points(on_a_line, constraints=qkpbb.Rule.count(at_most=3))
    assert [step.objective for step in qkpbb.frontier(points, vary="count")] == [0, 10_000, 20_000]


def test_a_limit_that_is_unknown_or_has_two_ends(six):
    ruled = six.with_constraints(qkpbb.Rule.limit([1, 2, 3, 4, 5, 6], at_least=3, at_most=9, name="size"))
    for name, cause in (
        ("sise", "there are 'count', 'capacity', 'size'"),
        ("size", "size:upper or size:lower"),
    ):
        with pytest.raises(qkpbb.InputError, match=cause):
            qkpbb.frontier(ruled, vary=name)
    assert [step.used for step in qkpbb.frontier(ruled, vary="Size:lower")] == [9]


def test_capacities_that_were_not_solved_are_not_drawn_as_proven(six):
    ax = qkpbb.plot_curve(qkpbb.frontier(six.with_capacity(24), steps=3), Figure().subplots())
    solid = ax.lines[0].get_xydata().reshape(-1, 2, 2)
    drawn = [(start, end, value) for (start, value), (end, _) in solid if not np.isnan(value)]
    assert all(qkpbb.solve(six.with_capacity((a + b) / 2)).objective == value for a, b, value in drawn)
    assert 3 <= len(drawn) < len(solid) and "not solved" in ax.get_legend().get_texts()[-1].get_text()
