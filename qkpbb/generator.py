"""Random problems. The same arguments always give the same problem."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qkpbb.errors import InputError, TooLargeError, check_number
from qkpbb.problem.instance import Instance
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
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}: choose from {', '.join(FAMILIES)}")
    if capacity_fraction is not None and (capacity is not None or not 0 <= capacity_fraction <= 1):
        raise InputError("the capacity fraction must be from 0 to 1, and cannot go with a capacity")
    profits, weights, drawn = FAMILIES[family](n, density / 100, np.random.default_rng(seed))
    if capacity_fraction is not None:
        drawn = int(capacity_fraction * weights.sum())
    return Instance(np.triu(profits), weights, drawn if capacity is None else capacity)
