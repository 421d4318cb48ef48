import csv
from itertools import combinations

import numpy as np
import pytest

import qkpbb
from tests.helpers import all_choices
from tests.tasks.alternatives.test_explain import TRIALS, seeded


@pytest.mark.parametrize("options", [{}, {"heuristics": False}, {"bound": "cpa5", "heuristics": False}])
def test_each_choice_is_the_best_that_differs_enough(options):
    for seed in range(TRIALS):
        problem, differ_by = seeded(seed), 1 + seed % 4
        result = qkpbb.solve(problem, solutions=4, differ_by=differ_by, **options)
        x, values = all_choices(problem)
        assert result.status == ("optimal" if len(x) else "infeasible"), seed
        for choice in result.solutions:
            assert choice.objective == pytest.approx(values.max(), rel=2e-9, abs=1e-9), seed
            distances = (x != np.isin(range(problem.n), choice.items)).sum(axis=1)
            assert distances.min() == 0, seed
            x, values = x[distances >= differ_by], values[distances >= differ_by]
        assert result.proven_solutions == len(result.solutions) and (
            len(result.solutions) == 4 or not len(x)
        ), seed


def test_a_stopped_run_gives_choices_that_differ_and_calls_none_proven():
    problem = qkpbb.generate(80, family="densest", seed=1)
    result = qkpbb.solve(problem, solutions=3, differ_by=10, node_limit=0, presolve=False)
    assert (result.status, result.proven_solutions, len(result.solutions)) == ("node_limit", 0, 3)
    assert result.items == result.solutions[0].items and result.upper_bound > result.objective
    assert all(len({*one.items} ^ {*other.items}) >= 10 for one, other in combinations(result.solutions, 2))


def test_ctrl_c_in_a_later_search_keeps_the_first_choice(ctrl_c):
    problem = qkpbb.generate(60, 50, seed=1)
    first, seen = qkpbb.solve(problem), []

    def press_once_the_first_is_proven(progress):
        seen.append(progress.upper_bound)
        if seen.count(first.objective) == 3:
            ctrl_c()

    result = qkpbb.solve(problem, solutions=50, differ_by=6, callback=press_once_the_first_is_proven)
    assert (result.status, result.objective) == ("interrupted", first.objective) and len(
        result.solutions
    ) < 50
    assert min(seen) == first.objective


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"differ_by": 2}, "needs solutions"),
        ({"differ_by": 0, "solutions": 2}, "differ.by"),
        ({"differ_by": 2, "solutions": 2, "checkpoint": "saved"}, "a checkpoint holds only one"),
    ],
)
def test_bad_options(six, options, cause):
    with pytest.raises(qkpbb.InputError, match=cause):
        qkpbb.solve(six, **options)


def test_the_table_has_a_column_for_each_choice(six, run, tmp_path):
    qkpbb.write(six, tmp_path / "six.json")
    run("solve", tmp_path / "six.json", "--solutions", 3, "--differ-by", 3, "--table", tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    marked = [
        [k for k, row in enumerate(rows) if row[title] == "true"]
        for title in ("chosen", "chosen_2", "chosen_3")
    ]
    assert marked == [each.items for each in qkpbb.solve(six, solutions=3, differ_by=3).solutions]
