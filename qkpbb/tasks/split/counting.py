"""What counting shows of a split, without any search.

In a team of at most k items, item i earns at most its own profit and half of its k - 1 best pairs:

    e_i = p_i + 1/2 * (the sum of the k - 1 largest max(p_ij, 0))

The sum of all e_i bounds every split. Where items may stay out, only those count that the teams have room
for. If the items' sizes a_i may add up to A, then any price u >= 0 gives the bound

    u * A + sum_i max(e_i - u * a_i, 0)

and the least is at the e_i / a_i of the first item that does not fit, in the order of those ratios.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

import numpy as np

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.reductions import with_ranges
from qkpbb.problem.subproblem import Subproblem
from qkpbb.problem.weights import plain
from qkpbb.runtime.arrays import EPSILON, Floats, Ints
from qkpbb.tasks.split.problem import SplitProblem
from qkpbb.text.words import counted, printable


def item_bounds(problem: SplitProblem) -> Floats:
    """Return the most that each item can earn, e_i."""
    partners = _max_team_size(problem) - 1
    earnings = problem.exact.item_profits.copy()
    if partners <= 0:
        return earnings

    pairs = problem.exact.pair_profits
    halves = pairs.data.clip(min=0) / 2
    counts = np.diff(pairs.indptr)
    for count in np.unique(counts[counts > 0]):  # all items with so many pairs at once
        items = np.flatnonzero(counts == count)
        rows = halves[pairs.indptr[items, None] + np.arange(count)]
        rows.sort(axis=1)
        earnings[items] += rows[:, -partners:].sum(axis=1)
    return earnings


def first_bound(problem: SplitProblem, earnings: Floats) -> float:
    """Return the bound on every split that follows from `item_bounds`."""
    # This covers the rounding of each item's sum, and that of the sum over all items.
    margin = 4 * (len(earnings) + 2) * EPSILON * problem.exact.total_profit_size
    if problem.everyone:
        return float(earnings.sum() + margin)

    earnings = earnings.clip(min=0)
    weights = problem.exact.weights.units.astype(np.float64)
    by_weight = _knapsack_bound(earnings, weights, problem.capacities_in_units.sum(dtype=np.float64))
    by_count = _knapsack_bound(earnings, np.ones(len(earnings)), problem.team_count * _max_team_size(problem))
    return min(by_weight, by_count) + margin


def _knapsack_bound(earnings: Floats, sizes: Floats, room: float) -> float:
    """Return the most that items can earn whose sizes add up to at most `room`, if they may be cut."""
    takes_room = sizes > 0
    ratios = earnings[takes_room] / sizes[takes_room]
    order = np.argsort(-ratios)
    fitting = np.searchsorted(np.cumsum(sizes[takes_room][order]), room, side="right")
    price = ratios[order[fitting]] if fitting < len(order) else 0.0
    bound = price * room + (earnings - price * sizes).clip(min=0).sum()
    margin = 64 * EPSILON * (price * room + earnings.sum())  # NumPy adds in pairs, so each term rounds rarely
    return float(bound + margin)


def _max_team_size(problem: SplitProblem) -> int:
    """Return a number of items that no team exceeds."""
    roomiest = max(problem.kinds, key=_capacity_of)
    return with_ranges(Subproblem.of(roomiest)).max_count


def forced_sizes(problem: SplitProblem) -> Ints | None:
    """Return each team's size if the teams hold everyone only when all are full, and else None."""
    if not problem.everyone:
        return None
    sizes = np.full(problem.team_count, _max_team_size(problem))
    lightest = problem.exact.weights.units.min()
    if lightest > 0:
        sizes = np.minimum(sizes, problem.capacities_in_units // lightest)
    return sizes if sizes.sum() == problem.exact.n else None


def why_impossible(problem: SplitProblem) -> str | None:
    """Say why there is no split, if the totals of the weights or of a rule show it."""
    return next(chain(_excess_weights(problem), _unmet_rules(problem)), None)


def _capacity_of(kind: Instance) -> Fraction | float:
    capacity = exact_form(kind).capacity
    return math.inf if capacity is None else capacity


def _excess_weights(problem: SplitProblem) -> Iterator[str]:
    """Say how the items are too heavy for the teams, all together or one by one."""
    capacities = [capacity for capacity in problem.capacities if capacity is not None]
    if not problem.everyone or len(capacities) < problem.team_count:
        return

    weights = problem.exact.weights
    total = weights.total(np.ones(problem.exact.n, np.bool_))
    room = sum(capacities, Fraction(0))
    if total > room:
        yield f"the items weigh {plain(total)}, and the teams hold {plain(room)}"

    largest = max(capacities)
    for item, weight in enumerate(weights.fractions()):
        if weight > largest:
            yield f"{printable(problem.name_of(item))} weighs {plain(weight)}, more than any team holds"


def _unmet_rules(problem: SplitProblem) -> Iterator[str]:
    """Say which rules need more in all teams together than the items have, or allow less."""
    rules = problem.exact.rules
    team_count = problem.team_count
    in_all = f"in {counted(team_count, 'team')}"
    _, first_of_each_shape = np.unique(rules.kinds, return_index=True)
    for number in first_of_each_shape:
        rule = rules[number]
        total = rule.amounts.total(np.ones(len(rule.members), np.bool_))
        available = total if problem.everyone else rule.amounts.total(rule.amounts.units > 0)
        about = f"the rule {rule.name!r}"
        if rule.low is not None and available < team_count * rule.low:
            needed = plain(team_count * rule.low)
            yield f"{about} needs {needed} {in_all}, and the items have {plain(available)}"
        if rule.high is not None and problem.everyone and total > team_count * rule.high:
            allowed = plain(team_count * rule.high)
            yield f"{about} allows {allowed} {in_all}, and the items have {plain(total)}"
