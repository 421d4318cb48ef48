"""`hrw`: the semidefinite bound of Helmberg, Rendl and Weismantel, through cvxpy and SCS.

Every solution has x_i (c - w . x) >= 0. In signs that is (s_i + s_n)(h . s) >= 0, with h = (-w, 2c - sum w).
SCS finds multipliers u >= 0 for these and y for s_i^2 = 1, from the dual problem

    min sum(y)  with  Z = diag(y) - C - sum_i u_i sym((e_i + e_n) h') psd.

SCS sees T'ZT, where s = Tt centres and scales the signs for a knapsack this full; at small capacities it
crawls otherwise. Its answer is approximate, so the bound and the fixings come from a certificate.
"""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np

from qkpbb.bounds.hrw import scs_process
from qkpbb.bounds.protocol import Evaluation, check_core_size
from qkpbb.bounds.sdp.certificate.cholesky import certify_near, certify_shifted
from qkpbb.bounds.sdp.model import Moments, Quadratic
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Matrix
from qkpbb.runtime.deadline import Deadline, DeadlinePassed

MAX_ITEMS = 1_000
_SLOW_SIZE = 80
_SCS_SOLVED = 1
# SCS steps before each certificate. A restart costs SCS its acceleration, so a long solve has few.
_NODE_BATCHES, _ROOT_BATCHES = [50] * 20, [250, 1000, 2000, *[4000] * 20]
_ACCURACY = 1e-8  # asked of SCS; the certificate usually says "enough" first
_ROOT_TOLERANCE = 1e-5


@dataclass(frozen=True, slots=True)
class _Iterate:
    """Where SCS stands, in signs and in units of profit."""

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
        self.objective, self.shift = cp.Parameter((n + 1, n + 1)), cp.Parameter()
        self.room, self.last_room = cp.Parameter((1, n + 1)), cp.Parameter(n + 1)
        unknowns = cp.Variable(2 * n + 1)
        y, u = unknowns[: n + 1], unknowns[n + 1 :]
        last_row = cp.sum(u) * self.last_room - 2 * self.shift * cp.hstack([y[:n], np.zeros(1)])
        product = cp.vstack(
            [cp.reshape(u, (n, 1), order="F") @ self.room, cp.reshape(last_row, (1, n + 1), order="F")]
        )
        slack = cp.diag(y) - self.objective - (product + product.T) / 2
        self.problem = cp.Problem(cp.Minimize(cp.sum(y)), [u >= 0, slack >> 0])


class HrwBound:
    def __init__(self) -> None:
        self._programs = lru_cache(maxsize=_SLOW_SIZE)(_Program)
        scs_process.start().ask(None)  # now, so that no solve is timed waiting for it

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        check_core_size("hrw", sub.n, MAX_ITEMS)
        found, is_slow = Evaluation(value=math.inf, history=[], converged=False), sub.n > _SLOW_SIZE
        with suppress(DeadlinePassed, scs_process.ScsFailed, np.linalg.LinAlgError):
            node = deadline.wait_for(
                _Node, sub, _Program if is_slow else self._programs, deadline, slow=is_slow
            )
            node.solve(found, cutoff, warm)
        return found


