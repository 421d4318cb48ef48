"""What `split` makes of a roster: the number of teams, kept rows, and the answer in all its forms."""

import csv
import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import qkpbb
from qkpbb import Rule

CLASS = """\
name,likes,avoid,side,mark
Ann,Bo; Cy,,a,1
Bo,Ann,Ann,b,5
Cy,Ann,,a,2
$Di^$,,,b,4
"""
FLAGS = ["--count", 2, "--wishes", "likes=3,avoid=-1", "--balance", "side,mark"]


@pytest.fixture
def roster(save):
    return save(CLASS, "class.csv")


@pytest.fixture
def problem(roster):
    return qkpbb.read(roster, count=2, wishes={"likes": 3, "avoid": -1}, balance=["side", "mark"])


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_text_has_each_persons_wishes_and_each_teams_sums(problem):
    lines = [" ".join(line.split()) for line in str(qkpbb.split(problem)).splitlines()]
    assert lines[3:-1] == [
        "team 1 Ann, Bo",
        "profit 5; count: 2 (exactly 2)",
        "side: 1 x a, 1 x b; mark: sum 6, mean 3",
        "Ann gets 1 of 2: Bo",
        "Bo gets 1 of 1: Ann; has unwanted company: Ann",
        "team 2 Cy, $Di^$",
        "profit 0; count: 2 (exactly 2)",
        "side: 1 x a, 1 x b; mark: sum 6, mean 3",
        "Cy gets none of 1",
        "wishes 2 of 4 met; 1 unwanted",
        "no wish met Cy",
        "balance side costs 0; mark costs 0",
    ]


def test_the_stored_split_has_the_same_and_passes_its_check(roster, run, tmp_path):
    stored = tmp_path / "split.json"
    run("split", roster, *FLAGS, "--output", stored, "--table", tmp_path / "teams.csv")
    answer = json.loads(stored.read_text())
    assert answer["wishes"][0] == {"name": "Ann", "met": ["Bo"], "unmet": ["Cy"], "unwanted": []}
    assert answer["no_wish_met"] == ["Cy"]
    assert answer["balance"][1][1] == {"name": "mark", "sum": 6, "mean": 3, "cost": 0}

    row = rows_of(tmp_path / "teams.csv")[0]
    assert (row["wished_with"], row["wished_without"], row["team_sum of mark"]) == ("Bo", "Cy", "6")
    assert run("check", roster, stored, *FLAGS)[:2] == (0, "feasible: objective 5\n")
    assert run("check", roster, stored, *FLAGS, "--least-wishes", 1)[0] == 1


def test_the_picture_has_the_wishes_and_a_panel_for_each_column(problem):
    figure = Figure()
    members, *panels = qkpbb.plot_answer(problem, qkpbb.split(problem), figure.subplots()).child_axes
    figure.draw_without_rendering()
    assert "Ann \N{BLACK CIRCLE}\N{WHITE CIRCLE}" in [text.get_text() for text in members.texts]
    assert [panel.get_title("left") for panel in panels] == ["side", "mark"]


def test_solve_shows_the_wishes_of_the_chosen(roster, run):
    flags = ["--count", 2, "--wishes", "likes,avoid=-1"]
    assert "2 of 3 met\n               Ann gets 1 of 2: Cy\n" in run("solve", roster, *flags)[1]
    assert json.loads(run("solve", roster, *flags, "--json")[1])["wishes"][2]["met"] == ["Ann"]


def test_inspect_and_convert_say_what_becomes_of_the_columns(roster, run, tmp_path, caplog):
    report = run("inspect", roster, *FLAGS, "--least-wishes", 1)[1]
    for phrase in ("4 wishes, and 1 with negative points", "the mix of 'side'", "the sums of 'mark'"):
        assert phrase in report
    assert "3 wish rules" in report

    run("convert", roster, tmp_path / "problem.json", *FLAGS)
    assert "only as profits" in caplog.text
    assert qkpbb.split(qkpbb.read(tmp_path / "problem.json")).objective == pytest.approx(5)


def test_each_round_keeps_the_earlier_teams_and_nothing_else_of_them(roster, run, tmp_path):
    tables = [tmp_path / f"round{number}.csv" for number in (1, 2, 3)]
    run("split", roster, *FLAGS, "--table", tables[0])
    run("split", tables[0], *FLAGS, "--group", "team=:1", "--table", tables[1])
    run("split", tables[1], *FLAGS, "--group", "team=:1", "--group", "team (2)=:1", "--table", tables[2])

    rows = rows_of(tables[2])
    assert [title for title in rows[0] if "(" in title] == ["team (2)", "team (3)"]
    for title, partner in (("team (3)", 1), ("team (2)", 3), ("team", 2)):
        assert rows[partner][title] == rows[0][title]


