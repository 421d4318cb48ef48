"""The multipliers of the McCormick inequalities, once all others are given; and the fixings that they prove.

A pair's residual r is what the cuts and the linear rows leave of its profit. With a share s for item i,

    r x_i x_j = s x_i + (r - s) x_j - s x_i (1 - x_j) - (r - s) x_j (1 - x_i)    for 0 <= s <= r,
    r x_i x_j = s (x_i + x_j - 1) + s (1 - x_i)(1 - x_j) + (r - s) x_i x_j       for r <= s <= 0.

On each right side, the last two terms are never positive. Dropping them gives a linear bound, whose
coefficients go into the items' reduced costs. Keeping them tells what each of the pair's four values loses,
which is how probing fixes far more items than the reduced costs alone would.

Pairs are listed by diagonals: all (i, i + 1), then all (i, i + 2), and so on. Within diagonal d, the first
items are 0, 1, ... and the second items are d, d + 1, ..., so every inner loop reads memory in order.
"""

from typing import NamedTuple, Self

import numpy as np

from qkpbb.bounds.cpa.pdhg.steps import Iterate
from qkpbb.runtime.arrays import Floats, Matrix
from qkpbb.runtime.jit import kernel, lean_kernel

# A step of 1/2 would balance one pair exactly. But an item is in two pairs of a diagonal, which move at once.
_BALANCING_STEP = 0.4
_BAND = 32  # diagonals that are filled together
_TINY = 1e-20  # added to both multipliers of a pair, so that two zeros split its residual evenly


class PairShares(NamedTuple):
    """For each pair, listed by diagonals: its residual r, its share s, and the lowest share allowed."""

    residuals: Floats
    shares: Floats
    min_shares: Floats

    @classmethod
    def empty(cls, n: int) -> Self:
        pair_count = n * (n - 1) // 2
        return cls(np.empty(pair_count), np.empty(pair_count), np.empty(pair_count))


@lean_kernel
def split_residuals(
    profits: Matrix, gradient_term: Matrix, iterate: Iterate, scale: float, all_lower: bool, pairs: PairShares
) -> None:
    """Fill `pairs` with the residuals, and with the shares that the iterate's multipliers suggest.

    A positive residual is split in the ratio of the pair's two upper multipliers. A negative share uses the
    lower McCormick inequality, which only negative pairs have, unless `all_lower` gives it to every pair.
    The matrices are read below their diagonals, a band at a time, so that reads and writes stay in the cache.
    """
    n = len(profits) - 1
    for first_diagonal in range(1, n, _BAND):
        for j in range(first_diagonal + 1, n + 1):
            for d in range(first_diagonal, min(first_diagonal + _BAND, j)):
                i = np.uint64(j - d)  # unsigned, so that Numba need not test for an index from the end
                residual = profits[j, i] + gradient_term[j, i]
                has_lower = all_lower or profits[j, i] < 0
                min_share = min(residual, 0.0) if has_lower else 0.0

                of_first = iterate.upper_transposed[j, i] + _TINY
                of_second = iterate.upper[j, i] + _TINY
                positive_share = max(residual, 0.0) * (of_first / (of_first + of_second))
                negative_share = max(min_share, -scale * iterate.lower[j, i])

                pairs_before_diagonal = (d - 1) * (2 * n - d) // 2
                k = np.uint64(pairs_before_diagonal + j - d - 1)
                pairs.residuals[k] = residual
                pairs.min_shares[k] = min_share
                pairs.shares[k] = positive_share + negative_share  # at least one of them is 0


@lean_kernel
def add_shares(pairs: PairShares, reduced_costs: Floats) -> tuple[float, float]:
    """Add each pair's linear terms to the reduced costs of its items.

    Return the constant that the negative shares add to the bound, and the sum of the residuals' sizes.
    """
    n = len(reduced_costs)
    constant = 0.0
    magnitude = 0.0
    start = 0
    for d in range(1, n):
        residuals = pairs.residuals[start : start + n - d]
        shares = pairs.shares[start : start + n - d]
        second_costs = reduced_costs[d:]
        for i in range(n - d):
            reduced_costs[i] += shares[i]
            constant -= min(shares[i], 0.0)
            magnitude += abs(residuals[i])
        for i in range(n - d):
            second_costs[i] += residuals[i] - shares[i] if residuals[i] > 0 else shares[i]
        start += n - d
    return constant, magnitude


