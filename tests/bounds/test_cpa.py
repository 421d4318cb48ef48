import math

import highspy
import numpy as np

import qkpbb
from qkpbb.bounds import make_bound
from qkpbb.deadline import Deadline
from qkpbb.subproblem import Subproblem


def iterations_to_prune_children(**options):
    """Simplex iterations for children to get as low as inherited cuts take them at once."""
    total = 0
    for seed in range(4):
        sub = Subproblem.of(qkpbb.generate(20, 50, seed=seed, capacity_fraction=0.4))
        parent = make_bound("cpa5", {"root_rounds": 15}).evaluate(sub, -math.inf, Deadline(), None)
        child = sub.fix(np.arange(sub.n) == parent.point.argmin(), np.zeros(sub.n, bool))
        for rounds in range(40):
            bound = make_bound("cpa5", options | {"node_rounds": rounds})
            found = bound.evaluate(child, -math.inf, Deadline(), parent.warm)
            if found.value <= parent.value * (1 + 1e-4):
                break
        total += found.lp_iterations
    return total


def test_inherited_cuts_and_bases_save_simplex_iterations():
    with_both = iterations_to_prune_children()
    assert 2 * with_both < iterations_to_prune_children(reuse_basis=False)
    assert 2 * with_both < iterations_to_prune_children(inherit_cuts=False)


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
