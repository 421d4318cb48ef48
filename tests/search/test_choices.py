"""Branching, selection and plug-ins."""

import os

import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.checker import random_instance, random_rules
from qkpbb.search import parallel
from qkpbb.search.branching import BRANCHING_RULES
from qkpbb.search.selection import SELECTION_RULES
from tests.helpers import BOUNDS, ROOT, all_choices
from tests.plug_ins import Failing

TRIALS = int(os.environ.get("QKPBB_TRIALS", "8"))
VANDAL = "tests.plug_ins:Vandal"
ROLES = ("branching", "selection", "heuristic", "separation")


class Nodes(list):
    on_node = list.append


def assert_agrees(label, seed):
    rng = np.random.default_rng(seed)
    instance = (
        random_instance(rng, 11) if seed % 2 else qkpbb.generate(11, 60, seed=seed, capacity_fraction=0.4)
    )
    instance = instance.with_constraints(random_rules(rng, instance.n) if seed % 3 == 0 else None)
    wanted, bounds = int(rng.choice([1, 1, 4])), []
    values = sorted(all_choices(instance)[1], reverse=True)
    result = qkpbb.solve(
        instance, label, heuristics=False, presolve=False, solutions=wanted,
        callback=lambda progress: bounds.append(progress.upper_bound),
    )  # fmt: skip
    assert [each.objective for each in result.solutions] == values[:wanted], (label, seed)
    assert result.status == ("optimal" if values else "infeasible")
    assert not values or min(bounds, default=values[0]) >= values[0]


