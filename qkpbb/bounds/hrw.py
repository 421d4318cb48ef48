"""`hrw`: the semidefinite bound of Helmberg, Rendl and Weismantel, through cvxpy and SCS.

Every solution has x_i (c - w . x) >= 0. In signs that is (s_i + s_n)(h . s) >= 0, with h = (-w, 2c - sum w).
SCS finds multipliers u >= 0 for these and y for s_i^2 = 1, from the dual problem

    min sum(y)  with  diag(y) - C - sum_i u_i sym((e_i + e_n) h') psd.

Its answer is only approximate, so the bound and the fixings come from a certificate for u and y.
"""

import io
import math
import signal
import time
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np

from qkpbb.arrays import Floats, Indices, Matrix
from qkpbb.bounds.protocol import Evaluation, check_core_size
from qkpbb.bounds.sdp.certificate import certify_near, certify_shifted
from qkpbb.bounds.sdp.model import Moments, Quadratic
from qkpbb.deadline import Deadline, DeadlinePassed
from qkpbb.subproblem import Subproblem

MAX_ITEMS = 1_000
_SLOW_SIZE = 80
_SCS_INTERRUPTED = -5
_SCS_SOLVED = 1
import os

_NODE_STEPS, _NODE_BATCHES, _NODE_ACCURACY = (
    int(os.environ.get("HS", 100)),
    int(os.environ.get("HB", 10)),
    1e-5,
)
_ROOT_STEPS, _ROOT_BATCHES, _ROOT_ACCURACY = 500, 200, 2e-7


@dataclass(frozen=True, slots=True)
class _Start:
    """SCS's last iterate, with y and u in units of profit."""

    items: Indices
    y: Floats
    u: Floats
    slacks: Floats
    x: Matrix
    step_scale: float

    @property
    def nbytes(self) -> int:
        return self.x.nbytes


class _Program:
    """The cvxpy model for one size. Its data are parameters, so it is compiled only once."""

    def __init__(self, n: int) -> None:
        self.objective, self.room = cp.Parameter((n + 1, n + 1)), cp.Parameter((1, n + 1))
        unknowns = cp.Variable(2 * n + 1)
        y, u = unknowns[: n + 1], unknowns[n + 1 :]
        product = cp.reshape(cp.hstack([u, cp.sum(u, keepdims=True)]), (n + 1, 1), order="F") @ self.room
        slack = cp.diag(y) - self.objective - (product + product.T) / 2
        self.problem = cp.Problem(cp.Minimize(cp.sum(y)), [u >= 0, slack >> 0])


class HrwBound:
    def __init__(self) -> None:
        self._programs = lru_cache(maxsize=64)(_Program)

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        check_core_size("hrw", sub.n, MAX_ITEMS)
        found = Evaluation(value=math.inf, history=[])
        with suppress(DeadlinePassed, cp.SolverError, np.linalg.LinAlgError):
            _Node(sub, self._programs if sub.n <= _SLOW_SIZE else _Program, deadline).solve(
                found, cutoff, warm
            )
        return found


