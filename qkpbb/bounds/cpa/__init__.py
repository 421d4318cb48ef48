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
from qkpbb.bounds.cpa.separation import eigenvector_cuts
from qkpbb.bounds.protocol import Evaluation, check_core_size
from qkpbb.deadline import Deadline, DeadlinePassed
from qkpbb.errors import InputError
from qkpbb.settings import check_number
from qkpbb.subproblem import Subproblem

MAX_ITEMS = 1_000
_MAX_LP_PAIRS = 2_000_000
_TAILING_ROUNDS = 10


@dataclass(frozen=True, kw_only=True)
class CpaOptions:
    """docs/bounds.md describes them."""

    cut_threshold: float = 1e-5
    root_rounds: int = 1000
    node_rounds: int = 10
    tailing: float = 1e-5
    cut_age: int = 3
    thin_cuts: bool = True
    inherit_cuts: bool = True
    reuse_basis: bool = True

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        defaults = {field.name: field.default for field in fields(cls)}
        for name, value in options.items():
            if name not in defaults or value is None:
                raise InputError(f"unknown option {name}={value!r}: CPA has {', '.join(defaults)}")
            check_number(name, value, 0, whole=isinstance(defaults[name], int))
        return cls(**options)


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
            lp = deadline.wait_for(self._build, sub, warm, slow=sub.n > 300)
            self._cut(
                lp, found, cutoff, deadline, self._options.node_rounds if warm else self._options.root_rounds
            )
            found.lp_iterations = lp.iterations
            found.work = 50_000.0 * lp.iterations
        return found

    def _build(self, sub: Subproblem, warm: Any) -> NodeLp:
        model = Model(sub, all_pairs=self._cuts_a_round > 0)
        return NodeLp(model, warm, self._options.inherit_cuts, self._options.reuse_basis)

    def _cut(self, lp: NodeLp, found: Evaluation, cutoff: float, deadline: Deadline, max_rounds: int) -> None:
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
                if found.rounds >= max_rounds or not self._is_promising(found, cutoff):
                    break
                moments = lp.model.moment_matrix(z)
                cuts = deadline.wait_for(
                    eigenvector_cuts,
                    moments,
                    self._cuts_a_round,
                    options.cut_threshold,
                    options.thin_cuts,
                    slow=n > 300,
                )
                lp.drop_slack_rows(options.cut_age)
            if len(links) + len(cuts) == 0:
                break
            deadline.wait_for(lp.add, links, cuts, slow=n > 300)
            found.rounds += len(cuts) > 0 or self._cuts_a_round > 0
            found.cuts += len(cuts)
        found.warm = lp.snapshot()

    def _is_promising(self, found: Evaluation, cutoff: float) -> bool:
        """In a tree, rounds go on while their pace would soon prune. With no cutoff, until they tail off."""
        values = [value for _, value in found.history or ()]
        if cutoff == -math.inf:
            gain = values[-1 - _TAILING_ROUNDS] - values[-1] if len(values) > _TAILING_ROUNDS else math.inf
            return gain >= self._options.tailing * abs(values[-1])
        import os

        W = int(os.environ.get("W", 2))
        if len(values) <= W:
            return True
        return (values[-1 - W] - values[-1]) / W * float(os.environ.get("PAT", 5)) >= values[-1] - cutoff
