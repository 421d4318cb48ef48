"""A primal-dual interior-point method for the plain relaxation of a small node.

With the slabs' normals b_t as the rows of B, the relaxation and its dual are

    maximise  <C, X>             with  X_ii = 1,   b_t' X b_t + slack_t = r_t^2,   X psd,   slack >= 0
    minimise  sum(y) + g . r^2   with  Z = diag(y) + B' diag(g) B - C psd,   g >= 0

The method follows the central path ZX = mu I, g_t slack_t = mu, towards mu = 0. Z is always feasible, and
X becomes so on the way. The direction is the one known as HKM, with Mehrotra's corrector.

Every constraint has the form a_k' X a_k, where a_k is a unit vector or a normal. So the Newton system for
the change of (y, g) is an elementwise product of two small matrices:

    S_kl = (a_k' inv(Z) a_l) (a_k' X a_l),   plus slack_t / g_t on the slabs' diagonal.

In the kernel, n is the side of C, and m is the number of slabs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.runtime.arrays import Floats, Matrix
from qkpbb.runtime.jit import helper, kernel
from qkpbb.runtime.lapack import cholesky, invert, solve


@dataclass(frozen=True)
class InteriorPointParameters:
    """The start, the accuracy and the counted work of the method. Set by hand."""

    accuracy: float = 0.1  # it stops once the duality gap is this share of the distance to the cutoff

    # The first y is the sum of the sizes in its row of C, times a factor and plus a surplus.
    first_y_factor: float = 1.1
    first_y_surplus: float = 0.1
    first_x_divisor: float = 10  # the first X is the identity times its side over this, or at least 1

    # The counted work of a step, for n items: n^3 / cubic_work_divisor + work_per_entry n^2.
    cubic_work_divisor: float = 4
    work_per_entry: float = 20


PARAMETERS = InteriorPointParameters()

# These are compiled into the kernel. Set by hand.
_MAX_STEPS = 50
_PRUNING_DEPTH = 1e-7  # times n; so far below the cutoff, the certificate's margins leave the node pruned
_MIN_DUALITY_GAP = 1e-8  # times n
_MAX_INFEASIBILITY = 1e-2  # the share of the first X's infeasibility below which the duality gap is believed
_FIRST_CENTRING = 0.3  # mu, as a share of the mean complementarity
_MIN_CENTRING = 0.1
_SHARE_TO_BOUNDARY = 0.95  # a step takes at most this share of a slack
_LOOK_AHEAD = 1.05  # a step this many times as long must still leave X and Z positive definite
_BACKTRACKING = 0.7
_MIN_LENGTH = 1e-6
_NO_CUTOFF = -1e300  # a cutoff below it counts as none


class InteriorSolution(NamedTuple):
    """Where the method stopped."""

    y: Floats  # for the items, without the constant's
    g: Floats
    x: Matrix
    steps: int
    work: float


class _PrimalDual(NamedTuple):
    """A point of both problems, or a direction from it."""

    x: Matrix
    slacks: Floats
    duals: Floats  # y, and then g


class _NewtonWorkspace(NamedTuple):
    """What a step works out from its point, on the way to a direction."""

    inverse: Matrix  # inv(Z); between steps, the Cholesky factor of Z
    b_inverse: Matrix  # B inv(Z)
    b_x: Matrix  # B X
    b_dx: Matrix  # B dX
    system: Matrix  # the Cholesky factor of S
    predicted: Floats  # the predictor's change of the duals
    slack_terms: Floats  # the predictor's second-order terms, d(slack_t) d(g_t)
    product: Matrix  # dZ X, and in the corrector also the predictor's dZ dX
    scratch: Matrix


def solve_interior(objective: Quadratic, slabs: Slabs, cutoff: float) -> InteriorSolution:
    """Solve the relaxation until its bound is below the cutoff, or is known well enough not to be."""
    side = len(objective.matrix)
    row_sums = np.abs(objective.matrix).sum(axis=1)
    scale = float(row_sums.mean()) or 1.0

    # This y makes Z diagonally dominant, and so positive definite.
    first_y = PARAMETERS.first_y_factor * row_sums / scale + PARAMETERS.first_y_surplus
    duals = np.concatenate([first_y, np.ones(len(slabs.radii))])
    x = np.eye(side) * max(1, side / PARAMETERS.first_x_divisor)
    targets = np.concatenate([np.ones(side), slabs.solver_radii**2])

    scaled_cutoff = (cutoff - objective.offset) / scale
    c = objective.matrix / scale
    steps = _follow_path(c, slabs.normals, targets, duals, x, scaled_cutoff, PARAMETERS.accuracy)

    n = side - 1
    step_work = n**3 / PARAMETERS.cubic_work_divisor + PARAMETERS.work_per_entry * n**2
    return InteriorSolution(
        y=duals[:n] * scale, g=duals[side:] * scale, x=x, steps=steps, work=steps * step_work
    )


@helper
def _multiply(left: Matrix, right: Matrix, product: Matrix) -> None:
    """Set product = left @ right. As a helper, the call of BLAS is compiled only once."""
    np.dot(left, right, product)


@helper
def _dot_rows(first: Matrix, i: int, second: Matrix, j: int) -> float:
    """Return first[i] . second[j]."""
    total = 0.0
    for k in range(first.shape[1]):
        total += first[i, k] * second[j, k]
    return total


@helper
def _factor_z(c: Matrix, normals: Matrix, duals: Floats, change: Floats, length: float, z: Matrix) -> bool:
    """Build Z for duals + length change, and factor it. Return whether those duals are strictly feasible."""
    n = len(c)
    for i in range(n):
        for j in range(i + 1):
            z[i, j] = -c[i, j]
        z[i, i] += duals[i] + length * change[i]

    for t in range(len(normals)):
        g = duals[n + t] + length * change[n + t]
        if not g > 0:  # also if it is NaN
            return False
        for i in range(n):
            factor = g * normals[t, i]
            if factor != 0:
                for j in range(i + 1):
                    z[i, j] += factor * normals[t, j]
    return cholesky(z)


@helper
def _is_positive_definite(x: Matrix, dx: Matrix, length: float, scratch: Matrix) -> bool:
    """Return whether X + length dX is positive definite."""
    for i in range(len(x)):
        for j in range(i + 1):
            scratch[i, j] = x[i, j] + length * dx[i, j]
    return cholesky(scratch)


@helper
def _add_dz_times(change: Floats, normals: Matrix, matrix: Matrix, b_matrix: Matrix, out: Matrix) -> None:
    """Add dZ @ matrix to `out`, where dZ comes from this change of the duals, and b_matrix = B @ matrix."""
    n = len(matrix)
    for i in range(n):
        for j in range(n):
            out[i, j] += change[i] * matrix[i, j]
        for t in range(len(normals)):
            factor = change[n + t] * normals[t, i]
            if factor != 0:
                for j in range(n):
                    out[i, j] += factor * b_matrix[t, j]


@helper
def _set_dx(x: Matrix, inverse: Matrix, mu: float, product: Matrix, scratch: Matrix, dx: Matrix) -> None:
    """Set dX = mu inv(Z) - X - the symmetric part of inv(Z) @ product."""
    _multiply(inverse, product, scratch)
    for i in range(len(x)):
        for j in range(len(x)):
            dx[i, j] = mu * inverse[i, j] - x[i, j] - (scratch[i, j] + scratch[j, i]) / 2


@helper
def _value_and_gap(
    c: Matrix, normals: Matrix, targets: Floats, point: _PrimalDual, b_x: Matrix
) -> tuple[float, float]:
    """Return the dual's value, and the duality gap <Z, X> + g . slack."""
    x, slacks, duals = point
    n = len(c)
    value = 0.0
    gap = 0.0
    for i in range(n):
        value += duals[i]
        gap += duals[i] * x[i, i] - _dot_rows(c, i, x, i)
    for t in range(len(normals)):
        value += duals[n + t] * targets[n + t]
        gap += duals[n + t] * (_dot_rows(b_x, t, normals, t) + slacks[t])
    return value, gap


