"""Generated problems for benchmark.py, written FAMILY:N:K:SEED[:CAPACITY_FRACTION].

| FAMILY                   | The problem, with N items                                             |
| those of `qkpbb generate`| K is the density in percent                                           |
| few, signed              | choose K; pairs earn 0 to 100, or -100 to 100                         |
| conflicts                | pairs earn 0 to 100, and K percent of them are in conflict            |
| penalised-conflicts      | the same, with a huge penalty in place of each conflict               |
| penalised-count          | `few`, with a huge penalty on any other count in place of the rule    |
| linearised               | `standard`, with an item and two rules in place of each pair's profit |
| cube-D, gaussian-D       | choose K of N random points with D coordinates                        |
| teams                    | split into K equal teams; pairs earn 0 to 100                         |
| knapsacks                | fill K knapsacks that hold 80% of the weight; half of the pairs earn  |
| strong, circle and so on | Pisinger's hard classes, in KNAPSACK_CLASSES below, with K pairs      |
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint

import qkpbb
from qkpbb import Instance, Rule

# A name must always give the same problem, so the order of the random draws in this file must not change.

RANGE = 1000  # Pisinger's R: the first number of each item is drawn from 1 to this
PENALTY = 10**6

Integers = NDArray[np.int64]


class SplitArguments(TypedDict):
    """What `qkpbb.split` needs besides the instance."""

    teams: int
    everyone: NotRequired[bool]


class BenchmarkProblem(NamedTuple):
    """An instance to be solved, or to be split into teams if there are arguments for that."""

    instance: Instance
    split_arguments: SplitArguments | None = None


@dataclass(frozen=True)
class Recipe:
    """The parts of a generated problem's name."""

    family: str
    n: int
    k: int  # its meaning depends on the family
    seed: int
    capacity_fraction: float | None  # of the total weight

    @classmethod
    def parse(cls, name: str) -> "Recipe":
        family, n, k, seed, *rest = name.split(":")
        return cls(family, int(n), int(k), int(seed), float(rest[0]) if rest else None)


def generated(name: str) -> BenchmarkProblem:
    """Return the problem that is called FAMILY:N:K:SEED[:CAPACITY_FRACTION]."""
    recipe = Recipe.parse(name)
    rng = np.random.default_rng(recipe.seed)
    if recipe.family == "teams":
        return BenchmarkProblem(Instance(_random_pairs(recipe.n, rng)), {"teams": recipe.k})
    if recipe.family == "knapsacks":
        instance = qkpbb.generate(recipe.n, 50, seed=recipe.seed, capacity_fraction=0.8 / recipe.k)
        return BenchmarkProblem(instance, {"teams": recipe.k, "everyone": False})
    return BenchmarkProblem(_instance_to_solve(recipe, rng))


def _instance_to_solve(recipe: Recipe, rng: Generator) -> Instance:
    """Draw a problem of any family that is not split into teams."""
    if recipe.family in KNAPSACK_CLASSES:
        return _knapsack(recipe, rng)
    if recipe.family.partition("-")[0] in ("cube", "gaussian"):
        return _points(recipe, rng)
    if recipe.family in _FAMILIES_WITHOUT_WEIGHTS:
        return _FAMILIES_WITHOUT_WEIGHTS[recipe.family](recipe.n, recipe.k, rng)
    if recipe.family == "linearised":
        return _linearised(_built_in("standard", recipe))
    return _built_in(recipe.family, recipe)


def _built_in(family: str, recipe: Recipe) -> Instance:
    return qkpbb.generate(
        recipe.n, recipe.k, seed=recipe.seed, family=family, capacity_fraction=recipe.capacity_fraction
    )


def _points(recipe: Recipe, rng: Generator) -> Instance:
    """Choose K of N points, which are uniform in the unit cube or normally distributed."""
    distribution, _, coordinates = recipe.family.partition("-")
    draw = rng.random if distribution == "cube" else rng.standard_normal
    points = draw((recipe.n, int(coordinates)))
    return Instance.from_points(points, constraints=Rule.count(recipe.k))


def _linearised(problem: Instance) -> Instance:
    """Give each pair's profit to a weightless item, which requires both of the pair's items."""
    profits = sparse.csr_array(problem.profits)
    pairs = sparse.coo_array(sparse.triu(profits + profits.T, 1))
    variables = sparse.eye_array(problem.n + pairs.nnz, format="csr")
    products = variables[problem.n :]
    rows = sparse.vstack([products - variables[pairs.row], products - variables[pairs.col]])
    return Instance(
        sparse.diags_array(np.append(profits.diagonal(), pairs.data), dtype=float),
        np.append(problem.weights, np.zeros(pairs.nnz, int)),
        problem.capacity,
        constraints=LinearConstraint(rows, ub=0),
    )


def _random_pairs(n: int, rng: Generator, lowest: int = 0) -> Integers:
    """Draw a profit from `lowest` to 100 for each pair, as an upper triangle."""
    return np.triu(rng.integers(lowest, 101, (n, n)), 1)


def _few(n: int, count: int, rng: Generator) -> Instance:
    return Instance(_random_pairs(n, rng), constraints=Rule.count(count))


def _signed(n: int, count: int, rng: Generator) -> Instance:
    return Instance(_random_pairs(n, rng, lowest=-100), constraints=Rule.count(count))


