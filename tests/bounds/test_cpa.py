import itertools
import math

import highspy
import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.cpa import first_order, highs_lp, model
from qkpbb.bounds.cpa.bound import CpaBound
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.cpa.proof import Proof
from qkpbb.bounds.names import make_bound
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter

HIGHS, FIRST_ORDER = {"lp_engine": "highs"}, {"lp_engine": "first-order"}
both_engines = pytest.mark.parametrize("engine", [HIGHS, FIRST_ORDER], ids=["highs", "first-order"])


def iterations_in_children(**options):
    """Simplex iterations for children to get as low as their first LP does with all that they inherit.

    The parents have had 30 rounds. After only a few, their cuts are not yet worth inheriting.
    """
    total, options = 0, options | HIGHS
    for seed, taken in itertools.product(range(4), (False, True)):
        sub = Subproblem.of(qkpbb.generate(20, 50, seed=seed, capacity_fraction=0.4))
        parent = make_bound("cpa5", HIGHS | {"root_rounds": 30}).evaluate(sub, -math.inf, Meter(), None)
        branched = np.arange(sub.n) == np.abs(parent.point - 0.5).argmin()
        arguments = sub.fix(branched & (not taken), branched & taken), -math.inf, Meter(), parent.warm
        goal = make_bound("cpa5", HIGHS | {"node_rounds": 0}).evaluate(*arguments).value
        history = make_bound("cpa5", options | {"node_rounds": 40}).evaluate(*arguments).history
        rounds = next((k for k, (_, value) in enumerate(history) if value <= goal * (1 + 1e-4)), 40)
        total += make_bound("cpa5", options | {"node_rounds": rounds}).evaluate(*arguments).lp_iterations
    return total


def test_inherited_cuts_and_bases_save_simplex_iterations():
    with_both = iterations_in_children()
    assert with_both < iterations_in_children(reuse_basis=False)
    assert with_both < iterations_in_children(inherit_cuts=False)


@both_engines
@pytest.mark.parametrize("inherits", [False, True])
def test_a_switch_may_be_written_as_a_number(engine, inherits):
    sub = Subproblem.of(qkpbb.generate(20, 50, seed=1, capacity_fraction=0.4))
    parent = make_bound("cpa5", engine | {"root_rounds": 10}).evaluate(sub, -math.inf, Meter(), None)
    child = sub.fix(np.arange(sub.n) == 0, np.zeros(sub.n, bool))

    def evaluate_child(switch):
        bound = make_bound("cpa5", engine | {"node_rounds": 0, "inherit_cuts": switch})
        return bound.evaluate(child, -math.inf, Meter(), parent.warm)

    by_number = evaluate_child(int(inherits))
    assert (by_number.cuts_inherited > 0) == inherits
    assert by_number.value == evaluate_child(inherits).value


def test_inherited_cuts_and_points_save_steps():
    def steps(**options):
        instances = (qkpbb.generate(50, 50, seed=seed, capacity_fraction=0.4) for seed in range(4))
        return sum(
            qkpbb.solve(each, "cpa5", presolve=False, bound_options=options).lp_iterations
            for each in instances
        )

    assert steps() < min(steps(inherit_cuts=False), steps(reuse_basis=False))


@both_engines
@pytest.mark.parametrize(
    "switch", [{}, {"inherit_cuts": 0}, {"reuse_basis": 0}, {"sparse_cuts": 0}, {"sparse_cuts": 1}]
)
def test_the_switches_leave_the_bound_valid(engine, switch):
    assert qkpbb.check_bound("cpa5", trials=60, bound_options=engine | switch) > 40


