"""An answer goes out as a table, is edited, and comes back."""

import json

import numpy as np
import openpyxl
import pytest

import qkpbb
from qkpbb.search.budget import Budget
from qkpbb.tasks.repair import repaired
from tests.helpers import all_choices
from tests.tasks.alternatives.test_explain import TRIALS, seeded


@pytest.fixture
def file(six, tmp_path):
    qkpbb.write(six, tmp_path / "six.json")
    return tmp_path / "six.json"


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("names", [None, ["=1+1", "007", "7", " a, b ", "'q", "Zoe\u0308"], list("543210")])
def test_a_table_comes_back_as_it_was_written(six, run, tmp_path, ending, names):
    file, table = tmp_path / "six.json", tmp_path / f"out.{ending}"
    qkpbb.write(qkpbb.Instance(six.profits, six.weights, 12, names=names), file)
    run("solve", file, "--solutions", 2, "--explain", "--table", table)
    assert run("check", file, table)[:2] == (0, "feasible: objective 96, weight 12 of 12\n")
    run("split", file, "--teams", 2, "--leave-out", "--table", table, "--output", tmp_path / "split.json")
    assert run("check", file, table, "--leave-out")[:2] == run("check", file, tmp_path / "split.json")[:2]


@pytest.mark.parametrize(
    "text",
    [
        "item,name,chosen\n5,box,TRUE\n0,oak,false\n1,elm,x\n",
        "Our plan\n\nchosen;name;team;note\nWAHR;Box;red;\n1;elm;blue;1,5\n;oak;red;\n;Total;;\n",
        "item,name,chosen\n0,box,yes\n2,elm,yes\n3,gone,no\n",
        "item\tchosen\n5\t1\n1\t1\n2\t0\n",
        "tree,chosen\nbox,1\nelm,1\n",
    ],
)
def test_an_edited_table(file, run, tmp_path, text):
    (tmp_path / "edited.csv").write_text(text)
    assert run("check", file, tmp_path / "edited.csv")[:2] == (0, "feasible: objective 43, weight 8 of 12\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,chosen\nbox,maybe\n", "not 'maybe'"),
        ("name,chosen\nboxx,1\n", "did you mean 'box'"),
        ("name,chosen\nbox,1\nbox,0\n", "on line 2 too"),
        ("item,chosen\n6,1\n", "unknown item 6"),
        ("name,chosen,chosen\nbox,1,0\n", "two columns"),
        ("name,team\nbox,1\n", "holds a split"),
    ],
)
def test_a_table_that_is_unclear(file, run, tmp_path, text, cause):
    (tmp_path / "edited.csv").write_text(text)
    code, _, err = run("solve", file, "--start", tmp_path / "edited.csv")
    assert code == 2 and cause in err


def test_an_edited_workbook_as_a_start(file, run, tmp_path, caplog):
    run("solve", file, "--table", table := tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(table)
    book.active["C7"] = True
    book.create_sheet("notes").append(["ask", "Ann"])
    book.save(table)
    assert run("check", file, table)[0] == 1
    assert "--repair-start" in run("solve", file, "--start", table)[2]
    flags = "--repair-start", "--no-heuristics", "--no-presolve", "--node-limit", 0, "--json"
    assert json.loads(run("solve", file, "--start", table, *flags)[1])["objective"] == 96
    assert "repaired, since it weighs 14, over the capacity of 12: drop box" in caplog.text


def test_a_repair_changes_as_few_items_as_can_be():
    for seed in range(TRIALS):
        problem = seeded(seed)
        start, x = np.random.default_rng(seed).random(problem.n) < 0.6, all_choices(problem)[0]
        items = repaired(problem, np.flatnonzero(start).tolist(), Budget())
        assert (items is None) == (len(x) == 0), seed
        if items is not None:
            changes = (np.isin(range(problem.n), items) != start).sum()
            assert problem.fits(items) and changes == (x != start).sum(axis=1).min(), seed
