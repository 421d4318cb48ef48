"""One run of simulated annealing over whole splits. moves.py has the walk itself.

No temperature suits all problems, so it is steered. The *heat* is the sum of the losses that the walk
accepts, in units of the temperature. The heat per visit is made to fall geometrically over the run.
"""

import math
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from scipy import sparse

from qkpbb.runtime.arrays import Ints, Matrix
from qkpbb.runtime.random_numbers import first_state
from qkpbb.tasks.split.local import moves
from qkpbb.tasks.split.local.model import Rows, SplitModel
from qkpbb.tasks.split.local.moves import Schedule, SplitWalk
from qkpbb.tasks.split.problem import FREE, SplitProblem


@dataclass(frozen=True)
class SplitAnnealingParameters:
    """The course of a run. Tuned on diverse groups, multiple knapsacks and made-up rosters."""

    # The first and the last heat. Runs take these in turn, since rosters like it cooler than knapsacks.
    heats: tuple[tuple[float, float], ...] = ((0.2, 0.012), (0.3, 0.07))
    heat_from_a_start: float = 0.06  # in place of the first heat, so that much of the start survives
    first_temperature: float = 0.3  # as a share of a typical profit
    steering: float = 30.0  # without any heat, the temperature's logarithm would rise by this over a run
    quench: float = 0.03  # in this last share of a run, the temperature falls to 0
    visits_per_look: int = 50
    penalty_rise: float = 0.03  # at each look, for a row that some team breaks
    penalty_fall: float = 0.005  # for every row, if the split is valid
    penalty_fading: float = 0.005  # if it is not, for the rows that hold; this is shared out among all rows
    min_penalty: float = 0.05  # times the row's first penalty


PARAMETERS = SplitAnnealingParameters()