@kernel
def balance_shares(pairs: PairShares, reduced_costs: Floats, sweeps: int) -> None:
    """Move the shares so that the sum of the squared reduced costs falls, and update those costs.

    Shares that minimise this sum minimise the bound too. A sweep takes one projected gradient step on each
    diagonal in turn.
    """
    n = len(reduced_costs)
    moves = np.empty(n)
    for _ in range(sweeps):
        start = 0
        for d in range(1, n):
            residuals = pairs.residuals[start : start + n - d]
            shares = pairs.shares[start : start + n - d]
            min_shares = pairs.min_shares[start : start + n - d]
            second_costs = reduced_costs[d:]

            # A positive pair's share is taken from the second item. A negative pair's goes to both items.
            for i in range(n - d):
                if residuals[i] > 0:
                    slope = reduced_costs[i] - second_costs[i]
                else:
                    slope = reduced_costs[i] + second_costs[i]
                share = min(max(shares[i] - _BALANCING_STEP * slope, min_shares[i]), max(residuals[i], 0.0))
                moves[i] = share - shares[i]
                shares[i] = share
            for i in range(n - d):
                reduced_costs[i] += moves[i]
            for i in range(n - d):
                second_costs[i] -= moves[i] if residuals[i] > 0 else -moves[i]
            start += n - d


@kernel
def probe_items(
    pairs: PairShares, reduced_costs: Floats, gap: float, loss_if_zero: Floats, loss_if_one: Floats
) -> None:
    """Fill the last two arrays with how far below the bound a solution is at least, for each item's values.

    A value loses the item's reduced cost if it goes against that cost's sign. Each partner adds its own
    loss and that of their pair, for whichever of the partner's two values makes that sum smaller.

    A value that loses more than `gap` is ruled out. The partners can no longer count on it, so their losses
    rise, and the probing is repeated until nothing more is fixed.
    """
    n = len(reduced_costs)
    own_zero = np.maximum(reduced_costs, 0.0)  # what a value loses by itself; infinite once it is ruled out
    own_one = np.maximum(-reduced_costs, 0.0)
    fixed_before = 0
    while True:
        for i in range(n):
            loss_if_zero[i] = own_zero[i]
            loss_if_one[i] = own_one[i]

        start = 0
        for d in range(1, n):
            residuals = pairs.residuals[start : start + n - d]
            shares = pairs.shares[start : start + n - d]
            second_own_zero = own_zero[d:]
            second_own_one = own_one[d:]
            second_loss_if_zero = loss_if_zero[d:]
            second_loss_if_one = loss_if_one[d:]

            # The pair's loss depends on which of its items are taken: only the first, neither, and so on.
            # The first items and the second have a loop each, so that both vectorise.
            for i in range(n - d):
                only_first = max(shares[i], 0.0)
                neither = max(-shares[i], 0.0)
                only_second = max(residuals[i], 0.0) - only_first
                both = max(-residuals[i], 0.0) - neither
                loss_if_zero[i] += min(second_own_zero[i] + neither, second_own_one[i] + only_second)
                loss_if_one[i] += min(second_own_zero[i] + only_first, second_own_one[i] + both)
            for i in range(n - d):
                only_first = max(shares[i], 0.0)
                neither = max(-shares[i], 0.0)
                only_second = max(residuals[i], 0.0) - only_first
                both = max(-residuals[i], 0.0) - neither
                second_loss_if_zero[i] += min(own_zero[i] + neither, own_one[i] + only_first)
                second_loss_if_one[i] += min(own_zero[i] + only_second, own_one[i] + both)
            start += n - d

        fixed = 0
        for i in range(n):
            if loss_if_zero[i] > gap and loss_if_one[i] > gap:
                return  # the node is pruned
            if loss_if_zero[i] > gap:
                own_zero[i] = np.inf
                fixed += 1
            elif loss_if_one[i] > gap:
                own_one[i] = np.inf
                fixed += 1
        if fixed == fixed_before:
            return
        fixed_before = fixed
