"""Close a node with few pairs exactly, by dynamic programming on an expanding core, after Pisinger's minknap.

Start from the items that are worth a price for weight. The small components of the pairs give the first
states, by all their choices. Then the single items are flipped in turn, those nearest the price first. A
state goes when another is lighter and better, or when the items still to come cannot lift it to the cutoff.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qkpbb.bounds.auto.knapsack.states import BLOCK, Flips, Record, States, merge_block
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Ints, Mask
from qkpbb.runtime.deadline import Deadline

_MOST_PAIRS, _LARGEST_COMPONENT = 300, 12
_MOST_STATES = 1_000_000  # at a time; with their spare room they take 170 MB
_MOST_WORK = 600_000_000  # states merged, which is a few seconds; a 62nd of them is kept, at 12 bytes each
_SLOW_STATES = 100_000
_NO_RATE = 1e290  # with nothing left to drop, a state that is too heavy is lost


def has_few_pairs(sub: Subproblem) -> bool:
    return sub.rules is None and len(sub.pairs.profits) <= min(2 * _MOST_PAIRS, sub.n)


class KnapsackBound:
    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        """`warm` is the price of weight. Any is valid, and that of `bc` is the best."""
        components = _components(sub)
        if cutoff == -math.inf or max(map(len, components), default=0) > _LARGEST_COMPONENT:
            return Evaluation(value=math.inf)
        return _Program(sub, components, warm or 0.0, cutoff - sub.constant).run(deadline)


class _Program:
    def __init__(self, sub: Subproblem, components: list[Ints], price: float, cutoff: float) -> None:
        self._sub, self._components, self._price = sub, components, price
        is_single = np.diff(sub.pairs.starts) == 0
        ratios = sub.profits / np.maximum(sub.weights, 1e-200)
        self._base: Mask = is_single & (ratios > price)
        movable = np.flatnonzero(is_single & (sub.profits > 0) & (sub.weights > 0))
        self._order = movable[np.argsort(np.abs(ratios[movable] - price), kind="stable")]
        self._base |= is_single & (sub.weights == 0) & (sub.profits > 0)
        self._choices = [_choices(sub, members) for members in components]
        self._over, self._profit = (
            int(sub.weights @ self._base) - sub.capacity,
            float(sub.profits @ self._base),
        )
        sizes = np.abs(sub.profits).sum() + np.abs(sub.pairs.profits).sum() + abs(sub.constant)
        self._margin = (sub.n + 16) * EPSILON * float(sizes + price * (sub.weights.sum() + sub.capacity))
        self._best_excesses = [
            float((profits - price * weights).max()) for _, weights, profits in self._choices
        ]
        ceiling = self._profit - price * self._over + sum(self._best_excesses) + self._margin
        self._flips = self._flips_in_order(ratios[self._order], ceiling)
        self._record = Record(np.array([cutoff]), np.zeros(1, np.int64), np.zeros(1, np.int32))

    def run(self, deadline: Deadline) -> Evaluation:
        record, step, work = self._record, _profit_step(self._sub), 0
        states, choices = self._first_states()
        trail: list[tuple[Ints, Any]] = []  # for each block, its last states' flips and parents
        best = None
        for start in range(0, len(self._flips.weights), BLOCK):
            if not 0 < len(states.over) <= _MOST_STATES or work > _MOST_WORK:
                break
            block, before = Flips._make(part[start : start + BLOCK] for part in self._flips), record.cutoff[0]
            states, count, merged = deadline.wait_for(
                merge_block,
                states,
                block,
                step,
                self._margin,
                _MOST_STATES,
                record,
                slow=len(states.over) > _SLOW_STATES,
            )
            if record.cutoff[0] > before:
                best = self._traced([*trail, (record.flips, record.parents)], choices)
            trail.append((states.flips[:count].copy(), states.parents[:count].copy()))
            states, work = _fresh(states.over[:count].copy(), states.profits[:count].copy()), work + merged
        is_finished = len(states.over) == 0 or (
            len(states.over) <= _MOST_STATES and len(trail) * BLOCK >= len(self._flips.weights)
        )
        value = math.inf if not is_finished else -math.inf if best is None else self._sub.value(best)
        return Evaluation(value=value, solution=best, work=2.0 * work, is_enumerated=is_finished)

    def _flips_in_order(self, ratios: Floats, ceiling: float) -> Flips:
        """The first flips nothing, so that the first states are looked at too."""
        sub, order = self._sub, self._order
        is_dropped = self._base[order]
        weights, profits = (
            np.where(is_dropped, -1, 1) * amounts[order] for amounts in (sub.weights, sub.profits)
        )
        adding = np.append(np.where(is_dropped, 0, ratios), 0)
        dropping = np.append(np.where(is_dropped, ratios, _NO_RATE), _NO_RATE)
        ceilings = np.append(np.inf, ceiling + profits - self._price * weights)
        slack = 8 * EPSILON  # so that no rounded rate is too harsh
        return Flips(
            np.append(0, weights),
            np.append(0.0, profits),
            ceilings,
            np.maximum.accumulate(adding[::-1])[::-1] * (1 + slack),
            np.minimum.accumulate(dropping[::-1])[::-1] * (1 - slack),
        )

    def _first_states(self) -> tuple[States, list[tuple[Ints, Ints]]]:
        """Also, for each component, every state's parent and choice."""
        over, profits, trail = np.array([self._over]), np.array([self._profit]), []
        for k, (_, weights, gains) in enumerate(self._choices):
            if len(over) * len(weights) > _MOST_STATES:
                return _fresh(np.zeros(_MOST_STATES + 1, np.int64), np.zeros(_MOST_STATES + 1)), []
            over, profits = (over[:, None] + weights).ravel(), (profits[:, None] + gains).ravel()
            hope = profits - self._price * over + sum(self._best_excesses[k + 1 :]) + self._margin
            kept = np.flatnonzero(hope >= self._record.cutoff[0])
            kept = kept[np.lexsort((-profits[kept], over[kept]))]
            kept = kept[profits[kept] > np.maximum.accumulate(np.append(-np.inf, profits[kept]))[:-1]]
            over, profits = over[kept], profits[kept]
            trail.append(np.divmod(kept, len(weights)))
        return _fresh(over, profits), trail

    def _traced(self, trail: list[tuple[Ints, Any]], choices: list[tuple[Ints, Ints]]) -> Mask:
        x, state, flipped = self._base.copy(), 0, []
        for flips, parents in reversed(trail):
            flipped.append((flips[state] >> np.arange(BLOCK)) & 1)
            state = parents[state]
        x[self._order[np.flatnonzero(np.concatenate(flipped[::-1])[1:])]] ^= True
        for k in reversed(range(len(choices))):
            state, choice = (part[state] for part in choices[k])
            x[self._components[k]] = self._choices[k][0][choice]
        return x