class _Node:
    def __init__(self, sub: Subproblem, program_for: Any, deadline: Deadline) -> None:
        n, total = sub.n, int(sub.weights.sum())
        self._sub, self._deadline, self._objective = sub, deadline, Quadratic.objective(sub)
        self._mean = min(max(2 * sub.capacity / max(1, total) - 1, -0.95), 0.95)
        self._spread = math.sqrt(1 - self._mean**2)
        self._t = np.diag(np.append(np.full(n, self._spread), 1))
        self._t[:n, n] = self._mean
        self._room = np.append(-sub.weights.astype(np.float64), 2 * sub.capacity - total)
        self._room /= np.linalg.norm(self._room @ self._t) or 1.0
        objective = self._t.T @ self._objective.matrix @ self._t
        self._corner, objective[n, n] = objective[n, n], 0
        self._scale = 0.3 * float(np.abs(objective).sum()) / n or 1.0
        # SCS packs a symmetric matrix as its lower triangle by columns, off the diagonal times sqrt(2).
        self._packed = np.triu_indices(n + 1)
        self._stretch = np.where(self._packed[0] == self._packed[1], 1, math.sqrt(2))
        program, room = program_for(n), self._room @ self._t
        program.objective.value, program.shift.value = objective / self._scale, self._mean / self._spread
        program.room.value, program.last_room.value = room[None], room * (1 + self._mean) / self._spread
        self._data = program.problem.get_problem_data(cp.SCS)[0]

    def solve(self, found: Evaluation, cutoff: float, iterate: _Iterate | None) -> None:
        """Run SCS in batches, until the bound prunes or is sharp next to its distance from the cutoff."""
        in_tree = cutoff > -math.inf
        assert found.history is not None
        for steps in _NODE_BATCHES if in_tree else _ROOT_BATCHES:
            iterate, is_solved = self._run(iterate, steps)
            if iterate is None:
                return
            found.rounds += 1
            primal = self._objective.offset + float((self._objective.matrix * iterate.x).sum())
            found.work += 100.0 * steps * self._sub.n**2
            found.warm, found.point = iterate, Moments.of_matrix(iterate.x).point
            quadratic, estimate = self._lagrangian(iterate.u), self._objective.offset + float(iterate.y.sum())
            lowest = (
                np.linalg.eigvalsh(self._t.T @ (np.diag(iterate.y) - quadratic.matrix) @ self._t)[0]
                / self._spread**2
            )
            y = iterate.y[:-1] + max(0.0, -lowest)
            certificate = certify_shifted(quadratic, y, 1e-3 * abs(lowest), self._deadline)
            if certificate:
                found.value = min(found.value, certificate.peak)
                found.history.append((time.perf_counter(), found.value))
                self._deadline.report(self._sub, proven=found.value)
            if found.value < cutoff:
                return
            doubt = max(abs(found.value - estimate), abs(found.value - primal))
            if is_solved or doubt < (
                0.3 * (estimate - cutoff) if in_tree else _ROOT_TOLERANCE * abs(estimate)
            ):
                found.converged = True
                break
        if in_tree and certificate and found.point is not None:
            probing = certify_near(quadratic, y, certificate.peak, found.point, cutoff, self._deadline)
            if probing:
                found.sharpen(probing.probe(cutoff, self._deadline))

    def _lagrangian(self, u: Floats) -> Quadratic:
        u = np.maximum(u, 0)
        product = np.outer(np.append(u, u.sum()), self._room)
        matrix = self._objective.matrix + (product + product.T) / 2
        return Quadratic(
            self._objective.offset, matrix, self._objective.magnitude + 2 * np.abs(product).sum()
        )

    def _run(self, start: _Iterate | None, steps: int) -> tuple[_Iterate | None, bool]:
        n = self._sub.n
        options = {"max_iters": steps, "eps_abs": _ACCURACY, "eps_rel": _ACCURACY, "scale": 0.3}
        data = {name: self._data[name] for name in "Abc"}
        if math.isfinite(self._deadline.remaining()):
            options["time_limit_secs"] = max(0.01, 0.9 * self._deadline.remaining())
        if start:
            data, options["scale"] = data | self._to_scs(start), start.step_scale
        is_slow = n > _SLOW_SIZE or steps > _NODE_BATCHES[0]
        answer = scs_process.solve(data, {"l": n, "s": [n + 1]}, options, self._deadline, is_slow)
        return self._from_scs(answer), answer["info"]["status_val"] == _SCS_SOLVED

    def _from_scs(self, answer: Any) -> _Iterate | None:
        n = self._sub.n
        x = np.empty((n + 1, n + 1))
        x[self._packed] = x.T[self._packed] = answer["y"][n:] / self._stretch
        if not (np.isfinite(answer["x"]).all() and np.isfinite(x).all() and x[n, n] > 0):
            return None
        y, u = answer["x"][: n + 1] * self._scale, answer["x"][n + 1 :] * self._scale / self._spread
        y[:n] /= self._spread**2
        y[n] += self._corner - self._mean**2 * y[:n].sum()
        return _Iterate(
            self._sub.items, y, u, answer["y"][:n], self._t @ x @ self._t.T, answer["info"]["scale"]
        )

    def _to_scs(self, start: _Iterate) -> dict[str, Floats]:
        """The start may be an ancestor's."""
        kept = np.searchsorted(start.items, self._sub.items)
        rows = np.append(kept, len(start.items))
        y, u, x = start.y[rows], start.u[kept], start.x[np.ix_(rows, rows)]
        if len(rows) < len(start.y):  # give the last y the value at which the old X has no gap
            y[-1] = (self._lagrangian(u).matrix * x).sum() - y[:-1].sum()
        last = y[-1] - self._corner + self._mean**2 * y[:-1].sum()
        multipliers = np.concatenate([y[:-1] * self._spread**2, [last], u * self._spread]) / self._scale
        centred = np.linalg.solve(self._t, np.linalg.solve(self._t, x).T)
        return {
            "x": multipliers,
            "y": np.append(start.slacks[kept], centred[self._packed] * self._stretch),
            "s": self._data["b"] - self._data["A"] @ multipliers,
        }
