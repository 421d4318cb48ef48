"""Polishing: anneal the few items that a choice leaves in doubt, and keep all others as they are.

Without rules, the doubtful items have the smallest reduced costs |g_i - m w_i|, where the multiplier m is the
ratio of gain to weight at the edge of the choice. Under rules no multiplier is at hand, so they are the worst
items in, the best items out, and those that would mend a broken rule.
"""

from dataclasses import dataclass

import numpy as np

from qkpbb.problem.rows import RuleRows, activities, row_of_each_entry
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics.annealing import Annealer
from qkpbb.search.heuristics.greedy import TINY_WEIGHT
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.heuristics.neighbours import offer_with_neighbours
from qkpbb.search.incumbent import Incumbent

_HALF_A_WEIGHT = 0.5  # weights are whole, so this stands in for 0 and is below every other


@dataclass(frozen=True)
class PolishingParameters:
    """Which items are polished, and how. Set by hand."""

    # Two runs follow each other. Soft budgets let a choice change its shape, and hard ones then fill them.
    few_items: int = 64
    coolings_for_few: tuple[Cooling, ...] = (
        Cooling(0.1, 0.02, 0.3, 1000.0),
        Cooling(0.05, 0.005, 1000.0, 1e4),
    )
    coolings_for_many: tuple[Cooling, ...] = (
        Cooling(0.01, 0.0003, 1.0, 10.0),
        Cooling(0.002, 0.0005, 100.0, 1000.0),
    )
    work_an_item: float = 3500  # in each run
    min_work: float = 32 * 3500

    # The counted work of cutting the doubtful items out
    work_a_pair: float = 3
    work_an_entry: float = 100  # of the rules

    # Choosing them
    min_random_factor: float = 0.5  # each item's certainty is multiplied by a random number from this to 1
    weight_of_a_place: float = 0.3  # under rules, each item is taken to weigh so many mean weights more
    tie_break: float = 1e-3  # the most that a ratio adds to an item's value in the fractional point
    first_rank: int = 10  # ranks begin here, so that the random factor can reorder the first ones too


PARAMETERS = PolishingParameters()


def polish(
    incumbent: Incumbent,
    sub: Subproblem,
    x: Mask,
    *,
    point: Floats | None,
    count: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> float:
    """Anneal so many doubtful items of x, and offer the outcome. Return the work.

    `point` is the fractional point that x comes from, if there is one.
    """
    is_free = _doubtful_items(sub, x, point, count, rng)
    part = sub if is_free.all() else sub.fix(~is_free & ~x, ~is_free & x)
    choice = x[is_free]
    annealer = Annealer(part, choice, rng)

    length = max(PARAMETERS.work_an_item * part.n, PARAMETERS.min_work)
    coolings = PARAMETERS.coolings_for_few if part.n <= PARAMETERS.few_items else PARAMETERS.coolings_for_many
    for cooling in coolings:
        best = annealer.run(choice, length, cooling, deadline)
        choice = annealer.position if best is None else best

    if annealer.best_value > incumbent.last_value:
        polished = x.copy()
        polished[is_free] = choice
        offer_with_neighbours(incumbent, sub, polished, deadline)

    work = len(coolings) * length + annealer.setup_work + PARAMETERS.work_a_pair * len(sub.pairs.profits)
    if sub.rules:
        work += PARAMETERS.work_an_entry * len(sub.rules.members)
    return work


def _doubtful_items(
    sub: Subproblem, x: Mask, point: Floats | None, count: int, rng: np.random.Generator
) -> Mask:
    """Return so many items whose value in x is least certain, with some chance in the choice."""
    if count >= sub.n:
        return np.ones(sub.n, np.bool_)
    gains = sub.profits + sub.pair_sums(x)
    if sub.rules:
        certainty = _ranks(sub, x, gains, point) * _discounts_for_mending(sub.rules, x)
    else:
        certainty = _reduced_costs(sub, x, gains)
    certainty = certainty * rng.uniform(PARAMETERS.min_random_factor, 1, sub.n)

    is_doubtful = np.zeros(sub.n, np.bool_)
    is_doubtful[np.argpartition(certainty, count)[:count]] = True
    return is_doubtful


def _reduced_costs(sub: Subproblem, x: Mask, gains: Floats) -> Floats:
    """Return |g_i - m w_i|. If x has k items, the multiplier m is the k-th best ratio, and at least 0."""
    ratios = gains / np.maximum(sub.weights, _HALF_A_WEIGHT)
    edge = min(sub.n - 1, sub.n - int(x.sum()))
    multiplier = max(float(np.partition(ratios, edge)[edge]), 0.0)
    return np.abs(gains - multiplier * sub.weights)


def _ranks(sub: Subproblem, x: Mask, gains: Floats, point: Floats | None) -> Floats:
    """Rank the chosen items from the worst up, and the others from the best down."""
    merits = gains / (sub.weights + PARAMETERS.weight_of_a_place * sub.weights.mean() + TINY_WEIGHT)
    if point is not None:  # the relaxation knows the rules' multipliers, so the ratios only break its ties
        largest = np.abs(merits).max() + 1e-300  # never 0
        merits = point + PARAMETERS.tie_break * merits / largest

    ranks = np.empty(sub.n)
    ranks[x] = np.argsort(np.argsort(merits[x]))
    ranks[~x] = np.argsort(np.argsort(-merits[~x]))
    return ranks + PARAMETERS.first_rank


def _discounts_for_mending(rules: RuleRows, x: Mask) -> Floats:
    """Return a factor for each item: 1, or less if its flip helps a broken rule. A short rule gives least."""
    n = len(x)
    totals = activities(rules, x.astype(np.float64))
    row_of = row_of_each_entry(rules)
    needed_direction = (totals < rules.low).astype(int) - (totals > rules.high).astype(int)
    direction_of_flip = np.sign(rules.amounts) * np.where(x[rules.members], -1, 1)
    is_helpful = needed_direction[row_of] * direction_of_flip > 0

    lengths = np.diff(rules.starts)
    factors = np.ones(n)
    np.minimum.at(factors, rules.members[is_helpful], lengths[row_of[is_helpful]] / n)
    return factors
