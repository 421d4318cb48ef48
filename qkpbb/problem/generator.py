"""Random problems. The same arguments always give the same problem."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qkpbb.errors import InputError, TooLargeError, check_number
from qkpbb.problem.instance import Instance
from qkpbb.problem.rules import Rule
from qkpbb.runtime.arrays import Ints, Matrix

MAX_GENERATED_ITEMS = 10_000

# A family gives a profit matrix (of which the upper triangle counts), weights and a default capacity.
_Family = Callable[[int, float, np.random.Generator], tuple[Matrix, Ints, int]]


def _thinned(profits: Matrix, share: float, rng: np.random.Generator) -> Matrix:
    return profits * (rng.random(profits.shape) < share)


def _random_capacity(weights: Ints, rng: np.random.Generator) -> int:
    total = int(weights.sum())
    return int(rng.integers(min(50, total), total, endpoint=True))


def _standard(n: int, share: float, rng: np.random.Generator) -> tuple[Matrix, Ints, int]:
    """The paper's procedure: profits 1 to 100, weights 1 to 50, a capacity from 50 to the total weight."""
    weights = rng.integers(1, 51, n)
    return (
        _thinned(rng.integers(1, 101, (n, n)).astype(float), share, rng),
        weights,
        _random_capacity(weights, rng),
    )


def _densest(n: int, share: float, rng: np.random.Generator) -> tuple[Matrix, Ints, int]:
    """Densest subgraph: the quarter of a random graph's nodes that has the most edges."""
    return _thinned(1 - np.eye(n), share, rng), np.ones(n, np.int64), n // 4


def _clique(n: int, share: float, rng: np.random.Generator) -> tuple[Matrix, Ints, int]:
    """A random graph with a hidden clique of sqrt(n) nodes, and room for just those."""
    edges, weights, _ = _densest(n, share, rng)
    members = rng.choice(n, math.isqrt(n), replace=False)
    edges[np.ix_(members, members)] = 1 - np.eye(len(members))
    return edges, weights, len(members)


def _dispersion(n: int, share: float, rng: np.random.Generator) -> tuple[Matrix, Ints, int]:
    """Points in a square of side 100; a pair earns its rounded distance. Weights are 1 to 100."""
    x, y = rng.uniform(0, 100, (2, n))
    weights = rng.integers(1, 101, n)
    distances = np.hypot(x[:, None] - x, y[:, None] - y).round()
    return _thinned(distances, share, rng), weights, _random_capacity(weights, rng)


def _correlated(n: int, share: float, rng: np.random.Generator) -> tuple[Matrix, Ints, int]:
    """An item earns its weight plus 10, and a pair the sum of its weights plus 1 to 10."""
    weights = rng.integers(1, 51, n)
    profits = _thinned((weights[:, None] + weights + rng.integers(1, 11, (n, n))).astype(float), share, rng)
    np.fill_diagonal(profits, weights + 10)
    return profits, weights, _random_capacity(weights, rng)


def _count(instance: Instance, rng: np.random.Generator) -> Instance:
    """Exactly a fifth of the items, with room for 60% of what so many weigh on average."""
    count = instance.n // 5
    room = max(int(0.6 * 25.5 * count), int(np.sort(instance.weights)[:count].sum()))
    return instance.with_capacity(room).with_constraints(Rule.count(count))


def _budgets(instance: Instance, rng: np.random.Generator) -> Instance:
    """The capacity and two more budgets like it, each 30% of its total."""
    costs = rng.integers(1, 51, (2, instance.n))
    rules = [
        Rule.limit(row, at_most=int(0.3 * row.sum()), name=f"budget {k}") for k, row in enumerate(costs, 2)
    ]
    return instance.with_capacity(int(0.3 * instance.weights.sum())).with_constraints(rules)


def _quotas(instance: Instance, rng: np.random.Generator) -> Instance:
    """Ten groups that each give 30 to 40% of their items, n / 15 conflicts, as many prerequisites, and a
    capacity of a fifth of the total weight.
    """
    n, rules = instance.n, []
    for k, group in enumerate(np.array_split(rng.permutation(n), 10), 1):
        low, high = int(0.3 * len(group)), math.ceil(0.4 * len(group))
        rules.append(Rule.count(at_least=low, at_most=high, among=group.tolist(), name=f"group {k}"))
    for kind in (Rule.conflict, Rule.requires):
        rules += [kind(*rng.choice(n, 2, replace=False).tolist()) for _ in range(n // 15)]
    return instance.with_capacity(int(instance.weights.sum()) // 5).with_constraints(rules)


# These add rules to a standard problem.
FAMILIES_WITH_RULES = {"count": _count, "budgets": _budgets, "quotas": _quotas}
FAMILIES: dict[str, _Family] = {
    "standard": _standard,
    "densest": _densest,
    "clique": _clique,
    "dispersion": _dispersion,
    "correlated": _correlated,
}


def generate(
    n: int,
    density: float = 50,
    *,
    seed: int = 0,
    family: str = "standard",
    capacity: Any = None,
    capacity_fraction: float | None = None,
) -> Instance:
    """A problem with n items in which `density` percent of the pairs have a profit.

    The family draws a capacity, unless one is given outright or as a fraction of the total weight.
    """
    check_number("the number of items", n, 0, whole=True)
    check_number("seed", seed, 0, whole=True)
    if n > MAX_GENERATED_ITEMS:
        raise TooLargeError(f"at most {MAX_GENERATED_ITEMS:,} items can be generated, not {n:,}")
    if not (density == 0 or 1 <= density <= 100):
        raise InputError(f"density is a percentage: 0, or from 1 to 100, not {density}")
    if family not in (families := [*FAMILIES, *FAMILIES_WITH_RULES]):
        raise InputError(f"unknown family {family!r}: choose from {', '.join(families)}")
    if capacity_fraction is not None and (capacity is not None or not 0 <= capacity_fraction <= 1):
        raise InputError("the capacity fraction must be from 0 to 1, and cannot go with a capacity")
    rng = np.random.default_rng(seed)
    profits, weights, drawn = FAMILIES.get(family, _standard)(n, density / 100, rng)
    instance = Instance(np.triu(profits), weights, drawn)
    if family in FAMILIES_WITH_RULES:
        instance = FAMILIES_WITH_RULES[family](instance, rng)
    if capacity_fraction is not None:
        capacity = int(capacity_fraction * weights.sum())
    return instance if capacity is None else instance.with_capacity(capacity)
