"""The semidefinite bound against brute force, on the code paths of large nodes too."""

import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.bounds.auto.sdp.certificate.cholesky import certify, certify_shifted
from qkpbb.bounds.auto.sdp.certificate.prover import Prover
from qkpbb.bounds.auto.sdp.cuts.hypermetric import Cuts, with_cuts
from qkpbb.bounds.auto.sdp.cuts.mccormick import PairList
from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.bounds.auto.sdp.solvers import descent
from qkpbb.bounds.auto.sdp.solvers.rounds import rounds_of_cuts
from qkpbb.bounds.auto.sdp.solvers.unrolled import CUT_SIZES
from qkpbb.bounds.checker import all_solutions, random_instance
from qkpbb.problem.reductions import tighten
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter


@pytest.mark.parametrize("enumerate_small", [False, True])
def test_the_low_rank_method(tune, enumerate_small):
    tune(sdp, max_interior_items=0)
    assert qkpbb.check_bound(sdp.SlabBound(enumerate_small=enumerate_small), trials=300, max_items=14) > 300


class AlwaysCutting:
    def evaluate(self, sub, cutoff, deadline, warm):
        prover = Prover(sub, cutoff, deadline, enumerate_small=False, threads=1)
        if sub.n > 4:
            prover.evaluation.warm = rounds_of_cuts(prover, warm).snapshot()
        return prover.evaluation


@pytest.mark.parametrize("rules", [False, True])
def test_rounds_of_cuts(rules):
    assert qkpbb.check_bound(AlwaysCutting, trials=150, max_items=13, rules=rules) > 100


@pytest.mark.parametrize("rules", [False, True])
def test_the_cuts_of_wide_nodes(monkeypatch, rules):
    for module in ("bound", "cuts.objective", "solvers.rounds"):
        monkeypatch.setattr(f"qkpbb.bounds.auto.sdp.{module}.WIDE", 4)
    assert qkpbb.check_bound(AlwaysCutting, trials=60, max_items=13, rules=rules) > 40


@pytest.mark.parametrize("size", CUT_SIZES)
def test_any_cuts_at_a_fixed_count_stay_above_the_objective(size):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sub = Subproblem.of(qkpbb.Instance(np.triu(rng.integers(-50, 50, (10, 10))), np.ones(10), 10))
        sub.min_count = sub.max_count = seed % 9 + 1
        x, values = all_solutions(sub)
        signs = np.column_stack([2.0 * x - 1, np.ones(len(x))])
        plain = Quadratic.objective(sub).at_count(sub.min_count)
        assert plain.offset + (signs @ plain.matrix * signs).sum(axis=1) == pytest.approx(values)
        literals = [2 * rng.permutation(11)[:size] + rng.integers(0, 2, size) for _ in range(3)]
        cuts = Cuts(np.array(literals, np.int32), rng.normal(1, 1, 3).astype(np.float32))
        relaxed = with_cuts(plain, [cuts], scale=7.0)
        assert (relaxed.offset + (signs @ relaxed.matrix * signs).sum(axis=1) >= values - 1e-9).all()


def test_cuts_shrink_a_densest_subgraph_tree(tune):
    instance = qkpbb.generate(85, 25, seed=1, family="densest")
    cut = qkpbb.solve(instance, "sdp", presolve=False)
    tune(sdp, max_cut_items=0)
    plain = qkpbb.solve(instance, "sdp", presolve=False)
    assert cut.objective == plain.objective and cut.cuts > 0 and 2 * cut.nodes < plain.nodes


@pytest.mark.parametrize("least", ["_PAIRS_A_THREAD", "_ENTRIES_A_THREAD"])
def test_threads_share_the_gradient(monkeypatch, tune, least):
    tune(sdp, max_interior_items=1)
    for module, name in ((sdp, "_THREADED_SIZE"), (descent, least)):
        monkeypatch.setattr(module, name, 1)
    assert qkpbb.check_bound(sdp.SlabBound(threads=3), trials=40, max_items=12) > 30


def test_any_multipliers_give_a_true_certificate():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        sub = tighten(Subproblem.of(random_instance(rng, max_items=9)))
        if sub and sub.n:
            objective = Quadratic.objective(sub)
            size = objective.magnitude / sub.n + 1
            pairs = PairList.of(sub, typical=rng.choice([0, size / 20]))
            quadratic = pairs.relax(objective, rng.normal(0.2, 0.4, (len(pairs.ends), 2)).astype(np.float32))
            quadratic = Slabs.of(sub).relax(quadratic, rng.normal(0, size, 2))
            certificate = certify_shifted(quadratic, rng.normal(0, size, sub.n), size / 100, Meter())
            x, values = all_solutions(sub)
            offsets = 2 * x - 1 - certificate.centre
            losses = (offsets @ np.linalg.inv(certificate.inverse(Meter())) * offsets).sum(axis=1)
            assert (values <= certificate.peak - losses).all()


def test_multipliers_that_prove_nothing_give_no_certificate(six):
    objective = Quadratic.objective(Subproblem.of(six))
    assert certify(objective, np.zeros(6), 0.0, Meter()) is None
    assert certify_shifted(objective, np.full(6, np.nan), 1.0, Meter()) is None
