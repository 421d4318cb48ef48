"""Solve a node by dynamic programming, or give up. The package's docstring describes the method.

It finds one best solution, whose value is the bound. If several solutions are wanted, that bound may stay
above the cutoff, and then the tree branches to find the others.

Profits here are apart from the node's constant, and so is the cutoff.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.knapsack.components import find_components, list_choices
from qkpbb.bounds.auto.knapsack.states import (
    BLOCK,
    BestState,
    Flips,
    States,
    merge_block,
    states_at_block_start,
)
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Ints, Mask
from qkpbb.runtime.deadline import Deadline

_TINY_WEIGHT = 1e-200  # stands for a weight of 0 in a ratio
_HUGE_RATE = 1e290  # with nothing left to drop, a state that is too heavy is lost


@dataclass(frozen=True)
class KnapsackParameters:
    """The limits and the counted work of dynamic programming. Set by hand."""

    max_pairs: int = 300
    max_component_size: int = 12  # all of a component's choices are listed
    max_states: int = 1_000_000  # at a time; with their spare room they take 170 MB
    max_merges: int = 600_000_000  # of states, which is a few seconds; a 62nd are kept, at 12 bytes each
    slow_states: int = 100_000  # with more, a block runs in a thread, so that the deadline is watched
    work_per_merge: float = 2.0


PARAMETERS = KnapsackParameters()


def has_few_pairs(sub: Subproblem) -> bool:
    """Return whether the node has no rules, and so few pairs that its components may be small."""
    return sub.rules is None and len(sub.pairs.profits) <= min(2 * PARAMETERS.max_pairs, sub.n)


class KnapsackBound:
    """Gives a node's best solution and its value, or the value infinity if that takes too much."""

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: float | None) -> Evaluation:
        """Solve the node. `warm` is the capacity's multiplier: any is valid, and that of `bc` is best."""
        components = find_components(sub)
        largest = max(map(len, components), default=0)
        if cutoff == -math.inf or largest > PARAMETERS.max_component_size:
            return Evaluation(value=math.inf)
        return _ExpandingCore(sub, components, warm or 0.0, cutoff - sub.constant).run(deadline)


class _ComponentTrail(NamedTuple):
    """Where each state came from, after a component has had its turn."""

    parents: Ints
    choices: Ints


class _BlockTrail(NamedTuple):
    """Where each state came from, at the end of a block."""

    parents: Indices
    flips: Ints


