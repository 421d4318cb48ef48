"""How the heuristics offer a solution. If several are wanted, most are a swap or two from one another."""

import heapq
from dataclasses import dataclass

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics.swaps import best_neighbours
from qkpbb.search.incumbent import Incumbent


@dataclass(frozen=True)
class NeighbourParameters:
    """How far the search around a new solution goes. Set by hand."""

    max_centres: int = 20  # solutions whose neighbours are tried
    tries_a_solution: int = 2  # neighbours of each centre, for each solution that is wanted


PARAMETERS = NeighbourParameters()


def offer_with_neighbours(incumbent: Incumbent, sub: Subproblem, x: Mask, deadline: Deadline) -> None:
    """Offer x. If it is kept and several solutions are wanted, search around it too, best first."""
    is_kept = incumbent.offer(sub, x)
    if not is_kept or incumbent.wanted == 1:
        return

    centres = [(0.0, x.tobytes())]  # a heap, by minus the value
    for _ in range(min(PARAMETERS.max_centres, incumbent.wanted)):
        if not centres or deadline.passed():
            return
        _, packed = heapq.heappop(centres)
        centre = np.frombuffer(packed, np.bool_).copy()  # kernels take no read-only array
        for neighbour in best_neighbours(sub, centre, PARAMETERS.tries_a_solution * incumbent.wanted):
            if neighbour.value <= incumbent.last_value or deadline.passed():
                break
            choice = neighbour.choice_from(centre)
            if incumbent.offer(sub, choice):
                heapq.heappush(centres, (-neighbour.value, choice.tobytes()))
