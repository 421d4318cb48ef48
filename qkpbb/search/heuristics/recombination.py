"""Children of good solutions: keep what two of them share, and anneal the rest."""

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics.annealing import Annealer
from qkpbb.search.heuristics.moves import Cooling

# Tuned on the everyday problems and the knapsacks with forfeits.
_MOST_PARENTS, _WORK_AN_ITEM, _LEAST_WORK = 12, 20_000, 1e6
_STRANGERS = 0.5  # so many other items are freed too, for each that the parents differ in
_COOLING = Cooling(0.1, 0.003, 0.3, 100.0)


class Population:
    def __init__(self, sub: Subproblem, rng: np.random.Generator) -> None:
        self._sub, self._rng = sub, rng
        self._members: list[tuple[float, Mask]] = []

    @property
    def can_breed(self) -> bool:
        return len(self._members) > 2

    def admit(self, x: Mask, is_child: bool = False) -> None:
        """A child takes the place of a near twin, so that the members stay unlike."""
        value, distances = self._sub.value(x), [np.count_nonzero(x != other) for _, other in self._members]
        if distances and min(distances) <= is_child * np.mean(distances) / 3:
            place = int(np.argmin(distances))
        elif len(self._members) < _MOST_PARENTS:
            self._members.append((value, x))
            return
        else:
            place = int(np.argmin([worth for worth, _ in self._members]))
        if value > self._members[place][0]:
            self._members[place] = value, x

    def breed(self, deadline: Deadline) -> tuple[Mask | None, float]:
        """A child, if it is feasible, and the work."""
        sub, rng = self._sub, self._rng
        (_, x), (_, y) = (self._members[k] for k in rng.choice(len(self._members), 2, replace=False))
        free = x != y
        strangers = 5 + int(_STRANGERS * free.sum())
        for side in (np.flatnonzero(x & y), np.flatnonzero(~x & ~y)):
            free[rng.permutation(side)[: strangers // 2]] = True
        part, length = sub.fix(~free & ~x, ~free & x), _LEAST_WORK + _WORK_AN_ITEM * int(free.sum())
        annealer = Annealer(part, x[free], rng)
        work = length + annealer.setup_work + len(sub.pairs.profits) + 50 * sub.n
        work += 10 * len(sub.rules.members) if sub.rules else 0
        if (best := annealer.run(x[free], length, _COOLING, deadline)) is None:
            return None, work
        child = x.copy()
        child[free] = best
        self.admit(child, is_child=True)
        return child, work
