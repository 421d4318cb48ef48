"""Problems with rules, against brute force."""

import os

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.bounds.checker import random_instance, random_rules
from qkpbb.search.heuristics import schedule
from tests.helpers import BOUNDS, SIX_PAIRS, SIX_PROFITS, all_choices

TRIALS = int(os.environ.get("QKPBB_TRIALS", "80"))  # for each bound and each of four settings


def with_rules(seed):
    rng = np.random.default_rng(seed)
    plain = random_instance(rng, max_items=9)
    weights, capacity = [(plain.weights, plain.capacity), (plain.weights, None), (None, None)][seed % 3]
    profits = plain.profits.toarray() / (7 if seed % 7 == 0 else 1)
    if seed % 11 == 0 and plain.n > 2:
        profits[0, 1], profits[2, 2] = -1e9, rng.choice([1e9, 0])
    rules = random_rules(rng, plain.n)
    return Instance(
        profits, weights, capacity, constraints=rules, minimize=seed % 5 < 2, constant=seed % 4 * 5
    )


def assert_right(instance, result, seed):
    _, values = all_choices(instance)
    if len(values):
        assert result.status == "optimal" and instance.fits(result.items), seed
        assert result.objective == pytest.approx(values.max(), rel=1e-9 if seed % 7 == 0 else 0, abs=1e-12), (
            seed
        )
    else:
        assert (result.status, result.objective, result.upper_bound) == ("infeasible", None, None), seed


@pytest.mark.parametrize("heuristics", [False, True])
@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize("bound", [*BOUNDS, "cpa5+lp_engine=highs", "tests.plug_ins:Failing"])
def test_agrees_with_brute_force(bound, presolve, heuristics, monkeypatch):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)
    first = 1000 * (2 * presolve + heuristics)
    for seed in range(first, first + TRIALS):
        instance = with_rules(seed)
        result = qkpbb.solve(instance, bound, presolve=presolve and "full", heuristics=heuristics)
        assert_right(instance, result, seed)


@pytest.mark.parametrize("bound", ["auto", "bc", "lp", "cpa5", "hrw", "sdp"])
def test_every_claim_of_a_bound(bound):
    assert qkpbb.check_bound(bound, trials=250, rules=True) > 100


def test_the_code_for_large_nodes(tune):
    tune(schedule, polished_items_under_rules=(4,))
    tune(sdp, max_interior_items=0)
    assert qkpbb.check_bound(sdp.SlabBound(), trials=200, max_items=12, rules=True) > 100
    for seed in range(TRIALS):
        assert_right(with_rules(seed), qkpbb.solve(with_rules(seed), "sdp", heuristics=seed % 2 == 0), seed)


@pytest.mark.parametrize(
    ("rules", "names"),
    [
        (Rule.count(2), ["yew", "box"]),
        (Rule.exclude("ash"), ["oak", "elm", "box"]),
        (Rule.include("Elm"), ["oak", "elm", "box"]),
        ([Rule.conflict("oak", "ash"), Rule.requires("yew", "elm"), Rule.count(at_most=2)], ["elm", "box"]),
        (Rule.limit({"oak": 0.1, "ash": 0.2}, exactly=0.3), ["oak", "ash", "fir"]),
        (Rule.count(at_least=2, among=["elm", "yew", "box"]), ["oak", "elm", "box"]),
        (LinearConstraint([[0, 0, 0, 0, 1, -1]], ub=0), ["oak", "elm", "box"]),
    ],
)
def test_rules_by_name(six, rules, names):
    ruled = six.with_constraints(rules)
    assert qkpbb.solve(ruled).objective == ruled.value([six.names.index(name) for name in names])


def test_minimising_with_a_count_and_a_constant():
    options = {"constraints": Rule.count(3), "minimize": True, "constant": 100}
    graph = nx.Graph()
    graph.add_nodes_from((name, {"profit": profit}) for name, profit in SIX_PROFITS.items())
    graph.add_weighted_edges_from(SIX_PAIRS, weight="profit")
    for instance in (
        Instance.from_pairs(SIX_PAIRS, item_profits=SIX_PROFITS, **options),
        Instance.from_networkx(graph, **options),
    ):
        result = qkpbb.solve(instance)
        assert (result.objective, result.cost, result.to_dict()["lower_bound"]) == (-136, 136, 136)
        assert "cost         136" in str(result) and "count: 3 (exactly 3)" in str(result)


def test_an_infeasible_problem_names_the_clash(six):
    rules = [
        Rule.conflict("oak", "box"),
        Rule.include("elm"),
        Rule.count(at_least=1),
        Rule.requires("elm", "yew"),
    ]
    result = qkpbb.solve(six.with_constraints(rules))
    assert result.clashing == ["include elm", "elm requires yew", "capacity"] and result.gap is None
    assert "clash" in str(result) and result.to_dict()["objective"] is None


