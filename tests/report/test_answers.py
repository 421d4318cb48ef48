"""Tables, pictures and what a notebook shows."""

import csv
import json
import pickle
from dataclasses import asdict
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import qkpbb
from qkpbb import Instance, Rule
from tests.formats.samples import EDGES
from tests.helpers import DATA, ROOT

NAMES = ["=1+1", "$\\frac{a$", "<b>&amp;</b>", "007", "東京"]
ITEMS = """name,cost,value,code,rate,chosen,remark,secret
=1+1,1,5,007,1.10,yes,@home,1
$\\frac{a$,2,6,010,-2,no,-,2
<b>&amp;</b>,3,7,011,,no,a\x01_x0041_,3
007,4,8,012,3e-05,no,"two, three",4
東京,9,1,013,4,no,,5
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "items.csv").write_text(ITEMS)
    (tmp_path / "pairs.csv").write_text("first,second,value\n=1+1,007,20\n=1+1,東京,2\n$\\frac{a$,007,-3\n")
    return [tmp_path / "items.csv", "--pairs", tmp_path / "pairs.csv", "--ignore-column", "secret"]


def test_the_table_as_csv_has_the_users_columns_as_they_were(files, run, tmp_path):
    assert run("solve", *files, "--capacity", 7, "--table", tmp_path / "t.csv")[0] == 0
    header, *rows = csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    assert header[:6] == ["item", "name", "chosen", "weight", "own_profit", "profit_with_chosen"]
    assert header[6:] == ["code", "rate", "chosen (2)", "remark", "secret"]
    assert rows[0] == ["0", "'=1+1", "true", "1", "5", "20", "007", "1.10", "yes", "'@home", "1"]
    assert [row[5] for row in rows] == ["20", "-3", "0", "17", "2"]
    assert rows[1][7] == "-2"


def test_the_table_as_a_workbook_holds_no_formula(files, run, tmp_path):
    assert run("solve", *files, "--capacity", 7, "--table", tmp_path / "t.xlsx")[0] == 0
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [(name, "s") for name in NAMES]
    assert [cell.value for cell in sheet[2]] == [0, "=1+1", True, 1, 5, 20, "007", 1.1, "yes", "@home", 1]


def test_the_table_in_the_library():
    funds = qkpbb.read(ROOT / "docs/team/funds.csv", minimize=True, count=4, limits="return=28:")
    result = qkpbb.solve(funds, solutions=2)
    for answer in (result, result.solutions[1]):
        frame = pd.DataFrame(qkpbb.item_table(funds, answer)).query("chosen")
        titles = ["item", "name", "chosen", "own_cost", "cost_with_chosen", "return", "region"]
        if answer is result:
            titles.append("chosen_2")
        assert list(frame) == titles
        assert frame.own_cost.sum() + frame.cost_with_chosen.sum() / 2 == answer.cost
        assert frame["return"].sum() >= 28
        assert frame.name.tolist() == answer.names


def test_what_cannot_be_shown_is_refused(six, run, tmp_path):
    with pytest.raises(qkpbb.InputError, match="another problem"):
        qkpbb.item_table(qkpbb.generate(6), qkpbb.solve(six))
    with pytest.raises(qkpbb.InputError, match="no solution"):
        qkpbb.plot_answer(six, qkpbb.solve(six.with_constraints(Rule.count(5))))
    code, _, err = run("solve", DATA / "problem_v1.json", "--count", 5, "--table", tmp_path / "t.csv")
    assert code == 0
    assert "was not written" in err
    assert not list(tmp_path.iterdir())
    assert ".csv or .xlsx" in run("solve", DATA / "problem_v1.json", "--table", tmp_path / "t.txt")[2]
    assert "overwrite" in run("solve", tmp_path / "t.csv", "--table", tmp_path / "t.csv")[2]


def test_each_capacity_gets_a_table(run, tmp_path):
    (tmp_path / "problem").write_text(EDGES.replace("\n12\n", "\n12 7\n"))
    run("solve", tmp_path / "problem", "--table", tmp_path / "t.csv")
    assert [pd.read_csv(tmp_path / f"t.{size}.csv").chosen.sum() for size in (12, 7)] == [3, 2]


def test_names_stay_text_in_the_picture(files, run, tmp_path):
    assert run("solve", *files, "--capacity", 7, "--plot", tmp_path / "a.svg")[0] == 0
    texts = {each.text for each in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")}
    assert texts >= {*NAMES, "=1+1 + 007", "7 (at most 7)", "3 of 5 items, profit 36: optimal"}


@pytest.mark.parametrize(("n", "capacity"), [(0, 0), (5, 0), (10, 120), (1000, 20_000)])
def test_labels_do_not_collide(n, capacity):
    instance = qkpbb.generate(n, 5).with_capacity(capacity) if n else Instance([], [], 0)
    figure = Figure((10, 5.6), layout="constrained")
    ax = qkpbb.plot_answer(instance, qkpbb.solve(instance, node_limit=1), figure.subplots())
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for panel in ax.child_axes for label in panel.get_yticklabels()]
    assert len(boxes) >= min(n, 22) + 1
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("minimize", [False, True])
def test_the_picture_of_a_run_ends_at_its_result(minimize):
    plain = qkpbb.generate(30, 50)
    result = qkpbb.solve(
        Instance(plain.profits, constraints=Rule.count(15), minimize=minimize), "bc", node_limit=9
    )
    bound, found = qkpbb.plot_progress(result, Figure().subplots()).lines
    ends = (result.cost, result.lower_bound) if minimize else (result.objective, result.upper_bound)
    assert (found.get_ydata()[-1], bound.get_ydata()[-1]) == ends
    assert len(result.history) > 1
    assert "history" not in result.to_dict()
    assert json.dumps(asdict(result))


def test_short_reprs_and_html_that_keeps_names_as_text():
    named = Instance(np.ones((5, 5)), [1] * 5, 5, names=NAMES, constraints=Rule.count(at_most=9, name="<i>"))
    large = qkpbb.generate(300, 5, capacity_fraction=0.9)
    for instance in (named, large):
        result = qkpbb.solve(instance, solutions=2)
        curve = qkpbb.frontier(instance, steps=6)
        for value in (instance, result, result.solutions[0], curve, curve[-1]):
            assert len(repr(value)) < 140
            assert repr(pickle.loads(pickle.dumps(value))) == repr(value)
        for value in (instance, result, curve):
            page = ElementTree.fromstring(f"<div>{value._repr_html_().replace('<br>', '<br/>')}</div>")
            assert {each.tag for each in page.iter()} <= {"div", "table", "tr", "th", "td", "br", "span", "p"}
            if instance is named:
                assert all(name in "".join(page.itertext()) for name in NAMES)
