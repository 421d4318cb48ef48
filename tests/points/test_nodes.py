"""The searches on points form one tree, whose nodes are counted, limited and heard."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.formats.tree_file import read_tree
from qkpbb.problem.metrics import METRICS
from qkpbb.search.presolve.points import race, step
from qkpbb.search.presolve.points.plan import plan_points
from tests.helpers import all_choices
from tests.points.test_solving import TRIALS, random_case, treat_as_large

CHILD_OF_ROOT = re.compile(r"near the best|regions, count=\d+|trial of the core|core")


def uniform(n, coordinates, count):
    places = np.random.default_rng(0).random((n, coordinates))
    return Instance.from_points(places, constraints=Rule.count(count))


def heard(problem, **options):
    """Solve, and return the result and the nodes that a listener heard of."""
    nodes = []
    return qkpbb.solve(problem, listener=SimpleNamespace(on_node=nodes.append), **options), nodes


def assert_one_tree(result, nodes):
    assert [node.node for node in nodes] == list(range(1, result.nodes + 1))
    if not nodes:
        return
    root = nodes[0]
    assert (root.parent, root.depth, root.decision) == (None, 0, "")
    assert root.bound == result.root_bound
    for node in nodes[1:]:
        assert node.parent < node.node
        parent = nodes[node.parent - 1]
        assert parent.outcome == "branched"
        assert node.depth == parent.depth + 1
        assert node.decision
        if node.outcome == "branched":
            assert node.bound <= parent.bound


def children_of_root(nodes):
    return [node.decision for node in nodes if node.parent == 1]


def test_the_regions_are_heard_written_and_drawn(tmp_path):
    result, nodes = heard(uniform(2000, 2, 10), tree=tmp_path / "tree.csv")
    assert result.status == "optimal"
    assert_one_tree(result, nodes)
    assert "regions, count=10" in children_of_root(nodes)
    assert any(re.fullmatch(r"region\[\d+\]<=\d+", node.decision) for node in nodes)
    assert result.objective < result.root_bound < 1.05 * result.objective

    assert [node[:4] for node in read_tree(tmp_path / "tree.csv")] == [node[:4] for node in nodes]
    assert qkpbb.plot_tree(nodes).get_title("left") == f"{result.nodes} nodes"


def test_each_node_limit_is_kept_and_leaves_a_true_bound():
    problem = uniform(2000, 2, 2)
    whole = qkpbb.solve(problem, heuristics=False)
    assert whole.nodes > 5
    for limit in (0, 1, 2, whole.nodes - 1):
        result, nodes = heard(problem, heuristics=False, node_limit=limit)
        assert (result.status, result.nodes) == ("node_limit", limit)
        assert result.objective <= whole.objective < result.upper_bound <= whole.root_bound
        assert_one_tree(result, nodes)
    assert qkpbb.solve(problem, heuristics=False, node_limit=whole.nodes).status == "optimal"


def test_what_the_tangents_close_takes_no_node():
    result, nodes = heard(uniform(2000, 2, 8), node_limit=0)
    assert (result.status, result.nodes, result.root_bound, nodes) == ("optimal", 0, None, [])


def test_the_side_trees_hang_from_the_root(tune):
    tune(step, max_coordinates_for_regions=99, near_searches=(step.NearSearch(12, 1e6),))
    tune(race, small_root=999)
    result, nodes = heard(uniform(100, 40, 10))
    assert_one_tree(result, nodes)
    assert children_of_root(nodes) == ["near the best", "trial of the core"]


def test_a_core_that_is_searched_first_has_the_tangent_bound_above_it():
    problem = uniform(60, 40, 10)
    result, nodes = heard(problem, solutions=3)
    assert_one_tree(result, nodes)
    assert children_of_root(nodes) == ["core"]
    assert nodes[0].free_items == 60
    assert qkpbb.solve(problem, solutions=3, node_limit=1).root_bound == result.root_bound


@pytest.mark.parametrize("has_only_regions", [False, True])
@pytest.mark.parametrize("metric", METRICS)
def test_stopped_runs_agree_with_brute_force(metric, has_only_regions, monkeypatch, tune):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)
    treat_as_large(tune)
    if has_only_regions:
        tune(race, small_root=0, root_work_a_cube=math.inf)
        tune(step, max_coordinates_for_regions=9)
    for seed in range(TRIALS):
        rng = np.random.default_rng([seed, 3])
        problem, plain = random_case(rng, metric)
        _, values = all_choices(plain)
        if len(values) == 0 or plan_points(problem, None).quotas is None:
            continue
        limit = int(rng.choice([0, 1, 2, 3, 5, 1000]))
        result, nodes = heard(problem, heuristics=seed % 5 == 0, node_limit=limit)

        assert_one_tree(result, nodes)
        assert result.nodes <= limit, seed
        assert result.upper_bound >= values.max() - 1e-6, seed
        if result.status == "optimal":
            assert result.objective == pytest.approx(values.max(), rel=1e-8, abs=1e-7), seed
        else:
            assert (result.status, result.nodes) == ("node_limit", limit), seed
        if nodes:
            assert result.root_bound >= values.max() - 1e-6, seed
            assert all(map(CHILD_OF_ROOT.fullmatch, children_of_root(nodes))), seed
