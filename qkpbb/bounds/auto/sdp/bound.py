"""Bound a node by the SDP: pick the solver, and the cuts that are worth their cost.

A small node goes to the interior-point method. Any other goes to the low-rank method, in up to three stages:

    1. the plain relaxation,
    2. with McCormick inequalities,
    3. with hypermetric cuts.

Each stage runs only if the last has left the node open, and a child begins at its parent's stage.
The third is costly, so it first gets a trial. If that fails, ever more levels pass before the next.
"""

import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace

import numpy as np

from qkpbb.bounds.auto.sdp.certificate.cholesky import certify_shifted
from qkpbb.bounds.auto.sdp.certificate.prover import CertificateListener, Prover
from qkpbb.bounds.auto.sdp.cuts import separation
from qkpbb.bounds.auto.sdp.cuts.mccormick import McCormickObjective, McCormickStart
from qkpbb.bounds.auto.sdp.cuts.objective import CutStart, is_wide
from qkpbb.bounds.auto.sdp.model import Slabs
from qkpbb.bounds.auto.sdp.moments import Moments
from qkpbb.bounds.auto.sdp.solvers.interior import solve_interior
from qkpbb.bounds.auto.sdp.solvers.lowrank import LowRank, LowRankStart
from qkpbb.bounds.auto.sdp.solvers.rounds import rounds_of_cuts, rounds_of_mccormick
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import check_core_size
from qkpbb.problem.rows import NO_ROWS
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.memory import holds_dense, most_dense_items
from qkpbb.runtime.meter import Meter
from qkpbb.runtime.threads import blas_threads

_MAX_ITEMS = 60_000  # warm starts number the items in 16 bits


@dataclass(frozen=True)
class SdpParameters:
    """Which nodes get which solver and which cuts. Set by hand."""

    max_interior_items: int = 50  # above it the low-rank method is quicker
    interior_rule_factor: int = 2  # the interior-point method takes up to this many times as many rules
    min_threaded_items: int = 400  # below it more threads are slower
    max_scale_ratio: float = 8  # a warm start whose scale is this many times the node's is dropped
    hopeless_share: float = 0.5  # with a cutoff below this share of the estimate, no cuts are tried
    settled_count_variance: float = 0.3  # below it, the tree splits on the count

    # Hypermetric cuts get a trial on a node of such a size, if probing fixes at most this share of it.
    min_cut_items: int = 60
    max_cut_items: int = separation.MAX_ITEMS
    stuck_share: float = 0.1

    min_trial_gain: float = 0.35  # the share of the gap that they must close to be kept
    pause_growth: int = 3  # each failed trial multiplies the levels until the next by this

    # With so many rules on two items for each item, the cuts need no trial.
    pair_rules_per_item: float = 0.25
    pair_rules_per_item_if_wide: float = 3


PARAMETERS = SdpParameters()


def has_room(n: int, memory_limit: float | None = None) -> bool:
    """Return whether the SDP of a node with n free items fits in memory."""
    return n <= _MAX_ITEMS and holds_dense(n, memory_limit)


class SlabBound:
    """The semidefinite bound, with a slab for the weight, for the item count and for each rule.

    Args:
        threads: how many a large node may use.
        enumerate_small: search a node to its end once few items are left free.
        cut_small: give small nodes the McCormick inequalities too. That is slower, but fixes more.
        on_certificate: is told of each certificate, for writing a proof.
    """

    def __init__(
        self,
        threads: int = 1,
        *,
        enumerate_small: bool = False,
        cut_small: bool = False,
        on_certificate: CertificateListener | None = None,
    ) -> None:
        self._threads = threads
        self._enumerate_small = enumerate_small
        self._cut_small = cut_small
        self._on_certificate = on_certificate

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: LowRankStart | None) -> Evaluation:
        """Bound a subproblem. If time runs out, return what has been certified until then."""
        if not has_room(sub.n):
            check_core_size("sdp", sub.n, int(min(_MAX_ITEMS, most_dense_items())))

        threads = self._threads if sub.n >= PARAMETERS.min_threaded_items else 1
        with blas_threads(threads) if threads > 1 else nullcontext():
            prover = Prover(sub, cutoff, meter, self._enumerate_small, threads, self._on_certificate)
            if warm and _is_out_of_scale(warm, prover):
                warm = None

            with suppress(DeadlinePassed):
                if _is_small(sub):
                    is_done = _run_interior_point(prover)
                    if self._cut_small and not is_done:
                        _run_low_rank(prover, warm)
                else:
                    _run_low_rank(prover, warm)
            return prover.evaluation


def _is_small(sub: Subproblem) -> bool:
    """Return whether a node suits the interior-point method, whose Newton system has a row for each rule."""
    max_items = PARAMETERS.max_interior_items
    rule_count = len((sub.rules or NO_ROWS).low)
    return sub.n <= max_items and rule_count <= PARAMETERS.interior_rule_factor * max_items


def _is_out_of_scale(start: LowRankStart, prover: Prover) -> bool:
    """Return whether a warm start is from before an exact count let a large common profit be taken out."""
    has_exact_count = prover.sub.min_count == prover.sub.max_count
    return has_exact_count and start.scale > PARAMETERS.max_scale_ratio * prover.objective.scale


