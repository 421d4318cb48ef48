"""The one place where multipliers of a semidefinite relaxation become a proof.

Let a quadratic be at least the objective on every solution. Since s_i^2 = 1, subtracting y_i (s_i^2 - 1)
changes nothing. If that makes it strictly concave, with Hessian -2H, then every solution has

    value <= peak - (s - centre)' H (s - centre).

Nothing is trusted: H is rebuilt from the multipliers and factored here, and the margins follow the
backward error bounds of the Cholesky factorisation and of triangular solves.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.arrays import EPSILON, Floats, Matrix
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.jit import kernel
from qkpbb.runtime.lapack import cholesky, invert_triangle

SLOW_SIZE = 1500  # from here on a factorisation takes long enough to miss a deadline
_ESCALATION, _BISECTIONS = 4, 2  # a shift that fails grows by this factor, and is then narrowed so often
_SLACK = 1e-6  # the share of each loss given up to cover an error in the centre


@dataclass(slots=True)
class Certificate:
    peak: float
    centre: Floats
    shift: float
    _factor: Matrix
    _trace: float
    _inflation: float = 0.0  # once it is set, `_factor` is inverted

    def _inverse_factor(self, deadline: Deadline) -> tuple[Matrix, float]:
        """W and c, for which c W'W is no smaller than the inverse of H: its losses are never too large."""
        if not self._inflation:
            n = len(self.centre)
            deadline.wait_for(_invert_factor, self._factor, slow=n > SLOW_SIZE)
            error = 8 * (n + 2) * EPSILON * math.sqrt(self._trace * np.vdot(self._factor, self._factor))
            self._inflation = (1 + 2 * _SLACK) / (1 - error) ** 2 if error < 0.5 else math.inf
        return self._factor, self._inflation

    def inverse(self, deadline: Deadline) -> Matrix:
        """A matrix no smaller than the inverse of H."""
        factor, inflation = self._inverse_factor(deadline)
        with np.errstate(invalid="ignore"):
            matrix = inflation * (factor.T @ factor)
        matrix.flat[:: len(matrix) + 1] *= 1 + 4 * (len(matrix) + 2) ** 2 * EPSILON
        return matrix

    def probe(self, cutoff: float, deadline: Deadline) -> Evaluation:
        """Where a . s is off a . centre by d, at least d^2 / (a' inv(H) a) of the peak is lost."""
        evaluation = Evaluation(value=self.peak, work=len(self.centre) ** 3 / 25 + 30 * len(self.centre) ** 2)
        if self.peak < cutoff:
            return evaluation
        factor, inflation = self._inverse_factor(deadline)
        spreads = inflation * np.einsum("ij,ij->j", factor, factor)
        if not np.isfinite(spreads).all():
            return evaluation
        evaluation.if_zero = self.peak - (1 + self.centre) ** 2 / spreads
        evaluation.if_one = self.peak - (1 - self.centre) ** 2 / spreads
        evaluation.value = float(np.maximum(evaluation.if_zero, evaluation.if_one).min())
        if math.isfinite(cutoff):
            count = (len(spreads) + self.centre.sum()) / 2
            sums, rounding = factor.sum(axis=1), 4 * (len(spreads) + 2) ** 2 * EPSILON * spreads.sum()
            reach = math.sqrt((self.peak - cutoff) * (inflation * (sums @ sums) + rounding)) / 2 + 1e-6
            evaluation.count_range = math.ceil(count - reach), math.floor(count + reach)
        return evaluation


def certify(quadratic: Quadratic, y: Floats, shift: float, deadline: Deadline) -> Certificate | None:
    """The certificate for the multipliers y + shift. None if they do not make the quadratic concave."""
    n, y = len(y), y + shift
    factor = -quadratic.matrix[:n, :n]
    factor.flat[:: n + 1] += y
    diagonal = factor.diagonal().copy()
    if not deadline.wait_for(_factor, factor, slow=n > SLOW_SIZE):
        return None
    half = solve_triangular(factor, quadratic.matrix[n, :n], lower=True, check_finite=False)
    centre = solve_triangular(factor, half, lower=True, trans="T", check_finite=False)
    rise, lengths = float(half @ half), np.sqrt(diagonal)
    gamma = (n + 8) * EPSILON
    factoring = gamma * (lengths.sum() + math.sqrt(rise)) ** 2
    building = gamma * (quadratic.magnitude + np.abs(y).sum()) + 8 * EPSILON * abs(quadratic.offset)
    centring = (gamma * float(lengths @ (1 + np.abs(centre)))) ** 2 / _SLACK
    peak = quadratic.offset + quadratic.matrix[n, n] + y.sum() + rise + factoring + building + centring
    return (
        Certificate(float(peak), centre, shift, factor, float(diagonal.sum()))
        if math.isfinite(peak)
        else None
    )


def certify_shifted(quadratic: Quadratic, y: Floats, shift: float, deadline: Deadline) -> Certificate | None:
    """Raise all of y by `shift`, and then by more, until there is a certificate."""
    if not (math.isfinite(shift) and np.isfinite(y).all()):
        return None
    shift = max(shift, 1e-13 * quadratic.magnitude / len(y), 1e-150)
    for _ in range(30):
        if certificate := certify(quadratic, y, shift, deadline):
            return certificate
        shift *= _ESCALATION
    return None


def certify_near(
    quadratic: Quadratic, y: Floats, estimate: float, point: Floats, cutoff: float, deadline: Deadline
) -> Certificate | None:
    """Certify multipliers whose bound should be near `estimate`, with the shift that proves the most.

    A shift raises the peak, by about the point's spread for each unit. It also hides errors in y, and
    adds the curvature that probing lives on. So a part of the distance to the cutoff is spent on it.
    """
    distance = abs(estimate - cutoff) if cutoff > -math.inf else 1e-7 * quadratic.magnitude
    budget = distance * (0.5 if estimate < cutoff else 0.1)
    shift = budget / (float(4 * point @ (1 - point)) + 0.03 * len(y) + 0.5)
    best = certify_shifted(quadratic, y, shift, deadline)
    too_low = best.shift / _ESCALATION if best and best.shift > 1.5 * shift else 0
    for _ in range(_BISECTIONS if too_low else 0):  # the least shift that will do lies between
        assert best
        if best.peak < cutoff or best.peak - estimate <= 2 * budget:
            break
        closer = certify(quadratic, y, middle := math.sqrt(too_low * best.shift), deadline)
        best, too_low = (closer, too_low) if closer and closer.peak < best.peak else (best, middle)
    for _ in range(0 if too_low else 3):
        if best is None or best.peak - estimate <= 2 * budget:
            break
        shift *= (1.2 * budget / (best.peak - estimate)) ** 0.75
        closer = certify(quadratic, y, shift, deadline)
        if closer is None or closer.peak >= best.peak:
            break
        best = closer
    return best


@kernel
def _factor(matrix: Matrix) -> bool:
    return cholesky(matrix)


@kernel
def _invert_factor(factor: Matrix) -> None:
    invert_triangle(factor)
