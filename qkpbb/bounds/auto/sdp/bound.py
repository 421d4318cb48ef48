"""`sdp`: the semidefinite bound with a slab for the weight range, the item count and each rule.

The solvers here only propose multipliers. certificate/ turns them into bounds and fixings.
"""

import copy
import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qkpbb.bounds.auto.sdp.certificate.cholesky import certify_shifted
from qkpbb.bounds.auto.sdp.certificate.prover import Listener, Prover
from qkpbb.bounds.auto.sdp.cuts import hypermetric
from qkpbb.bounds.auto.sdp.cuts.mccormick import McCormickObjective
from qkpbb.bounds.auto.sdp.cuts.objective import WIDE, CutStart
from qkpbb.bounds.auto.sdp.model import Moments, Slabs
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

_MOST_ITEMS = 60_000  # warm starts number the items in 16 bits


@dataclass(frozen=True)
class SdpParameters:
    """Which nodes get which solver and which cuts. Set by hand."""

    max_interior_items: int = 50  # above it the low-rank method is quicker
    min_cut_items: int = 60
    max_cut_items: int = hypermetric.MOST_ITEMS
    stuck_share: float = 0.1


PARAMETERS = SdpParameters()

_THREADED_SIZE = 400  # below it more threads are slower
_SETTLED_COUNT = 0.3  # with a variance below this, it is the count's fraction that holds the bound up

# Hypermetric cuts get a trial on a node of such a size where probing fixes little. If they close
# enough of the gap its descendants keep them, and else ever more levels pass until the next trial.
_RULES_AN_ITEM, _RULES_A_WIDE_ITEM = 0.25, 3  # with so many rules on pairs, cuts need no trial
_ENOUGH_GAIN, _PAUSE_GROWTH = 0.35, 3


def has_room(n: int, memory_limit: float | None = None) -> bool:
    return n <= _MOST_ITEMS and holds_dense(n, memory_limit)


class SlabBound:
    def __init__(
        self, threads: int = 1, *, enumerate_small: bool = False, cut_small: bool = False,
        on_certificate: Listener | None = None,
    ) -> None:  # fmt: skip
        """`cut_small` gives small nodes the McCormick rows too: slower, but it fixes more."""
        self._threads, self._enumerate_small, self._cut_small = threads, enumerate_small, cut_small
        self._on_certificate = on_certificate

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: Any) -> Evaluation:
        if not has_room(sub.n):
            check_core_size("sdp", sub.n, int(min(_MOST_ITEMS, most_dense_items())))
        threads = self._threads if sub.n >= _THREADED_SIZE else 1
        with blas_threads(threads) if threads > 1 else nullcontext():
            prover = Prover(sub, cutoff, meter, self._enumerate_small, threads, self._on_certificate)
            if warm and warm.scale > 8 * prover.objective.scale and sub.min_count == sub.max_count:
                warm = None  # it is from before the common profit went, and far off in scale
            is_small = (
                sub.n <= PARAMETERS.max_interior_items
                and len((sub.rules or NO_ROWS).low) <= 2 * PARAMETERS.max_interior_items
            )
            with suppress(DeadlinePassed):  # what was certified until then still holds
                if not is_small or (not _solve_interior(prover) and self._cut_small):
                    _solve_low_rank(prover, warm)
            return prover.evaluation


def _solve_interior(prover: Prover) -> bool:
    """True if the node is closed or much smaller."""
    sub, evaluation, slabs, objective = (
        prover.sub,
        prover.evaluation,
        Slabs.of(prover.sub),
        prover.objective.relaxed(),
    )
    y, g, x, steps = solve_interior(objective, slabs, prover.cutoff, tolerance=0.1)
    evaluation.work += steps * (sub.n**3 / 4 + 20 * sub.n**2)
    evaluation.rounds += steps
    quadratic = slabs.relax(objective, g)
    certificate = certify_shifted(quadratic, y, 0.0, prover.meter)
    if certificate is None:
        return False
    evaluation.value = certificate.peak
    if certificate.peak < prover.cutoff:
        prover.accept(quadratic, y, certificate)
        return True
    moments = Moments.of_matrix(x)
    moments.advise(evaluation, sub, _SETTLED_COUNT)
    return prover.prove(quadratic, y, certificate.peak, moments.point)


def _solve_low_rank(prover: Prover, start: LowRankStart | None) -> None:
    """Plain, then with McCormick rows, then with cuts: each stage only if the last has left much open."""
    sub, evaluation, cutoff = prover.sub, prover.evaluation, prover.cutoff
    rules_on_pairs = int((np.diff((sub.rules or NO_ROWS).starts) == 2).sum())
    has_many_rules = rules_on_pairs >= sub.n * (_RULES_AN_ITEM if sub.n <= WIDE else _RULES_A_WIDE_ITEM)
    if (start and isinstance(start.cuts, CutStart)) or (has_many_rules and sub.n <= PARAMETERS.max_cut_items):
        _report(prover, rounds_of_cuts(prover, start))
        return
    if start and start.cuts:
        objective = McCormickObjective(sub, start.cuts, np.isin(start.items, sub.items))
        solver = LowRank(objective, Slabs.of(sub), start, prover.report, prover.threads)
        is_open = not rounds_of_mccormick(prover, solver)
    else:
        solver = LowRank(prover.objective, Slabs.of(sub), start, prover.report, prover.threads)
        done, estimate = prover.converge_and_prove(solver)
        is_open = not (done or 0 < cutoff < estimate / 2)  # hopeless, as when no solution is known yet
        needs_cuts = start is None and sub.min_count == sub.max_count and _is_stuck(sub, evaluation, cutoff)
        if is_open and not needs_cuts:
            solver.use(McCormickObjective(sub))
            is_open = not rounds_of_mccormick(prover, solver)
    _report(prover, solver)
    if start and evaluation.warm:
        evaluation.warm = replace(
            evaluation.warm, pause=max(0, start.pause - 1), failed_trials=start.failed_trials
        )
    # A long trial waits for the second evaluation, and so for a good cutoff to be judged by.
    if is_open and (start or sub.n <= WIDE) and _deserves_a_trial(sub, evaluation, cutoff):
        before = copy.copy(evaluation)
        solver = rounds_of_cuts(prover, evaluation.warm, is_trial=True)
        if evaluation.value - cutoff < (1 - _ENOUGH_GAIN) * (before.value - cutoff):
            _report(prover, solver)
        else:
            failures = before.warm.failed_trials + 1
            evaluation.warm = replace(before.warm, pause=_PAUSE_GROWTH**failures, failed_trials=failures)


def _is_stuck(sub: Subproblem, evaluation: Evaluation, cutoff: float) -> bool:
    has_size = PARAMETERS.min_cut_items <= sub.n <= PARAMETERS.max_cut_items
    return (
        has_size
        and cutoff > -math.inf
        and evaluation.fixed_count(sub.n, cutoff) <= PARAMETERS.stuck_share * sub.n
    )


def _deserves_a_trial(sub: Subproblem, evaluation: Evaluation, cutoff: float) -> bool:
    will_split = evaluation.split_count is not None and sub.min_count < sub.max_count
    is_due = evaluation.warm is not None and evaluation.warm.pause == 0
    return is_due and not will_split and _is_stuck(sub, evaluation, cutoff)


def _report(prover: Prover, solver: LowRank) -> None:
    evaluation = prover.evaluation
    evaluation.work, evaluation.warm = evaluation.work + solver.work, solver.snapshot()
    if evaluation.warm:
        Moments.of_vectors(solver.vectors).advise(evaluation, prover.sub, _SETTLED_COUNT)
