"""The cutting-plane algorithm, on both of its engines. test_values.py checks its root bounds."""

import itertools
import math
from dataclasses import replace

import highspy
import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.cpa import first_order, parameters
from qkpbb.bounds.cpa.bound import CpaBound
from qkpbb.bounds.cpa.highs.model import LpTilde
from qkpbb.bounds.cpa.highs.node_lp import NodeLp
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.cpa.pdhg.cut_pool import CutPool
from qkpbb.bounds.cpa.pdhg.lanczos import lanczos_cuts
from qkpbb.bounds.cpa.pdhg.model import padded
from qkpbb.bounds.fixing import PROBING, REDUCED_COST
from qkpbb.bounds.registry import make_bound
from qkpbb.problem.normal_form import normal_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter

HIGHS = {"lp_engine": "highs"}
FIRST_ORDER = {"lp_engine": "first-order"}
both_engines = pytest.mark.parametrize("engine", [HIGHS, FIRST_ORDER], ids=["highs", "first-order"])


def cpa5(sub, options, warm=None):
    """Evaluate a subproblem outside a tree."""
    return make_bound("cpa5", options).evaluate(sub, -math.inf, Meter(), warm)


def iterations_in_children(**switches):
    """Count the simplex iterations for children to get as low as their first LP does with all they inherit.

    The parents have had 30 rounds. After only a few, their cuts are not yet worth inheriting.
    """
    options = HIGHS | switches
    total = 0
    for seed in range(4):
        sub = Subproblem.of(qkpbb.generate(20, 50, seed=seed, capacity_fraction=0.4))
        parent = cpa5(sub, HIGHS | {"root_rounds": 30})
        branched = np.arange(sub.n) == np.abs(parent.point - 0.5).argmin()
        nothing = np.zeros(sub.n, bool)
        for child in (sub.fix(zeros=branched, ones=nothing), sub.fix(zeros=nothing, ones=branched)):
            goal = cpa5(child, HIGHS | {"node_rounds": 0}, parent.warm).value
            history = cpa5(child, options | {"node_rounds": 40}, parent.warm).history
            rounds = next((k for k, (_, value) in enumerate(history) if value <= goal * (1 + 1e-4)), 40)
            total += cpa5(child, options | {"node_rounds": rounds}, parent.warm).lp_iterations
    return total


def test_inherited_cuts_and_bases_save_simplex_iterations():
    with_both = iterations_in_children()
    assert with_both < iterations_in_children(reuse_basis=False)
    assert with_both < iterations_in_children(inherit_cuts=False)


@both_engines
@pytest.mark.parametrize("inherits", [False, True])
def test_a_switch_may_be_written_as_a_number(engine, inherits):
    sub = Subproblem.of(qkpbb.generate(20, 50, seed=1, capacity_fraction=0.4))
    parent = cpa5(sub, engine | {"root_rounds": 10})
    child = sub.fix(zeros=np.arange(sub.n) == 0, ones=np.zeros(sub.n, bool))

    by_number = cpa5(child, engine | {"node_rounds": 0, "inherit_cuts": int(inherits)}, parent.warm)
    by_flag = cpa5(child, engine | {"node_rounds": 0, "inherit_cuts": inherits}, parent.warm)
    assert (by_number.cuts_inherited > 0) == inherits
    assert by_number.value == by_flag.value


def test_inherited_cuts_and_points_each_lower_the_first_bounds_of_children():
    """That holds in the sum. A single child may do as well without."""
    children = []
    for seed in range(4):
        sub = Subproblem.of(qkpbb.generate(50, 50, seed=seed, capacity_fraction=0.4))
        parent = cpa5(sub, {"root_rounds": 40})
        branched = np.arange(sub.n) == np.abs(parent.point - 0.5).argmin()
        nothing = np.zeros(sub.n, bool)
        children.append((sub.fix(zeros=branched, ones=nothing), parent.warm))
        children.append((sub.fix(zeros=nothing, ones=branched), parent.warm))

    def total(**switches):
        return sum(cpa5(child, switches | {"node_rounds": 1}, warm).value for child, warm in children)

    assert total() < min(total(inherit_cuts=False), total(reuse_basis=False))