def test_quotas_that_add_up_to_more_than_the_count():
    groups = [Rule.count(at_least=4, among=range(k, 60, 5), name=f"group {k}") for k in range(5)]
    result = qkpbb.solve(qkpbb.generate(60).with_capacity(None).with_constraints([*groups, Rule.count(19)]))
    assert result.status == "infeasible" and len(result.clashing) == 6


def test_a_limit_may_come_before_any_solution(six, tmp_path):
    ruled, options = six.with_constraints(Rule.count(2)), {"heuristics": False, "presolve": False}
    stopped = qkpbb.solve(ruled, node_limit=0, checkpoint=tmp_path / "run", verbose=True, **options)
    assert (stopped.status, stopped.objective, stopped.items) == ("node_limit", None, [])
    assert stopped.upper_bound >= 46 and "no solution yet" in str(stopped)
    assert qkpbb.solve(ruled, checkpoint=tmp_path / "run").objective == 46
    with pytest.raises(qkpbb.InputError, match="another problem"):
        qkpbb.solve(six.with_constraints(Rule.count(3)), checkpoint=tmp_path / "run")


def test_stopped_and_resumed_at_every_node(tmp_path):
    for seed in range(0, 132, 11):
        instance, options = (
            with_rules(seed),
            {"presolve": seed % 2 == 0, "heuristics": False, "node_limit": 1},
        )
        results = (
            qkpbb.solve(instance, "bc", checkpoint=tmp_path / str(seed), **options) for _ in range(999)
        )
        assert_right(instance, next(result for result in results if result.status != "node_limit"), seed)


def test_amounts_with_too_many_digits_are_still_exact():
    instance = Instance(np.eye(3), constraints=Rule.limit([1e-30, 1, 1], at_least=1e-30, at_most=1))
    assert qkpbb.solve(instance).objective == 1


def test_huge_numbers_cost_no_larger_a_tree():
    plain = qkpbb.generate(120, 50, seed=2, capacity_fraction=0.4)
    first, second, *_ = qkpbb.solve(plain).items
    profits, outsider = plain.profits.toarray(), int(plain.weights.argmax())
    profits[first, second], profits[outsider, outsider] = -1e9, 1e9
    huge = qkpbb.solve(Instance(profits, plain.weights, plain.capacity), node_limit=50)
    ruled = qkpbb.solve(plain.with_constraints([Rule.conflict(first, second), Rule.include(outsider)]))
    assert huge.status == "optimal" and plain.value(huge.items) == ruled.objective


def test_an_optimum_of_0_among_many_ties():
    """Two twins cost (x_i - x_j)^2 times a decimal, so 2^40 choices cost 0."""
    costs = np.kron(np.diag(np.linspace(0.1, 0.7, 40)), [[1, -1], [-1, 1]])
    result = qkpbb.solve(Instance(costs, minimize=True), node_limit=100)
    assert result.status == "optimal" and abs(result.cost) < 1e-12


@pytest.mark.parametrize("family", ["count", "budgets", "quotas"])
def test_the_families_with_rules(family):
    instance = qkpbb.generate(56 if family == "count" else 32, 50, seed=1, family=family)
    result = qkpbb.solve(instance)
    assert result.objective == qkpbb.solve(instance, "cpa5", presolve=False, heuristics=False).objective
    assert qkpbb.solve(instance, presolve=False, node_limit=0).objective >= 0.97 * result.objective


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (lambda: Rule.include("oaks"), "did you mean 'oak'"),
        (lambda: Rule.include(6), "unknown item 6"),
        (lambda: Rule.limit([1, 2], at_most=3), "2 amounts for 6 items"),
        (lambda: Rule.limit([1] * 6), "needs either"),
        (lambda: Rule.count(np.nan), "finite"),
        (lambda: LinearConstraint([[1, 2]], 0, 1), "2 columns for 6 items"),
        (lambda: "count", "a Rule or a LinearConstraint"),
    ],
)
def test_a_bad_rule_names_its_cause(six, rules, cause):
    with pytest.raises(qkpbb.InputError, match=cause):
        six.with_constraints(rules())


@pytest.mark.parametrize("name", ["include tax", "job requires ram"])
def test_a_name_does_not_hide_a_limit(name):
    problem = qkpbb.Instance(np.eye(3), constraints=qkpbb.Rule.limit([1, 2, 3], at_most=4, name=name))
    assert [limit["name"] for limit in qkpbb.solve(problem).limits] == [name]