@helper
def _factor_system(normals: Matrix, point: _PrimalDual, space: _NewtonWorkspace) -> bool:
    """Build the lower triangle of S, and factor it. Return whether that succeeded."""
    x, slacks, duals = point
    system = space.system
    n = len(x)
    for i in range(n):
        for j in range(i + 1):
            system[i, j] = space.inverse[i, j] * x[i, j]
    for t in range(len(normals)):
        for j in range(n):
            system[n + t, j] = space.b_inverse[t, j] * space.b_x[t, j]
        for u in range(t + 1):
            system[n + t, n + u] = _dot_rows(space.b_inverse, t, normals, u) * _dot_rows(
                space.b_x, t, normals, u
            )
        system[n + t, n + t] += slacks[t] / duals[n + t]
    return cholesky(system)


@helper
def _predict(
    normals: Matrix, targets: Floats, point: _PrimalDual, dx: Matrix, space: _NewtonWorkspace
) -> None:
    """Work out the direction that aims at mu = 0, and leave its second-order terms for the corrector."""
    x, slacks, duals = point
    predicted = space.predicted
    n = len(x)
    for k in range(len(targets)):
        predicted[k] = -targets[k]
    solve(space.system, predicted)

    space.product.fill(0.0)
    _add_dz_times(predicted, normals, x, space.b_x, space.product)
    _set_dx(x, space.inverse, 0.0, space.product, space.scratch, dx)

    _multiply(normals, dx, space.b_dx)
    space.product.fill(0.0)
    _add_dz_times(predicted, normals, dx, space.b_dx, space.product)
    for t in range(len(normals)):
        space.slack_terms[t] = -slacks[t] * (1 + predicted[n + t] / duals[n + t]) * predicted[n + t]


