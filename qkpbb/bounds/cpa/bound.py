"""`lp` and `cpaK`: the cutting-plane algorithm of Costa, Fampa and Lubke.

Solve LP-tilde, then in rounds add the cuts v'Yv >= 0 of the K most negative eigenvectors of
Y = [[1, x'], [x, X]]. They hold because Y = (1, x)(1, x)' for every solution. `lp` is K = 0.
"""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from qkpbb.bounds.cpa.lp import NodeLp
from qkpbb.bounds.cpa.model import Model
from qkpbb.bounds.cpa.separation import eigenvector_cuts, sparse_cuts
from qkpbb.bounds.protocol import Evaluation, check_core_size
from qkpbb.errors import InputError, check_number
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Matrix
from qkpbb.runtime.deadline import Deadline, DeadlinePassed

MAX_ITEMS = 1_000
_MAX_LP_PAIRS = 2_000_000
_SLOW_SIZE = 300  # from here on, building rows takes long enough to miss a deadline
_TAILING_ROUNDS = 50
_ROUNDS_BEFORE_DENSE_CUTS = 3
_ROUNDS_AHEAD = 2


@dataclass(frozen=True, kw_only=True)
class CpaOptions:
    """docs/bounds.md describes them."""

    cut_threshold: float = 1e-5
    root_rounds: int | None = None
    node_rounds: int = 10
    least_rounds: int = 1
    tailing: float = 1e-5
    cut_age: int = 3
    sparse_cuts: bool = True
    inherit_cuts: bool = True
    reuse_basis: bool = True

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        defaults = {field.name: field.default for field in fields(cls)}
        for name, value in options.items():
            if name not in defaults:
                raise InputError(f"unknown option {name!r}: CPA has {', '.join(defaults)}")
            check_number(name, value, 0, whole=not isinstance(defaults[name], float))
        return cls(**{name: value for name, value in options.items() if value is not None})


class CpaBound:
    def __init__(self, cuts_a_round: int, options: CpaOptions) -> None:
        self._cuts_a_round, self._options = cuts_a_round, options

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        if self._cuts_a_round:
            check_core_size(f"cpa{self._cuts_a_round}", sub.n, MAX_ITEMS)
        elif len(sub.pairs.profits) > 2 * _MAX_LP_PAIRS:
            check_core_size("lp", sub.n, math.isqrt(2 * _MAX_LP_PAIRS))
        found = Evaluation(value=math.inf, history=[])
        with suppress(DeadlinePassed):
            lp = deadline.wait_for(self._build, sub, warm, slow=sub.n > _SLOW_SIZE)
            self._cut(lp, found, cutoff, deadline, self._most_rounds(sub.n, warm is None, deadline))
            found.lp_iterations = lp.iterations
            found.work = 50_000.0 * lp.iterations
        return found

    def _build(self, sub: Subproblem, warm: Any) -> NodeLp:
        model = Model(sub, all_pairs=self._cuts_a_round > 0)
        return NodeLp(model, warm, self._options.inherit_cuts, self._options.reuse_basis)

    def _cut(
        self, lp: NodeLp, found: Evaluation, cutoff: float, deadline: Deadline, max_rounds: float
    ) -> None:
        options, n = self._options, lp.model.n
        assert found.history is not None
        while True:
            solved, z = lp.solve(deadline)
            found.sharpen(solved)
            found.history.append((time.perf_counter(), found.value))
            if z is None or found.value < cutoff:
                return
            found.point = z[:n].clip(0, 1)
            links, cuts = lp.missing_links(z), np.empty((0, n + 1))
            if self._cuts_a_round:
                values = [value for _, value in found.history]
                if found.rounds >= max_rounds or not self._is_promising(values, cutoff):
                    break
                moments = lp.model.moment_matrix(z)
                cuts = deadline.wait_for(self._separate, moments, values, cutoff, slow=n > _SLOW_SIZE)
                lp.drop_slack_rows(options.cut_age)
            if len(links) + len(cuts) == 0:
                break
            deadline.wait_for(lp.add, links, cuts, slow=n > _SLOW_SIZE)
            found.rounds += self._cuts_a_round > 0
            found.cuts += len(cuts)
        found.warm = lp.snapshot()

    def _separate(self, moments: Matrix, values: list[float], cutoff: float) -> Matrix:
        count, threshold = self._cuts_a_round, self._options.cut_threshold
        if not self._options.sparse_cuts or self._has_stalled(values, _ROUNDS_BEFORE_DENSE_CUTS):
            return eigenvector_cuts(moments, count, threshold)
        return sparse_cuts(moments, count, threshold, thin=cutoff > -math.inf)  # a tree wants quick LPs most

    def _most_rounds(self, n: int, is_root: bool, deadline: Deadline) -> float:
        if not is_root:
            return self._options.node_rounds
        if self._options.root_rounds is not None:
            return self._options.root_rounds
        return max(10, 200_000 // n**2) if deadline.remaining() == math.inf else math.inf

    def _is_promising(self, values: list[float], cutoff: float) -> bool:
        """In a tree, rounds go on while their pace would soon prune. With no cutoff, until they tail off."""
        if cutoff > -math.inf:
            if len(values) <= max(1, self._options.least_rounds):
                return True
            return _ROUNDS_AHEAD * (values[-2] - values[-1]) >= values[-1] - cutoff
        return not self._has_stalled(values, _TAILING_ROUNDS)

    def _has_stalled(self, values: list[float], rounds: int) -> bool:
        return len(values) > rounds and values[-1 - rounds] - values[-1] < self._options.tailing * abs(
            values[-1]
        )