def _run_interior_point(prover: Prover) -> bool:
    """Solve the plain relaxation by the interior-point method, and return whether the node is done."""
    sub = prover.sub
    evaluation = prover.evaluation
    slabs = Slabs.of(sub)
    objective = prover.objective.relaxed()

    solution = solve_interior(objective, slabs, prover.cutoff)
    evaluation.work += solution.work
    evaluation.rounds += solution.steps

    # The method's multipliers are strictly feasible, so they need no shift to prove a bound.
    quadratic = slabs.relax(objective, solution.g)
    certificate = certify_shifted(quadratic, solution.y, 0.0, prover.meter)
    if certificate is None:
        return False
    evaluation.value = certificate.peak
    if certificate.peak < prover.cutoff:
        prover.accept(quadratic, solution.y, certificate)
        return True

    # The node stays open. A second certificate, with a shift, fixes more items.
    moments = Moments.of_matrix(solution.x)
    moments.advise(evaluation, sub, PARAMETERS.settled_count_variance)
    return prover.prove(quadratic, solution.y, certificate.peak, moments.point)


def _run_low_rank(prover: Prover, start: LowRankStart | None) -> None:
    """Run the low-rank method's stages, from the one that the warm start has reached."""
    sub = prover.sub
    evaluation = prover.evaluation
    if (start and isinstance(start.cuts, CutStart)) or _needs_cuts_for_its_rules(sub):
        _record(prover, rounds_of_cuts(prover, start))
        return

    if start and isinstance(start.cuts, McCormickStart):
        is_open = _resume_mccormick(prover, start, start.cuts)
    else:
        is_open = _run_plain_then_mccormick(prover, start)

    if start and evaluation.warm:
        pause = max(0, start.pause - 1)
        evaluation.warm = replace(evaluation.warm, pause=pause, failed_trials=start.failed_trials)

    # A wide node's trial is long. So it waits for the second evaluation, and a good cutoff to be judged by.
    must_wait = start is None and is_wide(sub)
    if is_open and not must_wait and _deserves_a_trial(prover):
        _try_cuts(prover)


def _run_plain_then_mccormick(prover: Prover, start: LowRankStart | None) -> bool:
    """Run the first stage, and the second if it may help. Return whether further cuts may help."""
    sub = prover.sub
    solver = LowRank(prover.objective, Slabs.of(sub), start, prover.report, prover.threads)
    attempt = prover.converge_and_prove(solver)

    is_hopeless = 0 < prover.cutoff < PARAMETERS.hopeless_share * attempt.estimate  # no good solution yet
    is_open = not (attempt.is_done or is_hopeless)
    goes_straight_to_cuts = start is None and sub.min_count == sub.max_count and _is_stuck(prover)
    if is_open and not goes_straight_to_cuts:
        solver.use(McCormickObjective(sub))
        is_open = not rounds_of_mccormick(prover, solver)

    _record(prover, solver)
    return is_open


def _resume_mccormick(prover: Prover, start: LowRankStart, multipliers: McCormickStart) -> bool:
    """Run the second stage from an ancestor's multipliers. Return whether the node is still open."""
    sub = prover.sub
    objective = McCormickObjective(sub, multipliers, is_free=np.isin(start.items, sub.items))
    solver = LowRank(objective, Slabs.of(sub), start, prover.report, prover.threads)
    is_done = rounds_of_mccormick(prover, solver)
    _record(prover, solver)
    return not is_done


def _try_cuts(prover: Prover) -> None:
    """Give hypermetric cuts a trial. The descendants keep them if they close enough of the gap."""
    evaluation = prover.evaluation
    start = evaluation.warm
    gap_before = evaluation.value - prover.cutoff
    solver = rounds_of_cuts(prover, start, is_trial=True)

    if evaluation.value - prover.cutoff < (1 - PARAMETERS.min_trial_gain) * gap_before:
        _record(prover, solver)
    else:
        failures = start.failed_trials + 1
        evaluation.warm = replace(start, pause=PARAMETERS.pause_growth**failures, failed_trials=failures)


def _needs_cuts_for_its_rules(sub: Subproblem) -> bool:
    """Return whether a node has many rules on two items, which the third stage turns into equations."""
    pair_rules = int((np.diff((sub.rules or NO_ROWS).starts) == 2).sum())
    per_item = PARAMETERS.pair_rules_per_item_if_wide if is_wide(sub) else PARAMETERS.pair_rules_per_item
    return pair_rules >= sub.n * per_item and sub.n <= PARAMETERS.max_cut_items


def _is_stuck(prover: Prover) -> bool:
    """Return whether a node has a size that suits the cuts, and probing has fixed little of it."""
    n = prover.sub.n
    if prover.cutoff == -math.inf or not PARAMETERS.min_cut_items <= n <= PARAMETERS.max_cut_items:
        return False
    return prover.evaluation.fixed_count(n, prover.cutoff) <= PARAMETERS.stuck_share * n


def _deserves_a_trial(prover: Prover) -> bool:
    """Return whether a node is stuck, its pause is over, and no split on the count is about to help it."""
    sub = prover.sub
    evaluation = prover.evaluation
    will_split = evaluation.split_count is not None and sub.min_count < sub.max_count
    is_due = evaluation.warm is not None and evaluation.warm.pause == 0
    return is_due and not will_split and _is_stuck(prover)


def _record(prover: Prover, solver: LowRank) -> None:
    """Put a solver's work, its warm start and its advice on branching into the evaluation."""
    evaluation = prover.evaluation
    evaluation.work += solver.work
    evaluation.warm = solver.snapshot()
    if evaluation.warm is not None:  # otherwise the solver has diverged
        moments = Moments.of_vectors(solver.vectors)
        moments.advise(evaluation, prover.sub, PARAMETERS.settled_count_variance)