@helper
def _correct(
    normals: Matrix,
    targets: Floats,
    point: _PrimalDual,
    mu: float,
    direction: _PrimalDual,
    space: _NewtonWorkspace,
) -> None:
    """Work out the direction that aims at mu, and that cancels the predictor's second-order terms.

    The system's right side is a_k' inv(Z) (mu I - dZ dX) a_k - target_k, and a like term for each slack.
    """
    x, slacks, duals = point
    dx, slack_changes, change = direction
    inverse = space.inverse
    product = space.product
    n = len(x)
    m = len(normals)

    for k in range(n + m):
        change[k] = -targets[k]
    for k in range(n):
        change[k] += mu * inverse[k, k]
        for i in range(n):
            change[i] -= inverse[k, i] * product[k, i]
        for t in range(m):
            change[n + t] += space.b_inverse[t, k] * (mu * normals[t, k] - _dot_rows(product, k, normals, t))
    for t in range(m):
        change[n + t] += (mu - space.slack_terms[t]) / duals[n + t]
    solve(space.system, change)

    _add_dz_times(change, normals, x, space.b_x, product)
    _set_dx(x, inverse, mu, product, space.scratch, dx)
    for t in range(m):
        slack_changes[t] = (mu - space.slack_terms[t] - slacks[t] * change[n + t]) / duals[n + t] - slacks[t]


@helper
def _primal_length(point: _PrimalDual, direction: _PrimalDual, scratch: Matrix) -> float:
    """Return a step length that keeps X and the slacks inside their cones, by backtracking."""
    length = 1.0
    for t in range(len(point.slacks)):
        if direction.slacks[t] < 0:
            length = min(length, -_SHARE_TO_BOUNDARY * point.slacks[t] / direction.slacks[t])
    while length > _MIN_LENGTH and not _is_positive_definite(
        point.x, direction.x, _LOOK_AHEAD * length, scratch
    ):
        length *= _BACKTRACKING
    return length


@helper
def _move(point: _PrimalDual, direction: _PrimalDual, primal_length: float, dual_length: float) -> None:
    """Move the point along the direction."""
    x, slacks, duals = point
    for i in range(len(x)):
        for j in range(len(x)):
            x[i, j] += primal_length * direction.x[i, j]
    for k in range(len(duals)):
        duals[k] += dual_length * direction.duals[k]
    for t in range(len(slacks)):
        slacks[t] += primal_length * direction.slacks[t]


@kernel
def _follow_path(
    c: Matrix, normals: Matrix, targets: Floats, duals: Floats, x: Matrix, cutoff: float, accuracy: float
) -> int:
    """Improve the duals and X in place, and return the number of steps.

    `targets` holds the constraints' right sides. If rounding makes a step fail, the last point stands.
    """
    n = len(c)
    m = len(normals)
    point = _PrimalDual(x, np.empty(m), duals)
    point.slacks.fill(x[0, 0])
    direction = _PrimalDual(np.empty((n, n)), np.empty(m), np.empty(n + m))
    space = _NewtonWorkspace(
        inverse=np.empty((n, n)),
        b_inverse=np.empty((m, n)),
        b_x=np.empty((m, n)),
        b_dx=np.empty((m, n)),
        system=np.empty((n + m, n + m)),
        predicted=np.empty(n + m),
        slack_terms=np.empty(m),
        product=np.empty((n, n)),
        scratch=np.empty((n, n)),
    )
    if not _factor_z(c, normals, duals, duals, 0.0, space.inverse):
        return 0

    centring = _FIRST_CENTRING
    infeasibility = 1.0
    for steps in range(_MAX_STEPS):
        invert(space.inverse)
        _multiply(normals, x, space.b_x)
        _multiply(normals, space.inverse, space.b_inverse)

        value, gap = _value_and_gap(c, normals, targets, point, space.b_x)
        tolerance = accuracy * (value - cutoff) if cutoff > _NO_CUTOFF else 0.0
        is_pruned = value < cutoff - _PRUNING_DEPTH * n
        has_converged = gap < max(tolerance, _MIN_DUALITY_GAP * n) and infeasibility < _MAX_INFEASIBILITY
        if is_pruned or has_converged or not _factor_system(normals, point, space):
            return steps

        mu = centring * gap / (n + m)
        _predict(normals, targets, point, direction.x, space)
        _correct(normals, targets, point, mu, direction, space)

        primal = _primal_length(point, direction, space.scratch)
        dual = 1.0
        change = direction.duals
        while dual > _MIN_LENGTH and not _factor_z(
            c, normals, duals, change, _LOOK_AHEAD * dual, space.inverse
        ):
            dual *= _BACKTRACKING
        shorter = min(primal, dual)
        if shorter <= _MIN_LENGTH or not _factor_z(c, normals, duals, change, dual, space.inverse):
            return steps

        _move(point, direction, primal, dual)
        infeasibility *= 1 - primal
        centring = max(_MIN_CENTRING, 1 - shorter)  # after a short step, aim nearer to the path
    return _MAX_STEPS
