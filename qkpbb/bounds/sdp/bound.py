"""`sdp`: the semidefinite bound with a slab for the weight range and one for the item count.

The solvers here only propose multipliers. certificate.py turns them into bounds and fixings.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from qkpbb.bounds.protocol import WORTH_REPEATING, Evaluation, check_core_size
from qkpbb.bounds.sdp.certificate import SLOW_SIZE, certify_near, certify_shifted
from qkpbb.bounds.sdp.enumeration import finish
from qkpbb.bounds.sdp.interior import solve_interior
from qkpbb.bounds.sdp.lowrank import LowRank, LowRankStart
from qkpbb.bounds.sdp.model import Moments, Quadratic, Slabs, without_common_profit
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.deadline import Deadline, DeadlinePassed
from qkpbb.runtime.threads import blas_threads

MAX_ITEMS = 10_000
BYTES_PER_ENTRY = 48  # about six n x n matrices are alive at once
ENUMERABLE = 90

_INTERIOR_SIZE = 50  # above it the low-rank method is quicker
_THREADED_SIZE = 400  # below it more threads are slower
_ENUMERATION_WORK = 5e6
_CUT_BATCHES = (7, 10, 14, 20, 28, 40)  # rounds before each attempt at a certificate
_ROOT_BATCHES = (100, 100)
_PENALTY_DECAY = 0.8  # from batch to batch, so that the multipliers settle
_SETTLED_COUNT = 0.3  # with a variance below this, it is the count's fraction that holds the bound up


class SlabBound:
    def __init__(self, threads: int = 1, *, enumerate_small: bool = False, cut_small: bool = False) -> None:
        """`cut_small` gives small nodes the McCormick rows too: slower, but it fixes more."""
        self._threads, self._enumerate_small, self._cut_small = threads, enumerate_small, cut_small

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        check_core_size("sdp", sub.n, MAX_ITEMS)
        sub = without_common_profit(sub)
        if warm and 8 * warm.typical > np.abs(sub.pairs.profits).max(initial=0):
            warm = None  # it is from before that step, and far off in scale
        with blas_threads(self._threads if sub.n >= _THREADED_SIZE else 1):
            node = _Node(sub, cutoff, deadline, self._enumerate_small)
            with suppress(DeadlinePassed):  # what was certified until then still holds
                if not node.is_small or (not node.solve_interior() and self._cut_small):
                    node.solve_low_rank(warm)
            return node.found


class _Node:
    """The work on one node. Its steps return True once the node is closed or much smaller."""

    def __init__(self, sub: Subproblem, cutoff: float, deadline: Deadline, enumerate_small: bool) -> None:
        self._sub, self._cutoff, self._deadline = sub, cutoff, deadline
        self._enumerate = enumerate_small and sub.n <= 1.5 * ENUMERABLE
        self._slow = sub.n > 2 * SLOW_SIZE
        self._objective, self._slabs = (
            deadline.wait_for(Quadratic.objective, sub, slow=self._slow),
            Slabs.of(sub),
        )
        self.is_small = sub.n <= _INTERIOR_SIZE and len(self._slabs.radii) <= 2 * _INTERIOR_SIZE
        self.found = Evaluation(value=math.inf, work=500_000)

    def solve_interior(self) -> bool:
        n = self._sub.n
        y, g, x, steps = solve_interior(self._objective, self._slabs, self._cutoff, tolerance=0.1)
        self.found.work += steps * (n**3 / 4 + 20 * n**2)
        self.found.rounds += steps
        quadratic = self._slabs.relax(self._objective, g)
        certificate = certify_shifted(quadratic, y, 0.0, self._deadline)
        if certificate is None:
            return False
        self.found.value = certificate.peak
        if certificate.peak < self._cutoff:
            return True
        moments = Moments.of_matrix(x)
        moments.advise(self.found, self._sub, _SETTLED_COUNT)
        return self._prove(quadratic, y, certificate.peak, moments.point)

    def solve_low_rank(self, start: LowRankStart | None) -> None:
        solver = LowRank(self._sub, self._objective, self._slabs, start)
        if solver.pair_multipliers is not None:
            self._tighten(solver)
        else:
            done, estimate = self._converge_and_prove(solver)
            is_hopeless = 0 < self._cutoff < estimate / 2  # as when no solution is known yet
            if not (done or is_hopeless):
                self._tighten(solver)
        self.found.work += solver.work
        self.found.warm = solver.snapshot()
        if self.found.warm:
            Moments.of_vectors(solver.vectors).advise(self.found, self._sub, _SETTLED_COUNT)

    def _tighten(self, solver: LowRank) -> None:
        cutoff, best = self._cutoff, math.inf
        for batch, rounds in enumerate(_CUT_BATCHES if cutoff > -math.inf else _ROOT_BATCHES):
            if batch:
                solver.shake()
            limit = solver.update_pair_multipliers(rounds, _PENALTY_DECAY**batch, self._deadline)
            trial = solver.fork()
            done, estimate = self._converge_and_prove(trial)
            self.found.work += trial.work
            # Branch once the best multipliers could not close most of the gap, or a batch hardly helped.
            gap = estimate - cutoff
            if done or (gap < math.inf and (estimate - limit < 0.6 * gap or best - estimate < 0.25 * gap)):
                return
            best = estimate

    def _converge_and_prove(self, solver: LowRank) -> tuple[bool, float]:
        estimate = solver.converge(self._cutoff, self._deadline)
        self.found.rounds += 1
        quadratic, y = self._deadline.wait_for(solver.lagrangian, slow=self._slow)
        return self._prove(quadratic, y, estimate, Moments.of_vectors(solver.vectors).point), estimate

    def _prove(self, quadratic: Quadratic, y: Floats, estimate: float, point: Floats) -> bool:
        sub, cutoff, found = self._sub, self._cutoff, self.found
        certificate = certify_near(quadratic, y, estimate, point, cutoff, self._deadline)
        if certificate is None:
            return False
        found.sharpen(certificate.probe(cutoff, self._deadline))
        if found.value < cutoff:
            return True
        left = sub.n - found.fixed_count(sub.n, cutoff)
        if self._enumerate and left <= ENUMERABLE:
            listed = finish(sub, certificate, cutoff, _ENUMERATION_WORK, self._deadline)
            found.sharpen(listed)
            if listed.solution is not None or listed.value < math.inf:
                found.solution = listed.solution
                return True
        return left <= (1 - WORTH_REPEATING) * sub.n
