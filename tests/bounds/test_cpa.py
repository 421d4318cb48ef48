import itertools
import math

import highspy
import numpy as np

import qkpbb
from qkpbb.bounds.names import make_bound
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.deadline import Deadline


def iterations_in_children(**options):
    """Simplex iterations for children to get as low as their first LP does with all that they inherit.

    The parents have had 30 rounds. After only a few, their cuts are not yet worth inheriting.
    """
    total = 0
    for seed, taken in itertools.product(range(4), (False, True)):
        sub = Subproblem.of(qkpbb.generate(20, 50, seed=seed, capacity_fraction=0.4))
        parent = make_bound("cpa5", {"root_rounds": 30}).evaluate(sub, -math.inf, Deadline(), None)
        branched = np.arange(sub.n) == np.abs(parent.point - 0.5).argmin()
        arguments = sub.fix(branched & (not taken), branched & taken), -math.inf, Deadline(), parent.warm
        goal = make_bound("cpa5", {"node_rounds": 0}).evaluate(*arguments).value
        history = make_bound("cpa5", options | {"node_rounds": 40}).evaluate(*arguments).history
        rounds = next((k for k, (_, value) in enumerate(history) if value <= goal * (1 + 1e-4)), 40)
        total += make_bound("cpa5", options | {"node_rounds": rounds}).evaluate(*arguments).lp_iterations
    return total


def test_inherited_cuts_and_bases_save_simplex_iterations():
    with_both = iterations_in_children()
    assert with_both < iterations_in_children(reuse_basis=False)
    assert with_both < iterations_in_children(inherit_cuts=False)


def test_the_switches_leave_the_bound_valid():
    for name in ("inherit_cuts", "reuse_basis", "sparse_cuts"):
        assert qkpbb.check_bound("cpa5", trials=60, bound_options={name: False}) > 40


def test_round_and_cut_limits_hold():
    found = qkpbb.root_bound(
        qkpbb.generate(25, 50, capacity_fraction=0.4), "cpa3", bound_options={"root_rounds": 4}
    )
    assert found.rounds == 4 and 0 < found.cuts <= 12


def test_more_rounds_at_each_node_tighten_the_tree():
    instance = qkpbb.generate(20, 75, capacity_fraction=0.4)
    few, many = (
        qkpbb.solve(instance, "cpa5", presolve=False, bound_options={"least_rounds": k}) for k in (1, 10)
    )
    assert few.objective == many.objective and many.root_bound < few.root_bound


def test_an_lp_that_fails_drops_no_node(monkeypatch, six):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    assert qkpbb.solve(six, "cpa5", presolve=False, heuristics=False).objective == 96
