"""When several solutions are wanted: most of them are a swap or two away from one another."""

import heapq
from dataclasses import replace

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.incumbent import Incumbent

_CANDIDATES = 40  # items to drop, and as many to add
_MOST_CENTRES = 20


def offer_with_neighbours(incumbent: Incumbent, sub: Subproblem, x: Mask, deadline: Deadline) -> None:
    """Offer x. If several are wanted, go on to those around it, and around the best that are kept."""
    if not incumbent.offer(sub, x) or incumbent.wanted == 1:
        return
    centres = [(0.0, x.tobytes())]
    for _ in range(min(_MOST_CENTRES, incumbent.wanted)):
        if not centres or deadline.passed():
            return
        centre = np.frombuffer(heapq.heappop(centres)[1], np.bool_)
        for value, dropped, added in _swaps(sub, centre.copy(), incumbent.wanted):
            if value <= incumbent.last_value or deadline.passed():
                break
            moved = np.append(centre, False)
            moved[dropped], moved[added] = False, True
            if incumbent.offer(sub, moved[:-1]):
                heapq.heappush(centres, (-value, moved[:-1].tobytes()))


def _swaps(sub: Subproblem, x: Mask, count: int) -> "zip[tuple[float, int, int]]":
    """The best moves within the capacity, as (value, dropped, added). Item n stands for none."""
    gains, weights = np.append(sub.profits + sub.pair_sums(x), 0), np.append(sub.weights, 0)
    order = np.argsort(gains[:-1] / (sub.weights + 1e-9))
    leaving, entering = order[x[order]][:_CANDIDATES], order[~x[order]][-_CANDIDATES:]
    is_candidate = np.isin(np.arange(sub.n), np.append(leaving, entering))
    shared = np.pad(replace(sub, rules=None).fix(~is_candidate, np.zeros_like(x)).pair_matrix(), (0, 1))
    places = np.append(np.cumsum(is_candidate) - 1, is_candidate.sum())
    dropped, added = (
        each.ravel() for each in np.meshgrid(np.append(leaving, sub.n), np.append(entering, sub.n))
    )
    values = sub.value(x) + gains[added] - gains[dropped] - shared[places[dropped], places[added]]
    fitting = np.flatnonzero(weights[added] - weights[dropped] <= sub.capacity - sub.weights @ x)
    best = fitting[np.argsort(-values[fitting])[: 2 * count]]
    return zip(values[best].tolist(), dropped[best].tolist(), added[best].tolist(), strict=True)
