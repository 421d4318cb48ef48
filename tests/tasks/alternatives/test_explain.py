import csv
import json
import math
import os
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.bounds.checker import random_instance, random_rules
from qkpbb.search.run import run as run_search
from qkpbb.tasks.explain import losses
from tests.helpers import all_choices

TRIALS = int(os.environ.get("QKPBB_TRIALS", "120"))


def seeded(seed):
    rng = np.random.default_rng(seed)
    if seed % 5 == 0:
        n = int(rng.integers(2, 11))
        return Instance.from_points(rng.random((n, 2)), constraints=Rule.count(int(rng.integers(1, n + 1))))
    plain = random_instance(rng, max_items=10)
    rules = random_rules(rng, plain.n) if seed % 2 else None
    return Instance(
        plain.profits,
        plain.weights,
        plain.capacity,
        constraints=rules,
        minimize=seed % 7 == 0,
        constant=seed % 3,
    )


def true_losses(problem, answer):
    x, values = all_choices(problem)
    return [
        answer.objective - values[x[:, item] != (item in answer.items)].astype(float).max(initial=-math.inf)
        for item in range(problem.n)
    ]


@pytest.mark.parametrize("limits", [{}, {"node_limit": 0, "presolve": False}, {"heuristics": False}])
def test_losses_agree_with_brute_force(limits, monkeypatch, tune):
    """Under a limit, the true loss lies in the range."""
    changes = {name: value for name, value in limits.items() if name != "node_limit"}

    def limited_run(problem, settings, budget, start):
        return run_search(
            problem, replace(settings, **changes), budget.aside(nodes=limits.get("node_limit")), start
        )

    monkeypatch.setattr("qkpbb.tasks.many_runs.run", limited_run)
    unproven = 0
    for seed in range(TRIALS):
        problem = seeded(seed)
        if (result := qkpbb.solve(problem, solutions=2)).objective is None:
            continue
        answer = result.solutions[-1] if seed % 4 == 0 else result
        tune(losses, max_listed=(1, 3, 100)[seed % 3])
        table = qkpbb.explain(problem, answer)
        for item, true in enumerate(true_losses(problem, answer)):
            loss, close = table["loss"][item], pytest.approx(true, abs=2e-9 * (1 + abs(answer.objective)))
            if table["loss_proven"][item]:
                assert loss == table["loss_at_least"][item] == close, (seed, item)
            else:
                unproven += 1
                assert table["loss_at_least"][item] <= true or table["loss_at_least"][item] == close, (
                    seed,
                    item,
                )
            if loss not in (None, math.inf):
                other = set(answer.items) - set(table["leaves"][item]) | set(table["enters"][item])
                assert problem.fits(sorted(other)) and (item in other) != (item in answer.items), (seed, item)
                assert problem.value(sorted(other)) == pytest.approx(answer.objective - loss, abs=1e-6), (
                    seed,
                    item,
                )
    assert bool(unproven) == ("node_limit" in limits)


def test_the_solves_share_their_work(monkeypatch):
    problem, calls = qkpbb.generate(40, 50, seed=2), []
    monkeypatch.setattr(
        "qkpbb.tasks.many_runs.run",
        lambda *given: calls.append(1) or run_search(*given),
    )
    assert all(qkpbb.explain(problem, qkpbb.solve(problem))["loss_proven"]) and len(calls) < 30


def test_no_time_gives_ranges_and_never_infinity():
    problem = qkpbb.generate(60, 50, seed=2)
    table = qkpbb.explain(problem, qkpbb.solve(problem), time_limit=0)
    assert not any(table["loss_proven"]) and set(table["loss_at_least"]) == {0}
    assert None in table["loss"] and math.inf not in table["loss"]


def test_some_items_alone(six):
    result = qkpbb.solve(six)
    table = qkpbb.explain(six, result, items=["yew"])
    assert list(table)[:6] == list(qkpbb.item_table(six, result))
    assert table["loss"] == [None, None, None, true_losses(six, result)[3], None, None]
    assert "yew" in table["enters"][3]


def test_an_answer_to_another_problem_is_refused(six):
    with pytest.raises(qkpbb.InputError, match="another problem: it weighs 12"):
        qkpbb.explain(six.with_capacity(11), qkpbb.solve(six))


def test_ctrl_c_is_not_lost(six, ctrl_c, monkeypatch):
    result = qkpbb.solve(six)
    monkeypatch.setattr("qkpbb.tasks.many_runs.run", lambda *given: ctrl_c() or run_search(*given))
    with pytest.raises(KeyboardInterrupt):
        qkpbb.explain(six, result)


@pytest.fixture
def file(six, tmp_path):
    qkpbb.write(six.with_constraints(Rule.exclude("box")), tmp_path / "six.json")
    return tmp_path / "six.json"


def test_sentences(run, file):
    code, out, _ = run("solve", file, "--explain", "yew,oak,box")
    assert code == 0
    assert (
        "Choosing yew costs 56: drop ash, fir." in out and "Dropping oak costs 60: drop ash; add yew." in out
    )
    assert "Choosing box is ruled out by exclude box." in out
    code, out, err = run("solve", file, "--explain", "yeww")
    assert (code, out) == (2, "") and "did you mean 'yew'" in err


def test_tables_and_json(run, file, tmp_path):
    assert "close calls  " in run("solve", file, "--explain", "--table", tmp_path / "why.csv")[1]
    rows = list(csv.DictReader((tmp_path / "why.csv").read_text().splitlines()))
    assert [(row["loss"], row["leaves"]) for row in rows[3::2]] == [("56", "ash; fir"), ("inf", "")]
    out = run("solve", file, "--explain", "--json", "--table", tmp_path / "why.xlsx")[1]
    assert "Infinity" not in out and json.loads(out)["explanation"][5]["forbidden"]
    header, *cells = openpyxl.load_workbook(tmp_path / "why.xlsx").active.values
    assert [row[header.index("loss")] for row in cells[3::2]] == [56, "inf"]
