"""The one place where the multipliers of a semidefinite relaxation become a proof.

Let offset + s'Ms be at least the value of every solution. Since s_i^2 = 1, subtracting y_i (s_i^2 - 1)
changes nothing. Split off the constant sign s_n, and write

    H = diag(y) - M[:n, :n],   b = M[n, :n].

If H has a Cholesky factorisation LL', the quadratic is concave, and completing the square gives

    value <= peak - (s - centre)' H (s - centre)

    centre = inv(H) b
    peak = offset + M_nn + sum(y) + |inv(L) b|^2

So the peak is a bound. The same factor probes: for any vector a, the inequality of Cauchy and Schwarz gives

    (s - centre)' H (s - centre) >= (a . s - a . centre)^2 / (a' inv(H) a).

With a unit vector for a, that bounds the solutions with and without an item. With a = (1, ..., 1) it
bounds the item count.

Nothing is trusted: H is rebuilt from the multipliers and factored here. The margins follow the backward
error bounds of the Cholesky factorisation and of triangular solves, which hold for any order of adding.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dtrsv

from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.arrays import EPSILON, Floats, Matrix
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.jit import kernel
from qkpbb.runtime.lapack import cholesky, invert_triangle

# The share of each loss that is given up to cover an error in the centre. See `_margins`.
_LOSS_GIVEN_UP = 1e-6
# In items. It covers the rounding in the ends of the count's range, before they are made whole numbers.
_COUNT_MARGIN = 1e-6
# A shift starts from at least this, so that it can grow by multiplying even if all profits are 0.
_TINY_SHIFT = 1e-150


@dataclass(frozen=True)
class CertificateParameters:
    """The search for a good shift, and the counted work. Set by hand. No value can make a bound false."""

    slow_items: int = 1500  # with more, a factorisation takes long enough to miss a deadline

    # A shift that proves nothing is raised until one does.
    min_shift: float = 1e-13  # as a share of the magnitude per item
    shift_growth: float = 4
    max_raises: int = 30

    # The budget: how far a shift may raise the peak, as a share of the gap.
    budget_to_prune: float = 0.5  # if the estimate is below the cutoff
    budget_to_probe: float = 0.1  # if it is not
    gap_without_cutoff: float = 1e-7  # as a share of the magnitude

    # A unit of shift raises the peak by about the signs' total variance, and these are added to that.
    extra_rise_per_item: float = 0.03
    extra_rise: float = 0.5

    # A peak that is more than this many budgets above the estimate gets further tries.
    tolerated_budgets: float = 2
    max_bisections: int = 2  # after the shift had to be raised
    max_reductions: int = 3  # otherwise
    reduction_target: float = 1.2  # in budgets
    reduction_exponent: float = 0.75  # damps a reduction

    # Counted work for n items: n^3 / cubic_work_divisor + work_per_entry n^2.
    cubic_work_divisor: float = 25
    work_per_entry: float = 30


PARAMETERS = CertificateParameters()


def is_slow(n: int) -> bool:
    """Return whether a factorisation for n items takes long enough to miss a deadline."""
    return n > PARAMETERS.slow_items


@dataclass(slots=True)
class Certificate:
    """A proof that every solution has value <= peak - (s - centre)' H (s - centre)."""

    peak: float
    centre: Floats
    shift: float  # that was added to y
    _factor: Matrix  # L, and later its inverse
    _trace: float  # of H
    _inflation: float | None = None  # None until the factor is inverted

    def probe(self, cutoff: float, deadline: Deadline) -> Evaluation:
        """Return the bound, the bounds with and without each item, and the range of the item count."""
        n = len(self.centre)
        work = n**3 / PARAMETERS.cubic_work_divisor + PARAMETERS.work_per_entry * n**2
        evaluation = Evaluation(value=self.peak, work=work)
        if self.peak < cutoff:
            return evaluation

        factor, inflation = self._inverse_factor(deadline)
        diagonal = inflation * np.einsum("ij,ij->j", factor, factor)  # at least that of inv(H)
        if not np.isfinite(diagonal).all():
            return evaluation

        evaluation.if_zero = self.peak - (1 + self.centre) ** 2 / diagonal
        evaluation.if_one = self.peak - (1 - self.centre) ** 2 / diagonal
        evaluation.value = float(np.maximum(evaluation.if_zero, evaluation.if_one).min())
        if math.isfinite(cutoff):
            evaluation.count_range = self._count_range(cutoff, diagonal, deadline)
        return evaluation

    def inverse(self, deadline: Deadline) -> Matrix:
        """Return a matrix that is no smaller than inv(H). It is not finite if H is too nearly singular."""
        factor, inflation = self._inverse_factor(deadline)
        with np.errstate(invalid="ignore"):  # an infinite inflation times 0
            matrix = inflation * (factor.T @ factor)

        # With d for the diagonal, the product's entry ij is off by up to n EPSILON sqrt(d_i d_j), and
        # n^2 EPSILON d_i more on the diagonal outweighs that. The enumeration's eliminations err likewise.
        n = len(matrix)
        matrix.flat[:: n + 1] *= 1 + 4 * (n + 2) ** 2 * EPSILON
        return matrix

    def _count_range(self, cutoff: float, diagonal: Floats, deadline: Deadline) -> tuple[int, int]:
        """Return the range of the item count, (n + sum(s)) / 2, over the solutions that reach the cutoff."""
        n = len(diagonal)
        factor, inflation = self._inverse_factor(deadline)

        # The sum of all entries of inv(H). The rows' sums may cancel, so the margin for their rounding is
        # in proportion to the diagonal, and not to the result.
        row_sums = factor.sum(axis=1)
        margin = 4 * (n + 2) ** 2 * EPSILON * diagonal.sum()
        total = inflation * (row_sums @ row_sums) + margin

        middle = (n + self.centre.sum()) / 2
        reach = math.sqrt((self.peak - cutoff) * total) / 2 + _COUNT_MARGIN
        return math.ceil(middle - reach), math.floor(middle + reach)

    def _inverse_factor(self, deadline: Deadline) -> tuple[Matrix, float]:
        """Return W, the computed inverse of L, and a number c for which c W'W is no smaller than inv(H).

        So a loss that is worked out from them is never too large.
        """
        if self._inflation is None:
            n = len(self.centre)
            deadline.wait_for(_invert_factor, self._factor, slow=is_slow(n))

            # This bounds the norm of WL - I by the Frobenius norms of both. That of L is sqrt(trace(H)).
            residual = 8 * (n + 2) * EPSILON * math.sqrt(self._trace * np.vdot(self._factor, self._factor))
            if residual < 0.5:
                # One share of the loss is for the centre's error, and one for rounding in the loss itself.
                self._inflation = (1 + 2 * _LOSS_GIVEN_UP) / (1 - residual) ** 2
            else:
                self._inflation = math.inf
        return self._factor, self._inflation


