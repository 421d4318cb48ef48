"""Recombination: a child of two good solutions keeps most of what they share, and the rest is annealed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics.annealing import Annealer
from qkpbb.search.heuristics.moves import Cooling


@dataclass(frozen=True)
class RecombinationParameters:
    """The population and its children. Tuned on the everyday problems and the knapsacks with forfeits."""

    min_members: int = 3  # before the first child
    max_members: int = 12
    twin_nearness: float = 3  # a child's twin is a member so many times nearer to it than the mean

    # Some items that the parents agree on are freed too.
    extra_items: int = 5
    extra_items_a_difference: float = 0.5

    # The run of annealing on the freed items
    cooling: Cooling = Cooling(0.1, 0.003, 0.3, 100.0)
    min_work: float = 1e6
    work_a_freed_item: float = 20_000

    # The counted work of cutting those out, besides 1 for each pair
    work_an_item: float = 50
    work_an_entry: float = 10  # of the rules


PARAMETERS = RecombinationParameters()


class _Member(NamedTuple):
    """A solution in the population."""

    value: float
    x: Mask


class Offspring(NamedTuple):
    """A child, or None if no feasible one was found, and the work that it took."""

    x: Mask | None
    work: float


class Population:
    """Good solutions of one subproblem, which are kept unlike one another."""

    def __init__(self, sub: Subproblem, rng: np.random.Generator) -> None:
        self._sub = sub
        self._rng = rng
        self._members: list[_Member] = []

    @property
    def can_breed(self) -> bool:
        return len(self._members) >= PARAMETERS.min_members

    def admit(self, x: Mask, is_child: bool = False) -> None:
        """Take in a solution. It must beat its twin if it has one, or else the worst of a full population."""
        newcomer = _Member(self._sub.value(x), x)
        rival = self._twin_of(x, is_child)
        if rival is None:
            if len(self._members) < PARAMETERS.max_members:
                self._members.append(newcomer)
                return
            rival = int(np.argmin([member.value for member in self._members]))
        if newcomer.value > self._members[rival].value:
            self._members[rival] = newcomer

    def breed(self, deadline: Deadline) -> Offspring:
        """Make a child of two random members, and admit it."""
        sub = self._sub
        first, second = self._rng.choice(len(self._members), 2, replace=False)
        x = self._members[first].x
        is_free = self._items_to_free(x, self._members[second].x)

        part = sub.fix(~is_free & ~x, ~is_free & x)
        annealer = Annealer(part, x[is_free], self._rng)
        length = PARAMETERS.min_work + PARAMETERS.work_a_freed_item * part.n
        work = length + annealer.setup_work + len(sub.pairs.profits) + PARAMETERS.work_an_item * sub.n
        if sub.rules:
            work += PARAMETERS.work_an_entry * len(sub.rules.members)

        best = annealer.run(x[is_free], length, PARAMETERS.cooling, deadline)
        if best is None:
            return Offspring(None, work)
        child = x.copy()
        child[is_free] = best
        self.admit(child, is_child=True)
        return Offspring(child, work)

    def _twin_of(self, x: Mask, is_child: bool) -> int | None:
        """Return the place of the member that equals x or, for a child, that is very near to it."""
        if not self._members:
            return None
        distances = [np.count_nonzero(x != member.x) for member in self._members]
        max_distance = np.mean(distances) / PARAMETERS.twin_nearness if is_child else 0
        return int(np.argmin(distances)) if min(distances) <= max_distance else None

    def _items_to_free(self, x: Mask, y: Mask) -> Mask:
        """Return the items that two parents differ in, some that both take, and as many that neither does."""
        is_free = x != y
        extra = PARAMETERS.extra_items + int(PARAMETERS.extra_items_a_difference * is_free.sum())
        for shared in (np.flatnonzero(x & y), np.flatnonzero(~x & ~y)):
            is_free[self._rng.permutation(shared)[: extra // 2]] = True
        return is_free