@pytest.mark.parametrize("bound", [*BOUNDS, "tests.plug_ins:Failing"])
def test_every_combination_agrees_with_brute_force(bound):
    pairs = [(first, second) for first in (*BRANCHING_RULES, VANDAL) for second in (*SELECTION_RULES, VANDAL)]
    for place, (branching, selection) in enumerate(pairs):
        for trial in range(TRIALS // (4 if bound in ("hrw", "tests.plug_ins:Failing") else 1)):
            assert_agrees(f"{bound}+branching={branching}+selection={selection}", place * TRIALS + trial)


@pytest.mark.parametrize("engine", ["highs", "first-order"])
def test_no_heuristic_or_separation_can_falsify_a_result(engine):
    for seed in range(5 * TRIALS):
        assert_agrees(f"cpa5+lp_engine={engine}+heuristic={VANDAL}+separation={VANDAL}", seed)


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize(
    "name, words",
    [
        ("tests.plug_ins:Nonsense", "failed: ValueError"),
        ("tests.plug_ins:Raising", "failed: KeyError: 'lost'"),
        ("tests.plug_ins:Failing", "has no method"),
        ("tests.plug_ins:Missing", "cannot load"),
        ("sideways", "must be .*module:Class"),
    ],
)
def test_a_bad_plug_in_is_named(role, name, words):
    with pytest.raises(qkpbb.InputError, match=words) as caught:
        qkpbb.solve(qkpbb.generate(25, 50, capacity_fraction=0.4), f"cpa5+{role}={name}", heuristics=False)
    assert role in str(caught.value) and name in str(caught.value)


def tree_of(label, **options):
    qkpbb.solve(
        qkpbb.generate(30, 50, seed=3, capacity_fraction=0.4), label, listener=(nodes := Nodes()), **options
    )
    return nodes


def test_best_first_takes_the_highest_bound_and_depth_first_the_newest_node():
    def parents_bounds(nodes):
        return [nodes[node.parent - 1].bound for node in nodes[1:]]

    best_first, depth_first = (tree_of(f"lp+selection={rule}") for rule in ("best-first", "depth-first"))
    assert len(best_first) > 10 and parents_bounds(best_first) == sorted(
        parents_bounds(best_first), reverse=True
    )
    path = []
    for node in depth_first:
        assert path[node.depth - 1 : node.depth] == [node.parent] or node.parent is None
        path[node.depth :] = [node.node]
    assert parents_bounds(depth_first) != sorted(parents_bounds(depth_first), reverse=True)


def test_the_branching_rules_differ():
    trees = {rule: tree_of("bc", branching=rule) for rule in BRANCHING_RULES if rule != "auto"}
    assert len({tuple(node.decision for node in nodes) for nodes in trees.values()}) == len(trees)


def test_strong_branching_has_the_smallest_trees_in_all():
    """On a single problem it may lose, since the children that its trials close are nodes too."""
    problems = [qkpbb.generate(45, 50, seed=seed) for seed in range(1, 9)]
    nodes = {
        rule: sum(qkpbb.solve(problem, "bc", branching=rule, presolve=False).nodes for problem in problems)
        for rule in BRANCHING_RULES
        if rule != "auto"
    }
    assert min(nodes, key=nodes.get) == "strong"


def test_a_heuristics_proposal_is_taken():
    problem = qkpbb.generate(12, 50, capacity_fraction=0.4)
    best = qkpbb.solve(problem)

    class Oracle:
        def propose(self, sub, point):
            return best.x[sub.items]

    result = qkpbb.solve(problem, Failing, heuristics=False, heuristic=Oracle(), node_limit=1)
    assert result.items == best.items


def test_plug_ins_and_records_go_with_workers_and_checkpoints(tune, tmp_path):
    tune(parallel, head_start=0)
    problem, label = qkpbb.generate(40, 50, seed=2), f"bc+branching=pseudocost+selection={VANDAL}"
    best = qkpbb.solve(problem).objective
    result = qkpbb.solve(problem, label, workers=2, listener=(nodes := Nodes()))
    assert result.objective == best and [node.node for node in nodes] == list(range(1, result.nodes + 1))
    assert all(nodes[node.parent - 1].depth == node.depth - 1 for node in nodes[1:])
    assert qkpbb.solve(problem, label, checkpoint=tmp_path / "c", node_limit=3).status == "node_limit"
    assert qkpbb.solve(problem, label, checkpoint=tmp_path / "c").objective == best
    with pytest.raises(qkpbb.InputError, match="checkpoint"):
        qkpbb.solve(problem, checkpoint=tmp_path / "c", tree=tmp_path / "t.csv")


@pytest.mark.parametrize("bound", ["cpa5", "bc"])
def test_a_named_bound_does_the_proof(bound):
    problem = qkpbb.read(ROOT / "instances" / "standard_100_50_7.txt")
    alone, shrunk = qkpbb.solve(problem, bound), qkpbb.solve(problem, bound, presolve="full")
    assert alone.methods == {bound: 1} and alone.nodes and (alone.cuts or bound == "bc")
    assert alone.objective == shrunk.objective and "sdp" in shrunk.methods
    assert "--no-presolve" in str(shrunk) and "--no-presolve" not in str(alone)


def test_cpa_works_alone_on_a_larger_problem_only_if_it_is_a_dense_knapsack():
    dense = qkpbb.generate(320, 75, seed=1)
    others = (qkpbb.generate(320, 10, seed=1), dense.with_constraints(qkpbb.Rule.conflict(0, 1)))
    assert not qkpbb.solve(dense, "cpa5", node_limit=1).shrunk_first
    for problem in others:
        assert qkpbb.solve(problem, "cpa5", node_limit=1).shrunk_first


def test_a_large_problem_is_shrunk_first_and_says_so():
    result = qkpbb.solve(qkpbb.generate(200, 25, seed=1, capacity_fraction=0.5), "bc")
    assert result.status == "optimal" and result.shrunk_first and "other bounds shrank" in str(result)
    assert "sdp" in result.methods and ("bc" in result.methods) == (result.nodes > 0)


class WithItsOwnStart(Failing):
    def __init__(self, start):
        assert start == 3


def test_a_users_bound_keeps_an_option_that_the_search_has_too(six):
    assert qkpbb.solve(six, f"{__name__}:WithItsOwnStart+start=3+selection=depth-first").objective == 96
    with pytest.raises(qkpbb.InputError, match="for a tree"):
        qkpbb.root_bound(six, "cpa5+branching=strong")
