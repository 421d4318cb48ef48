"""What we write reads back as the same problem, here and in other solvers."""

import highspy
import numpy as np
import pyscipopt
import pytest

import qkpbb
from qkpbb.bounds.checker import random_instance
from tests.helpers import DATA, assert_same_problem

AWKWARD_NAMES = ["=SUM(A1)", 'a "b", c', "weight", "'+x", "e1", "End", "naïve 名", "two\nlines", "x0", "\\ %"]


@pytest.mark.parametrize("ending", [".txt", ".edges", ".csv", ".json", ".lp", ".mps", ".lp.gz"])
def test_round_trips_keep_the_problem(tmp_path, ending):
    path = tmp_path / f"problem{ending}"
    for seed in range(80):
        rng = np.random.default_rng(seed)
        instance = random_instance(rng, max_items=7)
        if seed % 2:
            instance = qkpbb.Instance(
                instance.profits * rng.random(), instance.weights / 8, instance.capacity / 10
            )
        qkpbb.write(instance, path)
        capacity = instance.capacity if ending == ".csv" else None  # a table holds none
        assert_same_problem(qkpbb.read(path, capacity=capacity), instance)


@pytest.mark.parametrize("ending", [".csv", ".json", ".lp", ".mps"])
@pytest.mark.parametrize("names", [AWKWARD_NAMES, list("abcdfghijk")])
def test_names_survive(tmp_path, ending, names):
    instance = qkpbb.Instance(np.ones((10, 10)), [1] * 10, 3, names=names)
    qkpbb.write(instance, tmp_path / f"problem{ending}")
    assert list(qkpbb.read(tmp_path / f"problem{ending}", capacity=3).names) == names


def test_a_table_holds_no_formula(tmp_path):
    qkpbb.write(qkpbb.Instance([[1]], [1], 1, names=["=1+1"]), tmp_path / "problem.csv")
    assert (tmp_path / "problem.csv").read_text() == "item,weight,'=1+1\n'=1+1,1,1\n"


@pytest.mark.parametrize("ending", [".lp", ".mps"])
@pytest.mark.parametrize("seed", range(4))
def test_scip_finds_the_same_optimum(tmp_path, ending, seed):
    rng = np.random.default_rng(seed)
    profits = rng.integers(-20, 60, (10, 10))
    weights = rng.integers(1, 30, 10) / 10
    instance = qkpbb.Instance(profits, weights, 6.5, names=AWKWARD_NAMES if seed % 2 else None)
    qkpbb.write(instance, tmp_path / f"model{ending}")
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / f"model{ending}"))
    model.optimize()
    assert model.getObjVal() == pytest.approx(qkpbb.solve(instance).objective)


@pytest.mark.parametrize("ending", [".lp", ".mps"])
def test_we_read_what_highs_writes(tmp_path, six, ending):
    qkpbb.write(six, tmp_path / "ours.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "ours.mps"))
    highs.writeModel(str(tmp_path / f"theirs{ending}"))
    assert sorted(qkpbb.solve(qkpbb.read(tmp_path / f"theirs{ending}")).names) == ["ash", "fir", "oak"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "problem.csv").write_text("old")
    with pytest.raises(qkpbb.InputError, match="cannot keep the name"):
        qkpbb.write(qkpbb.Instance([[1]], [1], 1, names=[" "]), tmp_path / "problem.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_version_1_of_the_json_form_opens(six):
    assert_same_problem(qkpbb.read(DATA / "problem_v1.json"), six)