class _ExpandingCore:
    """One run of the dynamic program."""

    def __init__(self, sub: Subproblem, components: list[Ints], multiplier: float, cutoff: float) -> None:
        self._sub = sub
        self._multiplier = multiplier
        self._components = [list_choices(sub, members) for members in components]
        self._best = BestState(np.array([cutoff]), np.zeros(1, np.int64), np.zeros(1, np.int32))
        self._component_trails: list[_ComponentTrail] = []
        self._block_trails: list[_BlockTrail] = []

        # An item without pairs is worth flipping only if it has both a profit and a weight.
        is_single = np.diff(sub.pairs.starts) == 0
        ratios = sub.profits / np.maximum(sub.weights, _TINY_WEIGHT)
        is_free_profit = (sub.weights == 0) & (sub.profits > 0)
        self._base: Mask = is_single & ((ratios > multiplier) | is_free_profit)
        self._base_overweight = int(sub.weights @ self._base) - sub.capacity
        self._base_profit = float(sub.profits @ self._base)
        flippable = np.flatnonzero(is_single & (sub.profits > 0) & (sub.weights > 0))
        self._order = flippable[np.argsort(np.abs(ratios[flippable] - multiplier), kind="stable")]

        # The margin covers up to n roundings in a state's profit, and a few more in its bound.
        profit_magnitude = np.abs(sub.profits).sum() + np.abs(sub.pairs.profits).sum() + abs(sub.constant)
        magnitude = float(profit_magnitude + multiplier * (sub.weights.sum() + sub.capacity))
        self._margin = (sub.n + 16) * EPSILON * magnitude

        # For each component, the highest reduced cost among its choices.
        self._best_reduced_costs = [
            float((component.profits - multiplier * component.weights).max())
            for component in self._components
        ]
        self._flips = self._list_flips(ratios[self._order])

    def run(self, deadline: Deadline) -> Evaluation:
        """Merge the flips block by block, until no state or no flip is left, or until it takes too much."""
        states = self._first_states()
        if states is None:
            return Evaluation(value=math.inf)

        step = _profit_step(self._sub)
        solution = None
        merges = 0
        turn = 0
        while turn < len(self._flips.weights) and self._may_go_on(states, merges):
            old_cutoff = self._best.cutoff[0]
            merged_states, count, new_merges = self._merge_block(states, turn, step, deadline)
            if self._best.cutoff[0] > old_cutoff:
                solution = self._trace_best()
            states = self._end_block(merged_states, count)
            merges += new_merges
            turn += BLOCK

        count = len(states.profits)
        is_finished = count == 0 or (count <= PARAMETERS.max_states and turn >= len(self._flips.weights))
        if not is_finished:
            value = math.inf
        elif solution is None:
            value = -math.inf
        else:
            value = self._sub.value(solution)
        work = PARAMETERS.work_per_merge * merges
        return Evaluation(value=value, solution=solution, work=work, is_enumerated=is_finished)

    def _list_flips(self, ratios: Floats) -> Flips:
        """List the flips in order. A first one changes nothing, so that the first states are judged too."""
        is_dropped = self._base[self._order]
        signs = np.where(is_dropped, -1, 1)
        weights = signs * self._sub.weights[self._order]
        profits = signs * self._sub.profits[self._order]

        # The Lagrangian bound of the whole node. A flip lowers it by the size of its item's reduced cost.
        base_bound = self._base_profit - self._multiplier * self._base_overweight
        node_bound = base_bound + sum(self._best_reduced_costs) + self._margin
        bounds = node_bound + profits - self._multiplier * weights

        # With the first flip before them, place k of these stands for the flips after turn k.
        adding_ratios = np.append(np.where(is_dropped, 0, ratios), 0)
        dropping_ratios = np.append(np.where(is_dropped, ratios, _HUGE_RATE), _HUGE_RATE)
        slack = 8 * EPSILON  # covers the rounding of a ratio, and of its product with a weight
        return Flips(
            weights=np.append(0, weights),
            profits=np.append(0.0, profits),
            bounds=np.append(np.inf, bounds),
            adding_rates=np.maximum.accumulate(adding_ratios[::-1])[::-1] * (1 + slack),
            dropping_rates=np.minimum.accumulate(dropping_ratios[::-1])[::-1] * (1 - slack),
        )

    def _first_states(self) -> States | None:
        """Combine the base solution with the components' choices. Return None if there are too many."""
        overweights = np.array([self._base_overweight])
        profits = np.array([self._base_profit])
        for k, component in enumerate(self._components):
            choice_count = len(component.weights)
            if len(profits) * choice_count > PARAMETERS.max_states:
                return None
            overweights = (overweights[:, None] + component.weights).ravel()
            profits = (profits[:, None] + component.profits).ravel()

            still_to_come = sum(self._best_reduced_costs[k + 1 :])
            bounds = profits - self._multiplier * overweights + still_to_come + self._margin
            kept = _undominated(np.flatnonzero(bounds >= self._best.cutoff[0]), overweights, profits)
            overweights = overweights[kept]
            profits = profits[kept]
            parents, choices = np.divmod(kept, choice_count)
            self._component_trails.append(_ComponentTrail(parents, choices))
        return states_at_block_start(overweights, profits)

    def _may_go_on(self, states: States, merges: int) -> bool:
        return 0 < len(states.profits) <= PARAMETERS.max_states and merges <= PARAMETERS.max_merges

    def _merge_block(
        self, states: States, first_turn: int, step: float, deadline: Deadline
    ) -> tuple[States, int, int]:
        """Call the kernel for the block that begins at this turn, and return what it returns."""
        block = Flips._make(array[first_turn : first_turn + BLOCK] for array in self._flips)
        is_slow = len(states.profits) > PARAMETERS.slow_states
        return deadline.wait_for(
            merge_block, states, block, step, self._margin, PARAMETERS.max_states, self._best, slow=is_slow
        )

    def _end_block(self, states: States, count: int) -> States:
        """Note where the first `count` states came from, and return them, ready for the next block."""
        # Copies let go of the kernel's spare room.
        self._block_trails.append(_BlockTrail(states.parents[:count].copy(), states.flips[:count].copy()))
        return states_at_block_start(states.overweights[:count].copy(), states.profits[:count].copy())

    def _trace_best(self) -> Mask:
        """Return the items of the best state, which was met in the block that has not been ended yet."""
        state = 0
        bits_by_block = []
        for trail in reversed([*self._block_trails, _BlockTrail(self._best.parents, self._best.flips)]):
            bits_by_block.append((trail.flips[state] >> np.arange(BLOCK)) & 1)
            state = trail.parents[state]
        bits = np.concatenate(bits_by_block[::-1])[1:]  # the first flip changes nothing

        x = self._base.copy()
        x[self._order[np.flatnonzero(bits)]] ^= True
        for component, origins in zip(self._components[::-1], self._component_trails[::-1], strict=True):
            x[component.members] = component.choices[origins.choices[state]]
            state = origins.parents[state]
        return x


def _undominated(places: Ints, overweights: Ints, profits: Floats) -> Ints:
    """Sort these states by weight, and return those that earn more than all before them."""
    places = places[np.lexsort((-profits[places], overweights[places]))]
    highest_before = np.maximum.accumulate(np.append(-np.inf, profits[places]))[:-1]
    return places[profits[places] > highest_before]


def _profit_step(sub: Subproblem) -> float:
    """Return the greatest common divisor of all profits, or 0 if they are not all integers."""
    profits = np.concatenate([sub.profits, sub.pairs.profits])
    if (profits != profits.round()).any():
        return 0.0
    return float(np.gcd.reduce(profits.astype(np.int64)))
