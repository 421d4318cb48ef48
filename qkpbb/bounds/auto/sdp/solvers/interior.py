"""A primal-dual interior-point method for the slab relaxation of small and middling nodes.

    max <C, X>  with  diag(X) = 1,  b_t' X b_t + room_t = r_t,  X psd,  room >= 0
    min sum(y) + g . r  with  Z = diag(y) + sum_t g_t b_t b_t' - C psd,  g >= 0

Every constraint has rank one, so the Newton system is an elementwise product of two small matrices.
`duals` holds y and then g. The direction is HKM's, with Mehrotra's corrector.
"""

import numpy as np

from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.runtime.arrays import Floats, Matrix
from qkpbb.runtime.jit import helper, kernel
from qkpbb.runtime.lapack import cholesky, invert, solve

_MAX_STEPS = 50


def solve_interior(
    objective: Quadratic, slabs: Slabs, cutoff: float, tolerance: float
) -> tuple[Floats, Floats, Matrix, int]:
    """The items' y, the slabs' g, X and the steps taken.

    It stops below the cutoff, or once the duality gap is `tolerance` of the distance to the cutoff.
    """
    size = len(objective.matrix)
    row_sums = np.abs(objective.matrix).sum(axis=1)
    scale = float(row_sums.mean()) or 1.0
    duals = np.concatenate([1.1 * row_sums / scale + 0.1, np.ones(len(slabs.radii))])
    targets = np.concatenate([np.ones(size), slabs.roomy_radii**2])
    x = np.eye(size) * max(1, size / 10)
    goal = (cutoff - objective.offset) / scale
    steps = _follow_path(objective.matrix / scale, slabs.normals, targets, duals, x, goal, tolerance)
    return duals[: size - 1] * scale, duals[size:] * scale, x, steps


@helper
def _times(normals: Matrix, matrix: Matrix, product: Matrix) -> None:
    """product = normals @ matrix, for a symmetric matrix."""
    np.dot(normals, matrix, product)


@helper
def _inner(first: Matrix, i: int, second: Matrix, j: int) -> float:
    total = 0.0
    for k in range(first.shape[1]):
        total += first[i, k] * second[j, k]
    return total


@helper
def _factor_dual(c: Matrix, normals: Matrix, duals: Floats, step: Floats, length: float, z: Matrix) -> bool:
    """Build Z afresh for duals + length * step, and factor it."""
    n = len(c)
    for i in range(n):
        for j in range(i + 1):
            z[i, j] = -c[i, j]
        z[i, i] += duals[i] + length * step[i]
    for t in range(len(normals)):
        g = duals[n + t] + length * step[n + t]
        if not g > 0:
            return False
        for i in range(n):
            factor = g * normals[t, i]
            if factor != 0:
                for j in range(i + 1):
                    z[i, j] += factor * normals[t, j]
    return cholesky(z)


@helper
def _factor_primal(x: Matrix, step: Matrix, length: float, scratch: Matrix) -> bool:
    for i in range(len(x)):
        for j in range(i + 1):
            scratch[i, j] = x[i, j] + length * step[i, j]
    return cholesky(scratch)


@helper
def _add_step_times(step: Floats, normals: Matrix, matrix: Matrix, along: Matrix, out: Matrix) -> None:
    """out += dZ @ matrix, where along = normals @ matrix."""
    n = len(matrix)
    for i in range(n):
        for j in range(n):
            out[i, j] += step[i] * matrix[i, j]
        for t in range(len(normals)):
            factor = step[n + t] * normals[t, i]
            if factor != 0:
                for j in range(n):
                    out[i, j] += factor * along[t, j]


@helper
def _primal_step(x: Matrix, inverse: Matrix, mu: float, push: Matrix, scratch: Matrix, dx: Matrix) -> None:
    """dX = mu inv(Z) - X - the symmetric part of inv(Z) @ push."""
    np.dot(inverse, push, scratch)
    for i in range(len(x)):
        for j in range(len(x)):
            dx[i, j] = mu * inverse[i, j] - x[i, j] - (scratch[i, j] + scratch[j, i]) / 2