@pytest.mark.parametrize("cuts_a_round", [0, 5])
def test_the_count_rows_and_the_code_for_large_nodes_are_valid(monkeypatch, cuts_a_round):
    for name in ("_LANCZOS_SIZE", "_LARGE_SIZE", "_SPARE_CUTS"):
        monkeypatch.setattr(first_order, name, 0)
    assert qkpbb.check_bound(CpaBound(cuts_a_round, FIRST_ORDER, takes_advice=True), trials=250) > 200


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_engines_agree_on_the_same_cuts(seed):
    rng = np.random.default_rng(seed)
    sub = Subproblem.of(
        qkpbb.Instance(rng.integers(-20 * (seed % 2), 50, (12, 12)), rng.integers(1, 20, 12), 50)
    )
    start = make_bound("cpa5", {"root_rounds": 8}).evaluate(sub, -math.inf, Meter(), None).warm
    exact = highs_lp.NodeLp(model.LpTilde(sub, all_pairs=True), None, True, True)
    without_cuts = exact.solve(Meter())[0].value
    exact.add(np.empty(0, np.int64), start.cuts.astype(float))
    while len(links := exact.missing_links((solved := exact.solve(Meter()))[1])):
        exact.add(links, np.empty((0, 13)))
    stepped = first_order.FirstOrderEngine(sub, 0, CpaOptions(), start, with_ranges=False)
    found = qkpbb.Evaluation(value=math.inf)
    assert all(stepped.solve(found, -math.inf, Meter()) for _ in range(1000))
    assert solved[0].value * (1 - 1e-7) <= found.value <= solved[0].value * (1 + 2e-4)
    assert solved[0].value < without_cuts


@both_engines
def test_round_and_cut_limits_hold(engine):
    instance = qkpbb.generate(25, 50, capacity_fraction=0.4)
    found = qkpbb.root_bound(instance, "cpa3", bound_options=engine | {"root_rounds": 4})
    assert (found.rounds, found.status) == (4, "not_converged") and 0 < found.cuts <= 12


def test_a_plateau_is_no_convergence():
    assert not CpaBound(1, {})._has_converged([9.0] * 99, violation=0.01)
    instance = qkpbb.generate(20, 25, seed=2, capacity_fraction=0.4)
    one, five, none = (qkpbb.root_bound(instance, bound) for bound in ("cpa1", "cpa5", "lp"))
    assert one.status == five.status == "finished"
    assert (
        one.upper_bound == pytest.approx(five.upper_bound, rel=3e-4)
        and one.upper_bound < 0.999 * none.upper_bound
    )


@both_engines
def test_more_rounds_at_each_node_tighten_the_tree(engine):
    instance = qkpbb.generate(20, 75, seed=3, capacity_fraction=0.4)
    few, many = (
        qkpbb.solve(
            instance, "cpa5", presolve=False, branching="common", bound_options=engine | {"least_rounds": k}
        )
        for k in (1, 30)
    )
    assert few.objective == many.objective and many.root_bound < few.root_bound


@both_engines
def test_the_work_of_a_node_that_is_cut_short_counts(engine):
    polls = itertools.count()
    deadline = Meter(on_tick=lambda: next(polls) > 5 and deadline.expire())
    found = make_bound("cpa5", engine).evaluate(Subproblem.of(qkpbb.generate(30)), -math.inf, deadline, None)
    assert deadline.passed() and found.lp_iterations > 0 and found.cuts > 0


def test_an_lp_that_fails_drops_no_node(monkeypatch, six):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    monkeypatch.setattr(first_order, "take_steps", lambda *arguments: arguments[4].products.fill(np.nan))
    for engine in (HIGHS, FIRST_ORDER):
        assert (
            qkpbb.solve(six, "cpa5", presolve=False, heuristics=False, bound_options=engine).objective == 96
        )


def test_the_links_fix_more_than_the_excesses_alone(monkeypatch):
    instance = qkpbb.generate(80, 50, capacity_fraction=0.4)
    sub, cutoff = Subproblem.of(instance), qkpbb.solve(instance).objective + 1

    def fixed():
        bound = make_bound("cpa5", {"least_rounds": 20, "root_rounds": 20})
        return bound.evaluate(sub, cutoff, Meter(), None).fixed_count(sub.n, cutoff)

    with_links = fixed()
    monkeypatch.setattr(
        Proof, "evaluation", lambda self, _: qkpbb.Evaluation.from_excess(self.value, self.excess)
    )
    assert with_links > fixed()