class SplitAnnealer:
    """Does one run at a time, in slices."""

    def __init__(self, problem: SplitProblem, rng: np.random.Generator) -> None:
        self._problem = problem
        self._rng = rng
        self._rows = Rows.of(problem)
        self._model = SplitModel.of(problem, self._rows)
        self._sizes, self._room = self._rows.tightest()
        self._heats = cycle(PARAMETERS.heats)
        self._schedule: Schedule
        self._walk: SplitWalk | None = None

    @property
    def progress(self) -> float:
        """The share of the run that is done. It is 1 between runs."""
        return 1.0 if self._walk is None else min(1.0, self._walk.values[moves.PROGRESS])

    def begin(self, start: list[Ints] | None = None) -> None:
        """Begin a run from these teams, or from random ones."""
        tuned = PARAMETERS
        first_heat, last_heat = next(self._heats)
        self._schedule = Schedule(
            first_heat=first_heat if start is None else tuned.heat_from_a_start,
            last_heat=last_heat,
            steering=tuned.steering,
            quench=tuned.quench,
            visits_per_look=tuned.visits_per_look,
            penalty_rise=tuned.penalty_rise,
            penalty_fall=tuned.penalty_fall,
            penalty_fading=tuned.penalty_fading / len(self._rows.low),
            min_penalty=tuned.min_penalty,
        )
        self._walk = None  # its tables may be large
        self._walk = self._walk_from(self._dealt() if start is None else self._problem.places_of(start))

    def advance(self, work: float, pace: float) -> float:
        """Go on for so much work or to the run's end, at this progress per unit. Return the work done."""
        assert self._walk is not None
        before = self._walk.values[moves.WORK]
        moves.anneal(self._model, self._walk, self._schedule, work, pace)
        return self._walk.values[moves.WORK] - before

    def best_teams(self) -> list[Ints] | None:
        """Return the items of each team in this run's best split, or None if none has kept to the limits."""
        if self._walk is None or self._walk.values[moves.BEST_PROFIT] == -math.inf:
            return None
        return self._problem.teams_at(self._walk.best_place_of)

    def hardest_rules(self) -> Ints:
        """Return the numbers of the rules whose penalties have risen in this run, the highest first."""
        assert self._walk is not None
        rises = (self._walk.penalties / self._model.first_penalties)[1:]
        return np.argsort(-rises, kind="stable")[: np.count_nonzero(rises > 1)]

    def _dealt(self) -> Ints:
        """Deal the items out at random, so that all teams are about equally full in the tightest row."""
        pins = self._problem.pins
        team_count = self._problem.team_count
        is_pinned = pins != FREE
        sizes = self._sizes / self._sizes.min()
        taken = np.bincount(pins[is_pinned], sizes[is_pinned], team_count)
        room = (self._room // self._sizes.min() - taken).clip(min=0)

        order = self._rng.permutation(np.flatnonzero(~is_pinned))
        middles = np.cumsum(sizes[order]) - sizes[order] / 2
        ends = np.cumsum(room, dtype=np.float64)
        total = sizes[order].sum()
        if ends[-1] > 0 and (self._problem.everyone or ends[-1] > total):
            ends *= total / ends[-1]
        place_of = pins.copy()
        place_of[order] = np.searchsorted(ends, middles).clip(max=self._model.place_count - 1)
        return place_of

    def _walk_from(self, place_of: Ints) -> SplitWalk:
        """Return the state of a run that begins with the items in these places."""
        model = self._model
        rows = self._rows
        n = len(place_of)
        team_count = model.team_count
        membership = sparse.csr_array((np.ones(n, np.int64), (place_of, np.arange(n))), (team_count + 1, n))

        used = (membership @ rows.table.T).toarray(order="C")
        used[:team_count, 0] += rows.ballast
        broken = ((used[:team_count] < rows.low) | (used[:team_count] > rows.high)).sum(axis=0)

        counts = np.zeros(moves.COUNTS, np.int64)
        counts[moves.RANDOM] = first_state(self._rng)
        counts[moves.BROKEN] = broken.sum()
        values = np.zeros(moves.VALUES)
        values[moves.BEST_PROFIT] = -math.inf if broken.any() else 0.0
        values[moves.TEMPERATURE] = PARAMETERS.first_temperature * model.typical_profit

        heads, successors, predecessors = _rings(membership)
        return SplitWalk(
            place_of=place_of,
            best_place_of=place_of.copy(),
            gains=self._gains(membership),
            used=used,
            penalties=model.first_penalties.copy(),
            broken=broken,
            paid=np.zeros(team_count + 1),  # until the first look
            sizes=np.bincount(place_of, minlength=team_count + 1),
            places=np.empty(model.place_count, np.int64),
            heads=heads,
            successors=successors,
            predecessors=predecessors,
            thresholds=self._rng.exponential(size=moves.SPARE_THRESHOLDS + max(n, team_count + 1)),
            hopes=np.empty(team_count + 1),
            counts=counts,
            values=values,
        )

    def _gains(self, membership: sparse.csr_array) -> Matrix:
        """Return what each item would earn in each place, if the model keeps that."""
        if not self._model.keeps_gains:
            return np.empty((0, 0))
        gains = (membership @ self._problem.exact.pair_profits).toarray(order="C")
        gains += self._model.item_profits
        gains[-1] = 0
        return gains


def _rings(membership: sparse.csr_array) -> tuple[Ints, Ints, Ints]:
    """Link the items of each place in a ring. Return the heads, the successors and the predecessors."""
    items = membership.indices.astype(np.int64)
    is_filled = np.diff(membership.indptr) > 0
    firsts = items[membership.indptr[:-1][is_filled]]
    lasts = items[membership.indptr[1:][is_filled] - 1]

    heads = np.full(len(is_filled), moves.NONE)
    heads[is_filled] = firsts
    successors = np.empty_like(items)
    successors[items] = np.roll(items, -1)
    successors[lasts] = firsts
    predecessors = np.empty_like(items)
    predecessors[successors] = np.arange(len(items))
    return heads, successors, predecessors