def certify(quadratic: Quadratic, y: Floats, shift: float, deadline: Deadline) -> Certificate | None:
    """Return the certificate for the multipliers y + shift, or None if H is not positive definite."""
    n = len(y)
    y = y + shift
    factor = -quadratic.matrix[:n, :n]
    factor.flat[:: n + 1] += y
    diagonal = factor.diagonal().copy()
    if not deadline.wait_for(_factor, factor, slow=is_slow(n)):
        return None

    upper = factor.T  # L', in the Fortran order that BLAS reads without a copy
    half_solved = dtrsv(upper, quadratic.matrix[n, :n], trans=True)
    centre = dtrsv(upper, half_solved)
    rise = float(half_solved @ half_solved)  # from s = 0 to the peak

    peak = quadratic.offset + quadratic.matrix[n, n] + y.sum() + rise
    for margin in _margins(quadratic, y, diagonal, centre, rise):
        peak += margin
    if not math.isfinite(peak):
        return None
    return Certificate(float(peak), centre, shift, factor, float(diagonal.sum()))


def _margins(
    quadratic: Quadratic, y: Floats, diagonal: Floats, centre: Floats, rise: float
) -> tuple[float, float, float]:
    """Return what the peak must be raised by for rounding: in the factor, in M and in the centre."""
    gamma = (len(y) + 8) * EPSILON  # the relative error of a sum of n terms, and a few operations more
    lengths = np.sqrt(diagonal)  # of the rows of L

    # L and inv(L) b are exact for an H whose entry ij is off by up to gamma lengths_i lengths_j, and a b
    # that is off likewise. Signs have size 1, so the quadratic is off by at most the sum of those errors.
    factoring = gamma * (lengths.sum() + math.sqrt(rise)) ** 2

    # This covers the sums that made M, the diagonal of H and the peak. The offset may hold a huge
    # constant, which is no part of the magnitude, but is rounded only a few times.
    building = gamma * (quadratic.magnitude + np.abs(y).sum()) + 8 * EPSILON * abs(quadratic.offset)

    # The loss is |u + e|^2, where u = L'(s - centre) and e is the residual of the solve for the centre.
    # For any share t, that is at least (1 - t) |u|^2 - |e|^2 / t. The inflation takes the first part.
    max_residual = gamma * float(lengths @ (1 + np.abs(centre)))
    centring = max_residual**2 / _LOSS_GIVEN_UP
    return factoring, building, centring


