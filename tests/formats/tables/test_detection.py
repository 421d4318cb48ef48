"""Rosters, squares in further dress, advice that leads somewhere, and look-alikes that must still read."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import qkpbb
from qkpbb.cli import main

SQUARE = np.array([[0, 6, 4, 5], [6, 0, 3, 8], [4, 3, 0, 2], [5, 8, 2, 0]])
PEOPLE = "name,desk\nIda,east\nJo,west\nKim,west\nLu,east\n"


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def framed(first, inner):
    return lines([[0, *first], *([label, *row] for label, row in zip(first, inner, strict=True))])


@pytest.mark.parametrize("roster", [PEOPLE, "name\nIda\nJo\nKim\nLu\n"])
@pytest.mark.parametrize("titles", ["", "from,to\n", "who,likes\n"])
def test_pairs_without_numbers_earn_1(read, roster, titles):
    problem = read(roster, titles + "Ida,Jo\nKim,Lu\nJo,Kim\n", count=2)
    assert list(problem.names) == ["Ida", "Jo", "Kim", "Lu"]
    assert [problem.value(chosen) for chosen in ([0, 1], [0, 2], [0, 1, 2, 3])] == [1, 0, 3]


def test_a_lone_column_keeps_the_spaces_in_its_names(read):
    problem = read("name\nIda Roe\nJo Poe\nKim\n", "from,to,value\nIda Roe,Kim,4\n", count=2)
    assert list(problem.names) == ["Ida Roe", "Jo Poe", "Kim"]


def test_a_column_that_a_rule_names_makes_a_roster(read):
    problem = read(PEOPLE.replace("name", "guest"), groups="desk=1")
    assert (problem.n, len(problem.constraints.lb)) == (4, 2)


def test_a_column_that_is_set_aside_holds_neither_weights_nor_profits(read):
    problem = read("name,weight,value\nIda,60,3\nJo,70,4\n", together=["weight", "value"])
    assert (problem.n, problem.weights, problem.value([0, 1])) == (2, None, 0)


def test_capacities_count_heads(save, capsys):
    pairs = save("from,to,value\nIda,Jo,5\nJo,Kim,2\nKim,Lu,4\n")
    main(["split", str(save(PEOPLE)), "--pairs", str(pairs), "--capacities", "3,1", "--json"])
    assert json.loads(capsys.readouterr().out)["objective"] == 7


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (lines([["AB", "COST", "CD", "EF"], *SQUARE]), {}),
        (lines([["", "AB", "COST", "CD", "EF"], *zip(["AB", "COST", "CD", "EF"], *SQUARE, strict=True)]), {}),
        (lines([[4, 4], *SQUARE], " "), {}),
        (lines([[4, 2, 2], *SQUARE], " "), {"first_row": "sizes"}),
        (lines(row[: k + 1] for k, row in enumerate(SQUARE)), {}),
    ],
)
def test_squares(read, content, options):
    problem = read(content, count=2, pairs_once=True, **options)
    assert np.array_equal(np.triu(problem.pair_profits.toarray()), np.triu(SQUARE))


def test_a_column_with_blanks_holds_no_partners(read):
    assert read("task,value,after\nDig,2,\nPour,7,Dig\nPaint,4,\n", count=2).value([1, 2]) == 11


def test_advice_gives_no_column_a_role(read):
    with pytest.raises(
        qkpbb.InputError, match="among 'skill', 'pay' with --weight-column and --profit-column"
    ):
        read("name,skill,pay\nIda,7,4\nJo,5,3\n", "from,to,value\nIda,Jo,1\n", capacity=5)


def test_two_towns_of_one_name_go_by_their_ids(read):
    towns = "name,code,x,y\nAsh,a1,0,0\nAsh,a2,3,4\nElm,e1,1,1\n"
    with pytest.raises(qkpbb.InputError, match="--item-column"):
        read(towns, points=True, count=2)
    assert read(towns, points=True, count=2, item_column="code").value(["a1", "a2"]) == 5


def test_pairs_from_python_in_both_directions():
    pairs = [("Ida", "Jo", 3), ("Jo", "Ida", 5), ("Jo", "Kim", 1)]
    with pytest.raises(qkpbb.InputError, match="both_ways"):
        qkpbb.Instance.from_pairs(pairs)
    assert qkpbb.Instance.from_pairs(pairs, both_ways="add").value([0, 1, 2]) == 9
    assert qkpbb.Instance.from_pairs(pairs, both_ways="average").value([0, 1, 2]) == 5


@pytest.mark.parametrize(
    ("content", "n"),
    [
        (framed([2, 3, 4], SQUARE[:3, :3]), 4),
        (framed([254, 251, 255, 258], SQUARE), 5),  # a far-off depot
        ("1 2\n1 3\n2 3\n2 7\n3 7\n3 9\n", 5),  # nodes with gaps
        ("item,weight,profit\ntent,3,9\nrope,5,7\nbudget,2,8\n", 3),
    ],
)
def test_lookalikes_that_are_what_they_seem(read, content, n):
    is_square = content.startswith("0")
    assert (read(content, count=2) if is_square else read(content, capacity=4)).n == n


@pytest.mark.parametrize("roster", ["id,name\n1,Ida\n2,Jo\n3,Kim\n", ",name\n0,Ida\n1,Jo\n2,Kim\n"])
def test_a_roster_may_number_its_names(read, roster):
    problem = read(roster, "from,to,value\nIda,Kim,4\n", count=2)
    assert (list(problem.names), problem.value([0, 2])) == (["Ida", "Jo", "Kim"], 4)


def test_a_roster_without_titles_does_not_lose_its_first_row(read):
    with pytest.raises(qkpbb.InputError, match="'Ida', 'east', seems to be an item"):
        read(PEOPLE.removeprefix("name,desk\n"), "from,to\nJo,Kim\n", count=2)


def test_remarks_beside_pairs_without_numbers(read):
    pairs = "who,likes,why\nIda,Jo,school\nKim,Lu,\n"
    with pytest.raises(qkpbb.InputError, match="--ignore-column why"):
        read(PEOPLE, pairs, count=2)
    assert read(PEOPLE, pairs, count=2, ignore_columns="why").value(range(4)) == 2


def test_a_dash_is_no_partner(read):
    assert read("task,value,after\nDig,2,-\nPour,7,Dig\nPaint,4,Dig\nSell,1,Paint\n", count=2).n == 4


def test_a_lone_column_of_numbers_is_not_offered_as_profits_under_a_capacity(read):
    with pytest.raises(qkpbb.InputError, match="with --weight-column and --profit-column"):
        read("name,price\nIda,5\nJo,6\nKim,2\n", capacity=7)


@pytest.mark.parametrize(
    ("content", "total"),
    [
        ("Max Ida 3\nMax Jo 4\nMin Jo 2\n", 9),  # no model
        ("Jo,Ida,2\nJo,Kim,3\nJo,Max,5\nJo,Lu,9\n", 19),  # no row of totals
        ("1 21\n1 23\n2 21\n2 22\n2 23\n3 22\n3 23\n", 7),  # two kinds of nodes, and no knapsack
    ],
)
def test_edges_that_look_like_something_else(read, content, total):
    problem = read(content, capacity=4)
    assert problem.value(range(problem.n)) == total


@pytest.mark.parametrize("edges", ["Ida Jo\nJo Kim\nKim Lu\n", "Ida Jo\nKim Lu\n", "n1 n2\nn2 n3\nn3 n4\n"])
def test_a_first_row_that_is_written_otherwise_is_not_taken_for_a_pair(read, edges):
    with pytest.raises(qkpbb.InputError, match="--first-row titles"):
        read("person friend\n" + edges, count=2)
    assert read("person friend\n" + edges, count=2, first_row="titles", format="graph").n == 4


@pytest.mark.parametrize(
    "content",
    [
        "Who,Wish 1,Wish 2\nIda,Jo,Kim\nJo,Ida,Lu\nKim,Lu,Ida\nLu,Jo,\n",
        'Name,Best friends\nIda,"Jo, Kim"\nJo,"Ida, Lu"\nKim,"Lu, Ida"\nLu,Jo\n',
    ],
)
def test_the_advice_for_several_partners_reads_them_as_wishes(save, capsys, content):
    command = ["solve", str(save(content)), "--count", "3", "--json"]
    main(command)
    advice = re.search("give (--item-column .*?);", capsys.readouterr().err)[1]
    main(command + shlex.split(advice))
    assert json.loads(capsys.readouterr().out)["objective"] == 4


def test_a_title_shows_the_profits_among_three_columns_of_whole_numbers():
    pairs = pd.DataFrame({"score": [7, 9, 8, 6], "who": [1, 1, 2, 3], "whom": [2, 3, 3, 4]})
    for problem in (qkpbb.Instance.from_pairs(pairs), qkpbb.read(pairs, count=2)):
        assert (problem.n, problem.value(range(4))) == (4, 30)