@both_engines
@pytest.mark.parametrize(
    "switch", [{}, {"inherit_cuts": 0}, {"reuse_basis": 0}, {"sparse_cuts": 0}, {"sparse_cuts": 1}]
)
def test_the_switches_leave_the_bound_valid(engine, switch):
    assert qkpbb.check_bound("cpa5", trials=60, bound_options=engine | switch) > 40


@pytest.mark.parametrize("cuts_a_round", [0, 5])
def test_the_count_rows_and_the_code_for_large_nodes_are_valid(tune, cuts_a_round):
    tune(parameters, lanczos_size=0, large_items=0, spare_cuts=0, small_pool=0)
    assert qkpbb.check_bound(CpaBound(cuts_a_round, FIRST_ORDER | {"ranges": True}), trials=250) > 200


def solve_with_all_mccormick(lp):
    """Return the value of an LP in HiGHS, once it violates no McCormick inequality."""
    no_cuts = np.empty((0, lp.model.n + 1))
    while True:
        outcome = lp.solve(Meter())
        missing = lp.missing_mccormick(outcome.solution)
        if len(missing) == 0:
            return outcome.evaluation.value
        lp.add(missing, no_cuts)


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_engines_agree_on_the_same_cuts(seed):
    rng = np.random.default_rng(seed)
    lowest_profit = -20 if seed % 2 else 0
    sub = Subproblem.of(
        qkpbb.Instance(rng.integers(lowest_profit, 50, (12, 12)), rng.integers(1, 20, 12), 50)
    )
    start = cpa5(sub, {"root_rounds": 8}).warm

    lp = NodeLp(LpTilde(sub, all_pairs=True))
    without_cuts = lp.solve(Meter()).evaluation.value
    lp.add(np.empty(0, np.int64), start.cuts.astype(float))
    exact = solve_with_all_mccormick(lp)
    assert exact < without_cuts

    engine = first_order.FirstOrderEngine(sub, start, cuts_per_round=0, options=CpaOptions(), probes=False)
    found = qkpbb.Evaluation(value=math.inf)
    assert all(engine.solve(found, -math.inf, Meter()) for _ in range(1000))
    assert exact * (1 - 1e-7) <= found.value <= exact * (1 + 2e-4)


@both_engines
def test_round_and_cut_limits_hold(engine):
    instance = qkpbb.generate(25, 50, capacity_fraction=0.4)
    found = qkpbb.root_bound(instance, "cpa3", bound_options=engine | {"root_rounds": 4})
    assert (found.rounds, found.status) == (4, "not_converged") and 0 < found.cuts <= 12


def test_steps_on_an_infeasible_lp_come_to_an_end(tune):
    """The bound falls for ever, and so never converges."""
    tune(parameters, root_work=1e7)
    clash = [
        qkpbb.Rule.count(at_least=5, among=range(6)),
        qkpbb.Rule.count(at_most=1, among=range(3)),
        qkpbb.Rule.count(at_most=1, among=range(3, 6)),
    ]
    instance = qkpbb.generate(12, seed=1, capacity_fraction=0.8).with_constraints(clash)
    found = qkpbb.root_bound(instance, "lp", bound_options=FIRST_ORDER)
    assert found.status == "not_converged" and found.lp_iterations > 0


def test_a_plateau_is_no_convergence():
    assert not CpaBound(1, {})._has_converged([9.0] * 99, violation=0.01)
    instance = qkpbb.generate(20, 25, seed=2, capacity_fraction=0.4)
    one, five, none = (qkpbb.root_bound(instance, bound) for bound in ("cpa1", "cpa5", "lp"))
    assert one.status == five.status == "finished"
    assert one.upper_bound == pytest.approx(five.upper_bound, rel=3e-4)
    assert one.upper_bound < 0.999 * none.upper_bound


@both_engines
def test_more_rounds_at_each_node_tighten_the_tree(engine):
    instance = qkpbb.generate(20, 75, seed=3, capacity_fraction=0.4)
    options = engine | {"ranges": False}  # with them, the root closes either way
    few, many = (
        qkpbb.solve(
            instance, "cpa5", presolve=False, branching="common", bound_options=options | {"least_rounds": k}
        )
        for k in (1, 30)
    )
    assert few.objective == many.objective and many.root_bound < few.root_bound


