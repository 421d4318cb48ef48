"""Random problems. The same arguments always give the same problem.

So the order in which a family draws its numbers must never change.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qkpbb.errors import InputError, TooLargeError, check_number
from qkpbb.problem.argument_types import NumberLike
from qkpbb.problem.instance import Instance
from qkpbb.problem.rules import Rule
from qkpbb.runtime.arrays import Ints, Matrix

MAX_GENERATED_ITEMS = 10_000


class DrawnProblem(NamedTuple):
    """What a family draws, from the number of items and the share of the pairs that have a profit."""

    profits: Matrix  # only the upper triangle and the diagonal count
    weights: Ints
    capacity: int


def _standard(n: int, share: float, rng: np.random.Generator) -> DrawnProblem:
    """Draw as the paper does: profits 1 to 100, weights 1 to 50, a capacity from 50 to the total weight."""
    weights = rng.integers(1, 51, n)
    profits = _thinned(rng.integers(1, 101, (n, n)).astype(float), share, rng)
    return DrawnProblem(profits, weights, _random_capacity(weights, rng))


def _densest(n: int, share: float, rng: np.random.Generator) -> DrawnProblem:
    """Draw a graph, in which the quarter of the nodes with the most edges is sought."""
    edges = _thinned(1 - np.eye(n), share, rng)
    return DrawnProblem(edges, weights=np.ones(n, np.int64), capacity=n // 4)


def _clique(n: int, share: float, rng: np.random.Generator) -> DrawnProblem:
    """Draw a graph with a hidden clique of sqrt(n) nodes, and room for just those."""
    edges, weights, _ = _densest(n, share, rng)
    members = rng.choice(n, math.isqrt(n), replace=False)
    edges[np.ix_(members, members)] = 1 - np.eye(len(members))
    return DrawnProblem(edges, weights, capacity=len(members))


def _dispersion(n: int, share: float, rng: np.random.Generator) -> DrawnProblem:
    """Draw points in a square of side 100, with weights 1 to 100. A pair earns its rounded distance."""
    x, y = rng.uniform(0, 100, (2, n))
    weights = rng.integers(1, 101, n)
    distances = np.hypot(x[:, None] - x, y[:, None] - y).round()
    profits = _thinned(distances, share, rng)
    return DrawnProblem(profits, weights, _random_capacity(weights, rng))


def _correlated(n: int, share: float, rng: np.random.Generator) -> DrawnProblem:
    """Draw weights 1 to 50. An item earns its weight plus 10, and a pair its weights plus 1 to 10."""
    weights = rng.integers(1, 51, n)
    profits = (weights[:, None] + weights + rng.integers(1, 11, (n, n))).astype(float)
    profits = _thinned(profits, share, rng)
    np.fill_diagonal(profits, weights + 10)
    return DrawnProblem(profits, weights, _random_capacity(weights, rng))


def _thinned(profits: Matrix, share: float, rng: np.random.Generator) -> Matrix:
    """Keep each profit with the probability `share`, and set the others to 0."""
    is_kept = rng.random(profits.shape) < share
    return profits * is_kept


def _random_capacity(weights: Ints, rng: np.random.Generator) -> int:
    total = int(weights.sum())
    return int(rng.integers(min(50, total), total, endpoint=True))


def _with_count(instance: Instance, weights: Ints, rng: np.random.Generator) -> Instance:
    """Ask for exactly a fifth of the items, with room for 60% of what so many weigh on average."""
    count = instance.n // 5
    mean_weight = 25.5
    weight_of_lightest = int(np.sort(weights)[:count].sum())
    capacity = max(int(0.6 * mean_weight * count), weight_of_lightest)
    return instance.with_capacity(capacity).with_constraints(Rule.count(count))


def _with_budgets(instance: Instance, weights: Ints, rng: np.random.Generator) -> Instance:
    """Add two budgets like the capacity. Each of the three allows 30% of its total."""
    rules = []
    for number, costs in enumerate(rng.integers(1, 51, (2, instance.n)), start=2):
        rules.append(Rule.limit(costs, at_most=int(0.3 * costs.sum()), name=f"budget {number}"))
    return instance.with_capacity(int(0.3 * weights.sum())).with_constraints(rules)


def _with_quotas(instance: Instance, weights: Ints, rng: np.random.Generator) -> Instance:
    """Add ten groups that each give 30 to 40% of their items, n / 15 conflicts and as many prerequisites.

    The capacity is a fifth of the total weight.
    """
    n = instance.n
    rules = []
    for number, group in enumerate(np.array_split(rng.permutation(n), 10), start=1):
        low = int(0.3 * len(group))
        high = math.ceil(0.4 * len(group))
        rules.append(Rule.count(at_least=low, at_most=high, among=group.tolist(), name=f"group {number}"))
    for make_rule in (Rule.conflict, Rule.requires):
        for _ in range(n // 15):
            first, second = rng.choice(n, 2, replace=False).tolist()
            rules.append(make_rule(first, second))
    return instance.with_capacity(int(weights.sum()) // 5).with_constraints(rules)


FAMILIES: dict[str, Callable[[int, float, np.random.Generator], DrawnProblem]] = {
    "standard": _standard,
    "densest": _densest,
    "clique": _clique,
    "dispersion": _dispersion,
    "correlated": _correlated,
}

# These add rules to a standard problem.
FAMILIES_WITH_RULES = {"count": _with_count, "budgets": _with_budgets, "quotas": _with_quotas}


def generate(
    n: int,
    density: float = 50,
    *,
    seed: int = 0,
    family: str = "standard",
    capacity: NumberLike | None = None,
    capacity_fraction: float | None = None,
) -> Instance:
    """Return a random problem with n items, in which `density` percent of the pairs have a profit.

    The family draws a capacity, unless one is given outright or as a fraction of the total weight.
    """
    _check_arguments(n, density, seed, family)
    if capacity_fraction is not None and (capacity is not None or not 0 <= capacity_fraction <= 1):
        raise InputError("the capacity fraction must be from 0 to 1, and cannot go with a capacity")

    rng = np.random.default_rng(seed)
    draw = FAMILIES.get(family, _standard)
    drawn = draw(n, density / 100, rng)
    instance = Instance(np.triu(drawn.profits), drawn.weights, drawn.capacity)
    if family in FAMILIES_WITH_RULES:
        instance = FAMILIES_WITH_RULES[family](instance, drawn.weights, rng)

    if capacity_fraction is not None:
        capacity = int(capacity_fraction * drawn.weights.sum())
    return instance if capacity is None else instance.with_capacity(capacity)


def _check_arguments(n: int, density: float, seed: int, family: str) -> None:
    """Refuse what no problem can be drawn for."""
    check_number("the number of items", n, 0, whole=True)
    check_number("seed", seed, 0, whole=True)
    if n > MAX_GENERATED_ITEMS:
        raise TooLargeError(f"at most {MAX_GENERATED_ITEMS:,} items can be generated, not {n:,}")
    if not (density == 0 or 1 <= density <= 100):
        raise InputError(f"density is a percentage: 0, or from 1 to 100, not {density}")
    families = [*FAMILIES, *FAMILIES_WITH_RULES]
    if family not in families:
        raise InputError(f"unknown family {family!r}: choose from {', '.join(families)}")
