"""Graphs and edge lists as they are published."""

import re

import pytest

import qkpbb
from tests.formats.samples import EDGES
from tests.helpers import assert_same_problem


@pytest.mark.parametrize(
    ("text", "names", "value"),
    [
        ("# a kite\n0\t1\n1\t2\n2\t0\n2\t3\n1\t0\n3\t3\n", None, 3),
        ("% a kite\n70 9\n9 12\n12 70\n12 5\n", ["9", "12", "70"], 3),
        ("ann bo {}\nbo cy {}\ncy ann {}\ncy di {}\n", ["ann", "bo", "cy"], 3),
        ("source,target,weight\nAnn Li,bo,2.5\nbo,cy,1\ncy,di,1\n", ["Ann Li", "bo", "cy"], 3.5),
        ("1 2 5\n2 3 4\n3 4 1\n", ["1", "2", "3"], 9),
        ("c a kite\np edge 5 4\ne 1 2\ne 2 3\ne 3 1\ne 3 4\n", ["1", "2", "3"], 3),
        (
            "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 4\n2 1\n3 2\n3 1\n4 3\n",
            ["1", "2", "3"],
            3,
        ),
    ],
)
def test_graphs(read, text, names, value):
    result = qkpbb.solve(read(text, capacity=3))
    assert (result.names, result.objective) == (names, value)


def test_a_truncated_graph_is_refused(read):
    with pytest.raises(qkpbb.InputError, match="2 of 3 edges"):
        read("p edge 3 3\ne 1 2\ne 2 3\n", capacity=2)


def test_an_edge_list_numbered_from_one(read, six):
    shifted = re.sub(
        r"(?m)^(\d) (\d) (\S+)$", lambda row: f"{int(row[1]) + 1} {int(row[2]) + 1} {row[3]}", EDGES
    )
    assert_same_problem(read(shifted), six)


def test_mdplib(read):
    text = "4 2\n0 1 3.5\n0 2 1\n0 3 0\n1 2 4\n1 3 2\n2 3 0.5\n"
    assert [qkpbb.solve(read(text, count=count)).objective for count in (None, 3)] == [4, 8.5]


def test_or_library_s_bqp(read):
    first, second = "3 3\n1 1 -4\n1 3 5\n2 3 -1\n", "2 1\n2 2 7\n"
    assert qkpbb.solve(read("1\n" + first)).objective == 6
    assert qkpbb.solve(read("2\n" + first + second, problem=2)).objective == 7
    with pytest.raises(qkpbb.InputError, match="2 problems; choose one with --problem"):
        read("2\n" + first + second)