@both_engines
def test_the_work_of_a_node_that_is_cut_short_counts(engine):
    reports = itertools.count(1)

    def expire_at_the_third(_):
        if next(reports) == 3:
            deadline.expire()

    deadline = Meter(on_report=expire_at_the_third)
    found = make_bound("cpa5", engine).evaluate(Subproblem.of(qkpbb.generate(30)), -math.inf, deadline, None)
    assert deadline.passed() and found.lp_iterations > 0 and found.cuts > 0


def test_an_lp_that_fails_drops_no_node(monkeypatch, six):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    monkeypatch.setattr(first_order, "take_steps", lambda *arguments: arguments[3].products.fill(np.nan))
    for engine in (HIGHS, FIRST_ORDER):
        assert (
            qkpbb.solve(six, "cpa5", presolve=False, heuristics=False, bound_options=engine).objective == 96
        )


def test_probing_fixes_more_than_the_reduced_costs_alone():
    instance = qkpbb.generate(80, 50, capacity_fraction=0.4)
    sub = Subproblem.of(instance)
    cutoff = qkpbb.solve(instance).objective + 1

    def fixed_count(fixing):
        bound = CpaBound(5, {"least_rounds": 8, "root_rounds": 8}, fixing)
        return bound.evaluate(sub, cutoff, Meter(), None).fixed_count(sub.n, cutoff)

    assert fixed_count(PROBING) > fixed_count(REDUCED_COST)


@pytest.mark.parametrize("common_pair_profit", [0, 1000])
def test_a_child_whose_count_becomes_exact_starts_from_its_parents_bound(common_pair_profit):
    """The child is bounded in its normal form, so its count needs other multipliers than the parent's."""
    rng = np.random.default_rng(0)
    profits = np.triu(rng.integers(0, 100, (40, 40)) + common_pair_profit, 1) + 5000 * np.eye(40)
    sub = replace(Subproblem.of(qkpbb.Instance(profits, rng.integers(10, 20, 40), 200)), max_count=12)
    parent = cpa5(sub, {"ranges": True, "root_rounds": 100})
    child = replace(sub, min_count=12)
    assert normal_form(child) is not child
    assert cpa5(child, {"ranges": True, "node_rounds": 0}, parent.warm).value < 1.001 * parent.value


@pytest.mark.parametrize("size", [2, 15, 16, 17, 50])
def test_lanczos_finds_the_negative_eigenvectors_of_a_matrix_of_low_rank(size):
    basis, _ = np.linalg.qr(np.random.default_rng(size).standard_normal((size, 2)))
    matrix = (basis * [-1, 3]) @ basis.T
    (cut,) = lanczos_cuts(padded(matrix), count=1, threshold=1e-3, round_number=size)
    assert abs(cut @ basis[:, 0]) == pytest.approx(1, abs=1e-3)


def test_the_pool_keeps_its_overlaps_as_cuts_come_and_go():
    cuts = np.random.default_rng(0).standard_normal((100, 21))
    multipliers = np.arange(100.0) % 2
    pool = CutPool(21, pair_step=0.4, item_step=0.05)
    pool.add(cuts[:5], multipliers[:5])
    pool.add(cuts[5:], multipliers[5:])
    pool.drop_idle(max_age=0)

    fresh = CutPool(21, pair_step=0.4, item_step=0.05)
    fresh.add(*pool.active())
    assert len(pool) == 50
    assert pool.cuts.overlaps == pytest.approx(fresh.cuts.overlaps, rel=1e-3)
    assert np.sort(pool.cuts.multipliers) == pytest.approx(np.sort((cuts[1::2] ** 2).sum(axis=1)), rel=1e-5)


def test_the_cuts_lower_the_root_bound_of_a_sparse_problem():
    """If the rounds are too long, each cut is dropped as idle before there are enough to bind."""
    problem = qkpbb.generate(100, 25, seed=100252)
    without_cuts = qkpbb.root_bound(problem, "lp").upper_bound
    assert qkpbb.root_bound(problem, "cpa5+root_rounds=500").upper_bound < 0.999 * without_cuts
