"""Rosters, squares in further dress, advice that leads somewhere, and look-alikes that must still read."""

import json

import numpy as np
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


def test_a_large_square_shows_labels_in_no_order(read):
    rng = np.random.default_rng(0)
    upper = np.triu(rng.integers(1, 100, (60, 60)), 1)
    content = framed(rng.permutation(99)[:60] + 1, upper + upper.T)
    with pytest.raises(qkpbb.InputError, match="--first-row titles"):
        read(content, count=2)
    assert read(content, count=2, first_row="titles").n == 60