def _conflicts(n: int, percent: int, rng: Generator) -> Instance:
    pairs = _random_pairs(n, rng)
    in_conflict = _random_conflicts(n, percent, rng)
    return Instance(pairs, constraints=Rule.conflicts(in_conflict))


def _penalised_conflicts(n: int, percent: int, rng: Generator) -> Instance:
    pairs = _random_pairs(n, rng)
    pairs[_random_conflicts(n, percent, rng)] = -PENALTY
    return Instance(pairs)


def _random_conflicts(n: int, percent: int, rng: Generator) -> NDArray[np.bool_]:
    """Mark about so many percent of the pairs, in an upper triangle."""
    return np.triu(rng.random((n, n)) < percent / 100, 1)


def _penalised_count(n: int, count: int, rng: Generator) -> Instance:
    """Subtract PENALTY * (sum(x) - count)^2 from the profits."""
    pairs = _random_pairs(n, rng)
    square = np.ones((n, n), int) - 2 * count * np.eye(n, dtype=int)
    return Instance(pairs - PENALTY * square, constant=-PENALTY * count**2)


_FAMILIES_WITHOUT_WEIGHTS = {
    "few": _few,
    "signed": _signed,
    "conflicts": _conflicts,
    "penalised-conflicts": _penalised_conflicts,
    "penalised-count": _penalised_count,
}


class KnapsackItems(NamedTuple):
    """The items of a linear knapsack problem."""

    weights: Integers
    profits: Integers


def _knapsack(recipe: Recipe, rng: Generator) -> Instance:
    """Draw Pisinger's items, and let K random pairs earn 1 to 100. By default half of the weight fits."""
    numbers = rng.integers(1, RANGE + 1, recipe.n)
    items = KNAPSACK_CLASSES[recipe.family](numbers, rng)
    pair_profits = {}
    for _ in range(recipe.k):
        i, j = sorted(rng.choice(recipe.n, 2, replace=False).tolist())
        pair_profits[i, j] = rng.integers(1, 101)
    capacity = int((recipe.capacity_fraction or 0.5) * items.weights.sum())
    return Instance.from_pairs(pair_profits, items.weights, capacity, item_profits=items.profits)


def _strongly_correlated(weights: Integers, rng: Generator) -> KnapsackItems:
    return KnapsackItems(weights, profits=weights + RANGE // 10)


def _inverse_strongly_correlated(profits: Integers, rng: Generator) -> KnapsackItems:
    return KnapsackItems(weights=profits + RANGE // 10, profits=profits)


def _almost_strongly_correlated(weights: Integers, rng: Generator) -> KnapsackItems:
    spread = RANGE // 500
    noise = rng.integers(-spread, spread + 1, len(weights))
    return KnapsackItems(weights, profits=weights + RANGE // 10 + noise)


def _subset_sum(weights: Integers, rng: Generator) -> KnapsackItems:
    return KnapsackItems(weights, profits=weights)


def _correlated_spanner(weights: Integers, rng: Generator) -> KnapsackItems:
    return _spanned_by_first_two(_strongly_correlated(weights, rng), rng)


def _uncorrelated_spanner(weights: Integers, rng: Generator) -> KnapsackItems:
    profits = rng.integers(1, RANGE + 1, len(weights))
    return _spanned_by_first_two(KnapsackItems(weights, profits), rng)


def _spanned_by_first_two(items: KnapsackItems, rng: Generator) -> KnapsackItems:
    """Shrink the first two items to a fifth, and make each item a multiple, up to ten, of one of them."""
    n = len(items.weights)
    origins = rng.integers(0, 2, n)
    multiples = rng.integers(1, 11, n)
    return KnapsackItems(
        weights=multiples * np.ceil(items.weights[origins] / 5).astype(int),
        profits=multiples * np.ceil(items.profits[origins] / 5).astype(int),
    )


def _multiple_strongly_correlated(weights: Integers, rng: Generator) -> KnapsackItems:
    """An item earns its weight and a bonus, which is larger if 6 divides the weight."""
    bonuses = np.where(weights % 6 == 0, 3 * RANGE // 10, 2 * RANGE // 10)
    return KnapsackItems(weights, profits=weights + bonuses)


def _profit_ceiling(weights: Integers, rng: Generator) -> KnapsackItems:
    """An item earns its weight, rounded up to a multiple of 3."""
    return KnapsackItems(weights, profits=3 * np.ceil(weights / 3).astype(int))


def _circle(weights: Integers, rng: Generator) -> KnapsackItems:
    """The profits lie on an arc of an ellipse, as a function of the weights."""
    heights = np.sqrt(4 * RANGE**2 - (weights - 2 * RANGE) ** 2)
    return KnapsackItems(weights, profits=(2 / 3 * heights).astype(int))


# From Pisinger, "Where are the hard knapsack problems?" (2005). Each makes items of numbers from 1 to RANGE.
KNAPSACK_CLASSES: dict[str, Callable[[Integers, Generator], KnapsackItems]] = {
    "strong": _strongly_correlated,
    "inverse": _inverse_strongly_correlated,
    "almost": _almost_strongly_correlated,
    "subset": _subset_sum,
    "spanner": _correlated_spanner,
    "spanner-uncorrelated": _uncorrelated_spanner,
    "multiple": _multiple_strongly_correlated,
    "ceiling": _profit_ceiling,
    "circle": _circle,
}
