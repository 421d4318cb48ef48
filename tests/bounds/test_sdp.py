"""The semidefinite bound against brute force, on the code paths of large nodes too."""

import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.bounds.auto.sdp.certificate.cholesky import certify, certify_shifted
from qkpbb.bounds.auto.sdp.certificate.prover import Prover
from qkpbb.bounds.auto.sdp.cuts import objective as cut_objective
from qkpbb.bounds.auto.sdp.cuts.hypermetric import HypermetricCuts, with_cuts
from qkpbb.bounds.auto.sdp.cuts.mccormick import PairList
from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.bounds.auto.sdp.solvers import threaded
from qkpbb.bounds.auto.sdp.solvers.rounds import rounds_of_cuts
from qkpbb.bounds.auto.sdp.solvers.unrolled import CUT_SIZES
from qkpbb.bounds.checker import all_solutions, random_instance
from qkpbb.problem.reductions import tighten
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter


class AlwaysCutting:
    """A bound that takes even tiny nodes straight to the hypermetric cuts."""

    def evaluate(self, sub, cutoff, meter, warm):
        prover = Prover(sub, cutoff, meter, enumerate_small=False, threads=1)
        if sub.n > 4:
            prover.evaluation.warm = rounds_of_cuts(prover, warm).snapshot()
        return prover.evaluation


def values_at(quadratic, choices):
    """Return the quadratic's value for each row of zeros and ones."""
    signs = np.column_stack([2.0 * choices - 1, np.ones(len(choices))])
    return quadratic.offset + (signs @ quadratic.matrix * signs).sum(axis=1)


@pytest.mark.parametrize("enumerate_small", [False, True])
def test_the_low_rank_method(tune, enumerate_small):
    tune(sdp, max_interior_items=0)
    assert qkpbb.check_bound(sdp.SlabBound(enumerate_small=enumerate_small), trials=300, max_items=14) > 300


@pytest.mark.parametrize("threshold", ["min_pairs_per_thread", "min_entries_per_thread"])
def test_threads_share_the_gradient(tune, threshold):
    tune(sdp, max_interior_items=1, min_threaded_items=1)
    tune(threaded, **{threshold: 1})
    assert qkpbb.check_bound(sdp.SlabBound(threads=3), trials=40, max_items=12) > 30


@pytest.mark.parametrize("rules", [False, True])
def test_rounds_of_cuts(rules):
    assert qkpbb.check_bound(AlwaysCutting, trials=150, max_items=13, rules=rules) > 100


@pytest.mark.parametrize("rules", [False, True])
def test_the_cuts_of_wide_nodes(tune, rules):
    tune(cut_objective, wide_items=4)
    assert qkpbb.check_bound(AlwaysCutting, trials=60, max_items=13, rules=rules) > 40


@pytest.mark.parametrize("size", CUT_SIZES)
def test_any_cuts_at_a_fixed_count_stay_above_the_objective(size):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sub = Subproblem.of(qkpbb.Instance(np.triu(rng.integers(-50, 50, (10, 10))), np.ones(10), 10))
        sub.min_count = sub.max_count = seed % 9 + 1
        x, values = all_solutions(sub)

        plain = Quadratic.objective(sub).at_count(sub.min_count)
        assert values_at(plain, x) == pytest.approx(values)

        literals = [2 * rng.permutation(11)[:size] + rng.integers(0, 2, size) for _ in range(3)]
        cuts = HypermetricCuts(np.array(literals, np.int32), rng.normal(1, 1, 3).astype(np.float32))
        relaxed = with_cuts(plain, [cuts], scale=7.0)
        assert (values_at(relaxed, x) >= values - 1e-9).all()


def test_cuts_shrink_a_densest_subgraph_tree(tune):
    instance = qkpbb.generate(85, 25, seed=1, family="densest")
    cut = qkpbb.solve(instance, "sdp", presolve=False)
    tune(sdp, max_cut_items=0)
    plain = qkpbb.solve(instance, "sdp", presolve=False)

    assert cut.objective == plain.objective
    assert cut.cuts > 0
    assert 2 * cut.nodes < plain.nodes


def test_any_multipliers_give_a_true_certificate():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        sub = tighten(Subproblem.of(random_instance(rng, max_items=9)))
        if sub is None or sub.n == 0:
            continue

        objective = Quadratic.objective(sub)
        size = objective.magnitude / sub.n + 1
        pairs = PairList.of(sub, baseline=rng.choice([0, size / 20]))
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