class _Node:
    def __init__(self, sub: Subproblem, program_for: Any, deadline: Deadline) -> None:
        self._sub, self._deadline, self._slow = sub, deadline, sub.n > _SLOW_SIZE
        self._objective = Quadratic.objective(sub)
        self._scale = self._objective.magnitude / (8 * sub.n) or 1.0
        room = np.append(-sub.weights.astype(np.float64), 2 * sub.capacity - int(sub.weights.sum()))
        self._room = room / (np.linalg.norm(room) or 1.0)
        # SCS packs a symmetric matrix as its lower triangle by columns, off the diagonal times sqrt(2).
        self._packed = np.triu_indices(sub.n + 1)
        self._stretch = np.where(self._packed[0] == self._packed[1], 1, math.sqrt(2))
        program = program_for(sub.n)
        program.objective.value, program.room.value = self._objective.matrix / self._scale, self._room[None]
        self._data, self._chain, _ = deadline.wait_for(
            program.problem.get_problem_data, cp.SCS, slow=self._slow
        )

    def solve(self, found: Evaluation, cutoff: float, start: _Start | None) -> None:
        """Run SCS in batches, until the bound prunes or is sharp next to its distance from the cutoff."""
        in_tree = cutoff > -math.inf
        steps, batches, accuracy = (
            (_NODE_STEPS, _NODE_BATCHES, _NODE_ACCURACY)
            if in_tree
            else (_ROOT_STEPS, _ROOT_BATCHES, _ROOT_ACCURACY)
        )
        assert found.history is not None
        for _ in range(batches):
            start, solved = self._run(start, steps, accuracy)
            if start is None:
                return
            found.rounds += 1
            found.work += 100.0 * steps * self._sub.n**2
            found.warm, found.point = start, Moments.of_matrix(start.x).point
            quadratic, y = self._lagrangian(start.u), start.y[:-1]
            estimate = self._objective.offset + float(start.y.sum())
            lowest = np.linalg.eigvalsh(np.diag(start.y) - quadratic.matrix)[0]
            y = y + max(0.0, -lowest)
            certificate = certify_shifted(quadratic, y, 1e-3 * abs(lowest), self._deadline)
            if certificate:
                found.value = min(found.value, certificate.peak)
                found.history.append((time.perf_counter(), found.value))
            if found.value < cutoff:
                return
            if solved or (in_tree and abs(found.value - estimate) < 0.3 * (estimate - cutoff)):
                break
        if in_tree and certificate and found.point is not None:
            probing = certify_near(quadratic, y, certificate.peak, found.point, cutoff, self._deadline)
            if probing:
                found.sharpen(probing.probe(cutoff, self._deadline))
                found.count_range = None  # of no use to this bound

    def _lagrangian(self, u: Floats) -> Quadratic:
        u = np.maximum(u, 0)
        product = np.outer(np.append(u, u.sum()), self._room)
        matrix = self._objective.matrix + (product + product.T) / 2
        return Quadratic(
            self._objective.offset, matrix, self._objective.magnitude + 2 * np.abs(product).sum()
        )

    def _run(self, start: _Start | None, steps: int, accuracy: float) -> tuple[_Start | None, bool]:
        options = {"max_iters": steps, "eps_abs": accuracy, "eps_rel": accuracy}
        if math.isfinite(self._deadline.remaining()):
            options["time_limit_secs"] = max(0.01, 0.9 * self._deadline.remaining())
        iterates = {}
        if start:
            iterates[cp.SCS], options["scale"] = self._iterate_from(start), start.step_scale
        with redirect_stdout(io.StringIO()):  # SCS prints its failures
            answer = self._deadline.wait_for(
                self._chain.solver.solve_via_data, self._data, True, False, options, iterates, slow=self._slow
            )
        status, n = answer["info"]["status_val"], self._sub.n
        if status == _SCS_INTERRUPTED:  # SCS takes Ctrl-C for itself
            signal.raise_signal(signal.SIGINT)
        x = np.empty((n + 1, n + 1))
        x[self._packed] = x.T[self._packed] = answer["y"][n:] / self._stretch
        multipliers = answer["x"] * self._scale
        if not (np.isfinite(multipliers).all() and np.isfinite(x).all() and x[-1, -1] > 0):
            return None, False
        y, u = multipliers[: n + 1], multipliers[n + 1 :]
        return _Start(
            self._sub.items, y, u, answer["y"][:n], x, answer["info"]["scale"]
        ), status == _SCS_SOLVED

    def _iterate_from(self, start: _Start) -> dict[str, Floats]:
        kept = np.searchsorted(start.items, self._sub.items)
        rows = np.append(kept, len(start.items))
        y, u = start.y[rows], start.u[kept]
        if len(rows) < len(start.y):  # give the last y the value at which the gap is 0 for the old X
            x = start.x[np.ix_(rows, rows)]
            y[-1] = (self._lagrangian(u).matrix * x).sum() - y[:-1].sum()
        multipliers = np.append(y, u) / self._scale
        return {
            "x": multipliers,
            "y": np.append(start.slacks[kept], start.x[np.ix_(rows, rows)][self._packed] * self._stretch),
            "s": self._data["b"] - self._data["A"] @ multipliers,
        }