def certify_shifted(quadratic: Quadratic, y: Floats, shift: float, deadline: Deadline) -> Certificate | None:
    """Raise all of y by `shift`, and then by ever more, until there is a certificate, if there is any."""
    if not (math.isfinite(shift) and np.isfinite(y).all()):
        return None

    shift = max(shift, PARAMETERS.min_shift * quadratic.magnitude / len(y), _TINY_SHIFT)
    for _ in range(PARAMETERS.max_raises):
        certificate = certify(quadratic, y, shift, deadline)
        if certificate is not None:
            return certificate
        shift *= PARAMETERS.shift_growth
    return None


def certify_near(
    quadratic: Quadratic, y: Floats, estimate: float, point: Floats, cutoff: float, deadline: Deadline
) -> Certificate | None:
    """Certify multipliers whose bound should be near `estimate`, with the shift that proves the most.

    A shift raises the peak. But it also hides errors in y, and adds the curvature that probing lives on.
    So a part of the gap, the budget, is spent on it. `point` is the relaxation's x.
    """
    budget = _budget(quadratic, estimate, cutoff)
    variance = float(4 * point @ (1 - point))
    shift = budget / (variance + PARAMETERS.extra_rise_per_item * len(y) + PARAMETERS.extra_rise)
    certificate = certify_shifted(quadratic, y, shift, deadline)
    if certificate is None:
        return None

    search = _ShiftSearch(quadratic, y, estimate, budget, deadline)
    was_raised = certificate.shift > 1.5 * shift
    if was_raised:
        return search.bisect(certificate, cutoff)
    return search.reduce(certificate, shift)


def _budget(quadratic: Quadratic, estimate: float, cutoff: float) -> float:
    """Return how far a shift may raise the peak above the estimate."""
    gap = abs(estimate - cutoff)
    if cutoff == -math.inf:
        gap = PARAMETERS.gap_without_cutoff * quadratic.magnitude
    share = PARAMETERS.budget_to_prune if estimate < cutoff else PARAMETERS.budget_to_probe
    return gap * share


@dataclass(slots=True)
class _ShiftSearch:
    """Tries smaller shifts while a certificate's peak is too far above the estimate."""

    quadratic: Quadratic
    y: Floats
    estimate: float
    budget: float
    deadline: Deadline

    def bisect(self, best: Certificate, cutoff: float) -> Certificate:
        """Look for a better shift between this certificate's and the last one that failed."""
        too_low = best.shift / PARAMETERS.shift_growth
        for _ in range(PARAMETERS.max_bisections):
            if best.peak < cutoff or self._is_near(best):
                break
            middle = math.sqrt(too_low * best.shift)
            candidate = certify(self.quadratic, self.y, middle, self.deadline)
            if candidate is not None and candidate.peak < best.peak:
                best = candidate
            else:
                too_low = middle
        return best

    def reduce(self, best: Certificate, shift: float) -> Certificate:
        """Scale a shift that cost more than was expected down towards the budget, while that helps."""
        for _ in range(PARAMETERS.max_reductions):
            if self._is_near(best):
                break
            ratio = PARAMETERS.reduction_target * self.budget / (best.peak - self.estimate)
            shift *= ratio**PARAMETERS.reduction_exponent
            candidate = certify(self.quadratic, self.y, shift, self.deadline)
            if candidate is None or candidate.peak >= best.peak:
                break
            best = candidate
        return best

    def _is_near(self, certificate: Certificate) -> bool:
        return certificate.peak - self.estimate <= PARAMETERS.tolerated_budgets * self.budget


@kernel
def _factor(matrix: Matrix) -> bool:
    """Overwrite the lower triangle with L. Return False if the matrix is not positive definite."""
    return cholesky(matrix)


@kernel
def _invert_factor(factor: Matrix) -> None:
    """Overwrite L with its inverse, and the rest of the matrix with 0."""
    invert_triangle(factor)