def test_somebody_who_comes_late_joins_the_kept_teams(roster, save, run, tmp_path):
    table = tmp_path / "teams.xlsx"
    run("split", roster, *FLAGS, "--table", table)
    larger = save(CLASS.replace("Ann,Bo;", "Eve,Cy,,a,3\nAnn,Bo;"))
    out = run("split", larger, "--count", "2:3", "--wishes", "likes", "--keep", table, "--json")[1]
    assert json.loads(out)["names"] == [["Ann", "Bo"], ["Eve", "Cy", "$Di^$"]]


@pytest.mark.parametrize(
    "keep",
    [
        "Team;Guest\n2;ann\n1;Cy\n;Bo\n",
        "name,team\nCy,Head table\nAnn,2\nBo,n/a\n",
        "id,name,team\nAnn,Ms A,2.0\nCy,Mr C,1.0\n",
        pd.DataFrame({"team": [2, 1]}, index=["Ann", "Cy"]),
    ],
)
def test_kept_rows_come_in_several_forms(keep, problem, save):
    result = qkpbb.split(problem, keep=save(keep) if isinstance(keep, str) else keep)
    assert result.names == [["Cy", "$Di^$"], ["Ann", "Bo"]]


@pytest.mark.parametrize(
    "keep, message",
    [
        ("name,table\nAnn,1\n", "found no column 'team'"),
        ("name,team\nAnne,1\n", "did you mean 'Ann'"),
        ("name,team\nAnn,1.5\n", "a whole number from 1"),
        ("name,team\nAnn,3\n", "the teams are 1 to 2"),
        ("name,team\nAnn,1\nann,2\n", "has a row on line 2 too"),
    ],
)
def test_wrong_kept_rows_are_refused(keep, message, problem, save):
    with pytest.raises(qkpbb.InputError, match=message):
        qkpbb.split(problem, 2, keep=save(keep))


def test_too_many_kept_rows_are_the_cause_that_there_is_no_split(problem):
    result = qkpbb.split(problem, keep={"Ann": 1, "Bo": 1, "Cy": 1})
    assert result.status == "infeasible"
    assert "kept in team 1 break the rule 'count'" in result.cause


def blank(n, *rules):
    return qkpbb.Instance([[0] * n] * n, constraints=rules)


def test_households_may_need_more_teams_than_counting_shows(caplog):
    problem = blank(12, Rule.count(at_most=4), Rule.together(by=list("aaabbbcccddd")))
    assert [len(team) for team in qkpbb.split(problem).teams] == [3, 3, 3, 3]
    assert "no split into 3 teams" in caplog.text


def test_no_more_teams_are_tried_where_none_can_help(read, caplog):
    rows = [f"p{k},p{(k + 1) % 30}; p{(k + 2) % 30}" for k in range(30)]
    problem = read("\n".join(["name,likes", *rows]), count=":3", wishes="likes", least_wishes=2)
    assert qkpbb.split(problem).status == "infeasible"
    assert "one more is tried" not in caplog.text


@pytest.mark.parametrize("rule, everyone", [(Rule.count(at_least=2), True), (Rule.count(2), False)])
def test_the_number_of_teams_is_asked_for_where_it_does_not_follow(rule, everyone):
    with pytest.raises(qkpbb.InputError, match="how many teams"):
        qkpbb.split(blank(4, rule), everyone=everyone)


def test_a_balance_that_is_as_even_as_can_be_needs_no_search():
    columns = {"name": [f"p{k}" for k in range(61)], "side": ["a"] * 25 + ["b"] * 36}
    result = qkpbb.split(qkpbb.read(pd.DataFrame(columns), balance="side"), 4, node_limit=0)
    assert result.status == "optimal"
    assert sorted(team[0]["mix"]["a"] for team in result.balance) == [6, 6, 6, 7]


def test_rules_on_groups_take_labels_in_any_case_and_with_gaps():
    labels = pd.Series(["x", "X ", None, "", "y"])
    assert not blank(5, Rule.group(labels, at_most=1)).fits([0, 1])
    assert blank(5, Rule.group(labels, exactly=1)).fits([1, 2, 3, 4])
    assert blank(5, Rule.together(by=labels)).fits([0, 1, 2])
    assert not blank(5, Rule.together(by=labels)).fits([0, 2])
    assert not blank(5, Rule.together(2, 3, 4)).fits([2, 3])
    with pytest.raises(qkpbb.InputError, match=r"together\(by=labels\)"):
        Rule.together(["x", "x", "y"])


@pytest.mark.parametrize(
    "balance, way", [("rating", "give --ignore-column Weight"), ("weight", "give it another title")]
)
def test_body_weights_are_named_as_the_cause_that_no_heads_fit(balance, way, save, run):
    club = save("name,rating,Weight\nAnn,7,82\nBo,6,90\nCy,8,75\nDi,5,61\n")
    flags = ["--capacities", "2,2", "--balance"]
    assert f"to count heads, {way}" in run("split", club, *flags, balance)[1]
    assert "optimal" in run("split", club, *flags, "rating", "--ignore-column", "Weight")[1]
