"""Each bound is the relaxation that it claims to be."""

import csv
import itertools

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.bc.flow import add_shares, find_mates, maximise_flow
from qkpbb.problem.subproblem import Subproblem
from tests.helpers import SHARED, needs_shared


def value(instance, bound, **options):
    return qkpbb.root_bound(instance, bound, bound_options=options).upper_bound


def written_out(instance, bound, limits=()):
    """The relaxation as the paper prints it. Each further limit comes alone, and times each item."""
    n = instance.n
    w = instance.weights
    c = instance.capacity
    y = cp.Variable((n + 1, n + 1), symmetric=True)
    x = y[0, 1:]
    both = y[1:, 1:]
    rows = [y[0, 0] == 1, cp.diag(both) == x]
    if bound != "hrw":
        rows += [w @ x <= c, both >= 0, x <= 1, *(both[i] <= x[i] for i in range(n))]
    if bound == "bc":
        rows += [x[i] + x[j] <= 1 + both[i, j] for i, j in itertools.combinations(range(n), 2)]
    else:
        rows.append(both @ w <= c * x)
    if bound == "hrw":
        rows.append(y >> 0)
    for amounts, most in limits:
        rows += [amounts @ x <= most, both @ amounts <= most * x]
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(instance.profits.toarray(), both))), rows).solve(
        cp.CLARABEL
    )


@pytest.mark.parametrize("bound", ["bc", "lp", "hrw"])
@pytest.mark.parametrize("seed", range(8))
def test_root_values_are_the_papers(bound, seed):
    instance = qkpbb.generate(10, 25 * (1 + seed % 4), seed=seed)
    assert value(instance, bound) == pytest.approx(
        written_out(instance, bound), rel=1e-4 if bound == "hrw" else 1e-6
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # Clarabel, on the written-out model
def test_hrw_takes_rules_with_their_products(seed):
    plain = qkpbb.generate(10, 75, seed=seed)
    costs = np.random.default_rng(seed).integers(1, 20, 10)
    group = (np.arange(10) < 4).astype(int)
    rules = [qkpbb.Rule.limit(costs, at_most=25), qkpbb.Rule.count(at_least=2, among=range(4))]
    instance = qkpbb.Instance(plain.profits, plain.weights, plain.weights.sum() // 2, constraints=rules)
    expected = written_out(instance, "hrw", [(costs, 25), (-group, -2)])
    assert value(instance, "hrw") == pytest.approx(expected, rel=1e-4)
    assert expected < 0.99 * written_out(instance, "hrw")


@pytest.mark.parametrize("seed", range(8))
def test_minimum_cuts_equal_the_lp_with_negative_profits(seed):
    rng = np.random.default_rng(seed)
    instance = qkpbb.Instance(rng.integers(-30, 50, (9, 9)), [1, *rng.integers(1, 20, 8)], 10 * (1 + seed))
    assert value(instance, "bc") == pytest.approx(written_out(instance, "bc"), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sparse_cuts", [False, True])
@pytest.mark.parametrize("engine", ["highs", "first-order"])
def test_converged_cpa_is_at_most_hrw(seed, sparse_cuts, engine):
    instance = qkpbb.generate(10, 25 * (1 + seed % 4), seed=seed)
    converged = value(instance, "cpa5", sparse_cuts=sparse_cuts, lp_engine=engine)
    assert qkpbb.solve(instance).objective <= converged <= value(instance, "hrw") * (1 + 1e-4)
    assert converged <= value(instance, "lp") + 1e-6 <= value(instance, "bc") + 2e-6


@pytest.mark.parametrize("seed", range(20))
def test_the_flow_agrees_with_networkx(seed):
    sub = Subproblem.of(qkpbb.generate(30, 20, seed=seed))
    starts, partners, profits = sub.pairs
    flow = np.zeros(len(profits))
    mates = np.empty(len(profits), np.int32)
    excess = sub.profits - 6.0 * sub.weights
    find_mates(starts, partners, mates)
    add_shares(starts, profits, flow, excess)
    graph = nx.DiGraph()
    for i in range(sub.n):
        graph.add_edge(*(("source", i) if excess[i] > 0 else (i, "sink")), capacity=abs(excess[i]))
        graph.add_edges_from(
            (i, partners[e], {"capacity": profits[e] / 2}) for e in range(*starts[i : i + 2])
        )
    before = excess.clip(0).sum()
    assert maximise_flow(*sub.pairs, mates, flow, excess, np.empty(sub.n, bool), 1e-9, 10**9)[0]
    assert before - excess.clip(0).sum() == pytest.approx(nx.maximum_flow_value(graph, "source", "sink"))


@needs_shared
@pytest.mark.parametrize(
    ("bound", "files", "tolerance"), [("bc", 7, 1e-6), ("lp", 7, 1e-6), ("hrw", 2, 5e-5)]
)
def test_published_root_values(bound, files, tolerance):
    for row in list(csv.DictReader((SHARED / "instances" / "root_bounds.csv").read_text().splitlines()))[
        :files
    ]:
        instance = qkpbb.read(SHARED / "instances" / row["file"])
        assert value(instance, bound) == pytest.approx(float(row[bound]), rel=tolerance), row["file"]