@kernel
def _follow_path(
    c: Matrix, normals: Matrix, targets: Floats, duals: Floats, x: Matrix, cutoff: float, tolerance: float
) -> int:
    n, m = len(c), len(normals)
    inverse, dx, push, scratch = np.empty((n, n)), np.empty((n, n)), np.empty((n, n)), np.empty((n, n))
    along_x, along_inverse, along_dx = np.empty((m, n)), np.empty((m, n)), np.empty((m, n))
    system, guess, step = np.empty((n + m, n + m)), np.empty(n + m), np.empty(n + m)
    room, room_step, room_push = np.empty(m), np.empty(m), np.empty(m)
    room.fill(x[0, 0])
    if not _factor_dual(c, normals, duals, duals, 0.0, inverse):
        return 0
    centring, infeasibility = 0.3, 1.0
    for steps in range(_MAX_STEPS):
        invert(inverse)
        _times(normals, x, along_x)
        _times(normals, inverse, along_inverse)
        value = gap = 0.0
        for i in range(n):
            value += duals[i]
            gap += duals[i] * x[i, i] - _inner(c, i, x, i)
        for t in range(m):
            value += duals[n + t] * targets[n + t]
            gap += duals[n + t] * (_inner(along_x, t, normals, t) + room[t])
        enough = tolerance * (value - cutoff) if cutoff > -1e300 else 0.0
        if value < cutoff - 1e-7 * n or (gap < max(enough, 1e-8 * n) and infeasibility < 1e-2):
            return steps
        mu = centring * gap / (n + m)

        for i in range(n):
            for j in range(i + 1):
                system[i, j] = inverse[i, j] * x[i, j]
        for t in range(m):
            for j in range(n):
                system[n + t, j] = along_inverse[t, j] * along_x[t, j]
            for u in range(t + 1):
                system[n + t, n + u] = _inner(along_inverse, t, normals, u) * _inner(along_x, t, normals, u)
            system[n + t, n + t] += room[t] / duals[n + t]
        if not cholesky(system):
            return steps

        # Predictor: the step that aims at a gap of 0.
        for i in range(n + m):
            guess[i] = -targets[i]
        solve(system, guess)
        push.fill(0.0)
        _add_step_times(guess, normals, x, along_x, push)
        _primal_step(x, inverse, 0.0, push, scratch, dx)

        # Corrector: aim at mu, and cancel the predictor's second-order term dZ @ dX.
        _times(normals, dx, along_dx)
        push.fill(0.0)
        _add_step_times(guess, normals, dx, along_dx, push)
        for i in range(n + m):
            step[i] = -targets[i]
        for k in range(n):
            step[k] += mu * inverse[k, k]
            for i in range(n):
                step[i] -= inverse[k, i] * push[k, i]
            for t in range(m):
                step[n + t] += along_inverse[t, k] * (mu * normals[t, k] - _inner(push, k, normals, t))
        for t in range(m):
            room_push[t] = -room[t] * (1 + guess[n + t] / duals[n + t]) * guess[n + t]
            step[n + t] += (mu - room_push[t]) / duals[n + t]
        solve(system, step)
        _add_step_times(step, normals, x, along_x, push)
        _primal_step(x, inverse, mu, push, scratch, dx)

        primal = dual = 1.0
        for t in range(m):
            room_step[t] = (mu - room_push[t] - room[t] * step[n + t]) / duals[n + t] - room[t]
            if room_step[t] < 0:
                primal = min(primal, -0.95 * room[t] / room_step[t])
        while primal > 1e-6 and not _factor_primal(x, dx, 1.05 * primal, scratch):
            primal *= 0.7
        while dual > 1e-6 and not _factor_dual(c, normals, duals, step, 1.05 * dual, inverse):
            dual *= 0.7
        if min(primal, dual) <= 1e-6 or not _factor_dual(c, normals, duals, step, dual, inverse):
            return steps
        for i in range(n):
            for j in range(n):
                x[i, j] += primal * dx[i, j]
        for i in range(n + m):
            duals[i] += dual * step[i]
        for t in range(m):
            room[t] += primal * room_step[t]
        infeasibility *= 1 - primal
        centring = max(0.1, 1 - min(primal, dual))
    return _MAX_STEPS
