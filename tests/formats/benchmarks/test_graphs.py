"""Graphs and edge lists as they are published."""

import re

import networkx as nx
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
    assert result.names == names
    assert result.objective == value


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
    assert qkpbb.solve(read(text)).objective == 4
    assert qkpbb.solve(read(text, count=3)).objective == 8.5


def test_or_library_s_bqp(read):
    first = "3 3\n1 1 -4\n1 3 5\n2 3 -1\n"
    second = "2 1\n2 2 7\n"
    assert qkpbb.solve(read("1\n" + first)).objective == 6
    assert qkpbb.solve(read("2\n" + first + second, problem=2)).objective == 7
    with pytest.raises(qkpbb.InputError, match="2 problems; choose one with --problem"):
        read("2\n" + first + second)


SHAPES = {
    "kite": [(0, 1), (1, 2), (0, 2), (2, 3)],
    "both ways": [(0, 1), (1, 0), (1, 2), (2, 1)],
    "forest": [(0, 1), (2, 3), (4, 3), (5, 6)],
    "ring": [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0)],
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("names", ["a b c d e f g", "x y z w u v s", "Ada Ben Col Dot Eve Fay Gil"])
@pytest.mark.parametrize("separator", [" ", ",", "\t"])
@pytest.mark.parametrize("profit", [[], ["2.5"]])
def test_edge_lists_of_names(read, shape, names, separator, profit):
    pairs = [[names.split()[end] for end in ends] for ends in SHAPES[shape]]
    problem = read("".join(separator.join(pair + profit) + "\n" for pair in pairs), capacity=2)
    assert set(problem.names) == {name for pair in pairs for name in pair}
    for pair in pairs:
        assert problem.value(pair) == (2.5 if profit else 1)


def test_a_first_pair_that_stands_apart_gets_a_note(read, caplog):
    assert read("Ada Ben\nCol Dot\nDot Eve\nCol Eve\n", capacity=2).n == 5
    assert "--first-row titles" in caplog.text


def test_items_in_groups_are_no_edge_list(read):
    with pytest.raises(qkpbb.InputError, match="put titles"):
        read("sage east 5\nmint west 3\ndill east 4\nrue west 1\n", count=2)


@pytest.mark.parametrize("node_data", [{}, {"weight": 1}])
@pytest.mark.parametrize("edge_data", [{}, {"colour": "red"}])
@pytest.mark.parametrize("generate", [nx.generate_graphml, nx.generate_gml])
def test_an_edge_s_id_is_no_profit(read, generate, node_data, edge_data):
    graph = nx.Graph()
    graph.add_nodes_from("abc", **node_data)
    for number, ends in enumerate(["ab", "bc", "ac"], 5):
        graph.add_edge(*ends, id=number, **edge_data)
    assert read("\n".join(generate(graph)), capacity=3).value(range(3)) == 3
    assert qkpbb.Instance.from_networkx(graph, 3).value(range(3)) == 3


def test_an_edge_s_id_is_no_profit_in_a_table(read):
    content = "source,target,id\na,b,5\nb,c,6\n"
    assert read(content, count=3).value(range(3)) == 2
    assert read(content, count=3, pair_profit_column="id").value(range(3)) == 11
    edges = [("a", "b", {"id": 5}), ("b", "c", {"id": 6})]
    assert qkpbb.Instance.from_pairs(edges, dict.fromkeys("abc", 1), 3).value(range(3)) == 2


@pytest.mark.parametrize("node_data", [{}, {"weight": 1}])
@pytest.mark.parametrize("generate", [nx.generate_graphml, nx.generate_gml, nx.generate_edgelist])
def test_an_edge_without_a_weight_earns_one(read, caplog, generate, node_data):
    graph = nx.Graph([("a", "b", {"weight": 5}), ("b", "c"), ("a", "c", {"weight": 0})])
    graph.add_nodes_from("abc", **node_data)
    assert read("\n".join(generate(graph)), capacity=3).value(range(3)) == 6
    assert "no 'weight' earn 1" in caplog.text


def test_an_edge_without_a_weight_earns_one_in_python():
    graph = nx.Graph([("a", "b", {"weight": 5}), ("b", "c"), ("a", "c", {"weight": 0})])
    assert qkpbb.Instance.from_networkx(graph, 3, profit="weight").value(range(3)) == 6


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [("", "", ["4", "7"]), ('label "a"', "", ["a", "7"]), ('label "a"', 'label "a"', ["4", "7"])],
)
def test_labels_are_optional_in_gml(read, first, second, names):
    nodes = f"node [ id 4 {first} ]\nnode [ id 7 {second} ]"
    problem = read(f'graph [\nlabel "Two"\n{nodes}\nedge [ source 4 target 7 label "road" ]\n]\n', count=2)
    assert list(problem.names) == names
    assert problem.value(range(2)) == 1
