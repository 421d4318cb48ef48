"""Small problems on which a bound is tight, so that rounding alone decides whether it is true."""

from dataclasses import replace

import numpy as np

from qkpbb import Instance, Subproblem

N = 5


def generators(count):
    return (np.random.default_rng(seed) for seed in range(count))


def decimals(rng, shape):
    """Draw from 0.01 to 9.99. Few of these are doubles, and so their sums round."""
    return rng.integers(1, 1000, shape) / 100


def signs(rng, shape):
    return rng.choice([-1, 1], shape)


def subproblem(profits, weights=None, capacity=None, *, constraints=None, **fields):
    """Return the root of a problem, with these fields, and without the margin that its constant holds."""
    root = Subproblem.of(Instance(profits, weights, capacity, constraints=constraints))
    return replace(root, **{"constant": 0.0, **fields})


def everything_fits(rng):
    return subproblem(np.triu(decimals(rng, (N, N))), np.ones(N), N)


def three_fit(rng):
    return subproblem(np.diag(decimals(rng, N)), np.ones(N), 3)


def equal_ratios(rng):
    """Each item earns the same for its weight, and the first three fill the knapsack."""
    weights = rng.integers(1, 30, N)
    return subproblem(np.diag(decimals(rng, ()) * weights), weights, weights[:3].sum())


def large_constant(rng):
    """Adding the constant rounds off more than all the other sums."""
    return replace(everything_fits(rng), constant=1e9 * np.pi * rng.choice([-1, 1]))


def cancelling(rng):
    """The first item costs a billion, which its pair with the second earns back."""
    profits = np.triu(decimals(rng, (N, N)))
    profits[0, 0] -= 1e9
    profits[0, 1] += 1e9
    return subproblem(profits, np.ones(N), N)


def negative_pairs(rng):
    """Every item is worth taking, though some of its pairs lose."""
    profits = np.triu(decimals(rng, (N, N)) * signs(rng, (N, N)), 1) + np.diag(50 + decimals(rng, N))
    return subproblem(profits, np.ones(N), N)


FAMILIES = [everything_fits, three_fit, equal_ratios, large_constant, cancelling, negative_pairs]