def _fresh(over: Ints, profits: Floats) -> States:
    return States(over, profits, np.zeros(len(over), np.int64), np.arange(len(over), dtype=np.int32))


def _components(sub: Subproblem) -> list[Ints]:
    starts, partners, _ = sub.pairs
    paired = np.flatnonzero(np.diff(starts))
    if not len(paired):
        return []
    graph = sparse.csr_array((np.ones(len(partners)), partners, starts), (sub.n, sub.n))
    labels = connected_components(graph, directed=False)[1][paired]
    return [paired[labels == label] for label in np.unique(labels)]


def _choices(sub: Subproblem, members: Ints) -> tuple[np.ndarray, Ints, Floats]:
    """Every choice among a component's items, with its weight and its profit."""
    (starts, partners, profits), size = sub.pairs, len(members)
    x, pairs = (np.arange(2**size)[:, None] >> np.arange(size)) & 1, np.diag(sub.profits[members])
    for row, item in enumerate(members):
        entries = slice(starts[item], starts[item + 1])
        pairs[row, members.searchsorted(partners[entries])] = profits[entries]
    return x, x @ sub.weights[members], ((x @ np.triu(pairs)) * x).sum(axis=1)


def _profit_step(sub: Subproblem) -> float:
    """What divides the differences between solutions' values, or 0."""
    profits = np.concatenate([sub.profits, sub.pairs.profits])
    return float(np.gcd.reduce(profits.astype(np.int64))) if (profits == profits.round()).all() else 0.0
