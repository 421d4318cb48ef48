"""Listeners, and the recorded tree."""

import csv
import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import qkpbb
from qkpbb.bounds.auto.planes import UpperPlaneBound
from qkpbb.formats.tree_file import read_tree
from qkpbb.search.heuristics.annealing import Annealer
from tests.helpers import DATA, ROOT


class Listener:
    def __init__(self):
        self.nodes, self.solutions = [], []
        self.on_node, self.on_solution = self.nodes.append, self.solutions.append


@pytest.mark.parametrize("heuristics", [True, False])
@pytest.mark.parametrize("bound", ["auto", "bc", "cpa5"])
def test_a_listener_and_the_callback_hear_of_every_better_solution(bound, heuristics):
    problem, heard, seen = qkpbb.generate(50, 50, seed=4, capacity_fraction=0.4), Listener(), []
    result = qkpbb.solve(problem, bound, heuristics=heuristics, listener=heard, callback=seen.append)
    values = [each.objective for each in heard.solutions]
    assert len(values) > 1 and values == sorted(set(values)) and heard.solutions[-1].items == result.items
    assert all(
        problem.fits(each.items) and problem.value(each.items) == each.objective for each in heard.solutions
    )
    assert {*values[1:]} <= {each.objective for each in seen}
    assert [node.node for node in heard.nodes] == list(range(1, result.nodes + 1))


def test_what_is_no_listener_is_refused(six):
    for wrong in (print, Listener):
        with pytest.raises(qkpbb.InputError, match="on_node"):
            qkpbb.solve(six, listener=wrong)


@pytest.mark.parametrize(
    "problem, bound",
    [((500, 3), "auto"), ((60, 50), "auto"), ((25, 50), "cpa5+lp_engine=highs"), ((60, 50), "cpa5")],
)
def test_what_only_watches_does_not_change_the_run(problem, bound, tmp_path):
    def course(**options):
        result = qkpbb.solve(qkpbb.generate(*problem, capacity_fraction=0.3), bound, **options)
        return result.items, result.nodes, result.cuts, result.lp_iterations, result.methods

    limits = {"node_limit": 10**9, "time_limit": 1e4, "memory_limit": 1e6, "gap": 1e-15}
    assert course() == course(**limits) == course(tree=tmp_path / "tree.csv", listener=Listener())


def test_a_bound_that_counts_no_work_gets_the_annealer(monkeypatch):
    class Silent:
        def evaluate(self, sub, cutoff, deadline, warm):
            return qkpbb.Evaluation(value=UpperPlaneBound().evaluate(sub, cutoff, deadline, warm).value)

    slices, advance = [], Annealer.advance
    monkeypatch.setattr(Annealer, "advance", lambda *arguments: slices.append(1) or advance(*arguments))
    counts = []
    for nodes in (0, 400):
        qkpbb.solve(qkpbb.generate(100, 50, capacity_fraction=0.4), Silent, presolve=False, node_limit=nodes)
        counts.append(len(slices) - sum(counts))
    assert counts[1] > counts[0]


def test_the_tree_is_recorded_and_drawn(run, tmp_path):
    file, picture = tmp_path / "tree.csv", tmp_path / "tree.svg"
    problem = ROOT / "instances" / "standard_40_50_2.txt"
    code, out, _ = run(
        "solve", problem, "--bound", "cpa5+ranges=0+branching=common", "--tree", file, "--json"
    )
    result, rows = json.loads(out), list(csv.DictReader(file.open()))
    nodes = read_tree(file)
    assert code == 0 and len(rows) == result["nodes"] > 2 and rows[0]["parent"] == rows[0]["decision"] == ""
    assert sum(node.cuts_added for node in nodes) == result["cuts"]
    assert nodes[0].bound == result["root_bound"] and nodes[0].cuts_inherited == 0 < nodes[1].cuts_inherited
    for node in nodes[1:]:
        parent = nodes[node.parent - 1]
        assert parent.outcome == "branched" and node.depth == parent.depth + 1 and node.bound <= parent.bound
        assert node.free_items < parent.free_items and re.fullmatch(r"x\[\d+\]=[01]", node.decision)
    assert (
        run("solve", problem, "--bound", "bc", "--tree-plot", picture)[0] == 0
        and "pruned" in picture.read_text()
    )


def test_a_compiled_search_is_one_marked_node():
    qkpbb.solve(qkpbb.generate(40, 50, seed=2), listener=(heard := Listener()), heuristics=False)
    assert [node.outcome for node in heard.nodes] == ["searched"]


def test_a_tree_of_costs_has_the_users_signs_and_names():
    costs = np.triu(np.random.default_rng(0).integers(1, 50, (12, 12)))
    problem = qkpbb.Instance(
        costs,
        names=[f"=${k}$" for k in range(12)],
        constraints=qkpbb.Rule.count(5),
        minimize=True,
        constant=7,
    )
    result = qkpbb.solve(problem, "bc", listener=(heard := Listener()))
    assert heard.nodes[0].bound < heard.nodes[-1].best == result.cost
    assert heard.nodes[1].decision.startswith("x[=$")
    assert qkpbb.plot_tree(heard.nodes, Figure().subplots()).yaxis_inverted()


def test_a_stored_tree_opens_also_when_its_last_row_is_torn(tmp_path):
    nodes = read_tree(DATA / "tree_v1.csv")
    (torn := tmp_path / "torn.csv").write_bytes((DATA / "tree_v1.csv").read_bytes()[:-9])
    assert len(nodes) == 5 and read_tree(torn) == nodes[:-1]
    assert qkpbb.plot_tree(torn, Figure().subplots()).get_title("left") == f"{len(nodes) - 1} nodes"
    for wrong in (DATA / "problem_v1.json", 5):
        with pytest.raises(qkpbb.InputError, match="tree"):
            qkpbb.plot_tree(wrong, Figure().subplots())
