"""Test a bound against brute force, on small random subproblems.

`check_bound` comes first, then the random problems, and then a check for each kind of claim that an
`Evaluation` can make.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import Bound
from qkpbb.bounds.registry import make_bound
from qkpbb.problem.instance import Instance
from qkpbb.problem.reductions import tighten
from qkpbb.problem.rules import Rule
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask, Matrix
from qkpbb.runtime.meter import Meter
from qkpbb.runtime.threads import blas_threads


def check_bound(
    bound: object,
    *,
    trials: int = 200,
    seed: int = 0,
    max_items: int = 10,
    negative_profits: bool = True,
    bound_options: Mapping[str, object] | None = None,
    rules: bool = False,
) -> int:
    """Raise AssertionError if the bound claims anything false about a small random subproblem.

    Each trial walks down a random branch, handing on warm starts, with cutoffs below and at the optimum.
    With `rules`, the problems have some. Returns the number of evaluations checked.
    """
    checked = 0
    for trial in range(trials):
        rng = np.random.default_rng([seed, trial])
        instance = random_instance(rng, max_items, negative_profits)
        constraints = random_rules(rng, instance.n) if rules else None
        fresh_bound = make_bound(bound, bound_options)
        checked += _check_branch(fresh_bound, instance.with_constraints(constraints), rng, trial)
    return checked


def _check_branch(bound: Bound, instance: Instance, rng: np.random.Generator, trial: int) -> int:
    """Check the bound at each node of a random branch. Return how many of those nodes had a solution."""
    checked = 0
    warm = None
    for sub in _random_branch(instance, rng):
        solutions, values = all_solutions(sub)
        if len(values) == 0:
            continue
        optimum = values.max()
        cutoff = optimum - rng.choice([0, 0, 1, 0.1 * abs(optimum)])
        with blas_threads(1):
            evaluation = bound.evaluate(sub, float(cutoff), Meter(), warm)

        reaches_cutoff = values >= cutoff
        faults = _faults(evaluation, sub, solutions[reaches_cutoff], values[reaches_cutoff])
        first_fault = next(faults, None)
        if first_fault:
            raise AssertionError(f"trial {trial}, cutoff {cutoff}: {first_fault}\n{_describe(sub)}")
        checked += 1
        warm = evaluation.warm
    return checked


def random_instance(rng: np.random.Generator, max_items: int, negative_profits: bool = True) -> Instance:
    """Draw an integer problem, often an awkward one: ties, no pairs, zero weights, no room, huge profits."""
    n = int(rng.integers(0, max_items, endpoint=True))

    profit_ranges = [(1, 100), (1, 100), (1, 2), (1, 1), (10**9 - 5, 10**9)]
    low, high = profit_ranges[rng.integers(len(profit_ranges))]
    profits = rng.integers(low, high, (n, n), endpoint=True)
    profits[~_random_mask(rng, (n, n), densities=[0, 0.3, 0.6, 1, 1])] = 0
    item_profits = rng.integers(low, high, n, endpoint=True)
    item_profits[~_random_mask(rng, (n,), densities=[0, 0.5, 1])] = 0
    np.fill_diagonal(profits, item_profits)
    if negative_profits and rng.random() < 0.4:
        profits[_random_mask(rng, (n, n), densities=[0.1, 0.5])] *= -1

    min_weight = rng.integers(2)
    max_weight = rng.choice([1, 4, 50, 50])
    weights = rng.integers(min_weight, max_weight, n, endpoint=True)
    share_that_fits = rng.choice([0, 1, rng.random()], p=[0.05, 0.05, 0.9])
    return Instance(np.triu(profits), weights, int(share_that_fits * weights.sum()))


def _random_mask(rng: np.random.Generator, shape: tuple[int, ...], densities: list[float]) -> Mask:
    """Draw one of the densities, and a mask that is true at about that share of its places."""
    return rng.random(shape) < rng.choice(densities)


def random_rules(rng: np.random.Generator, n: int) -> list[Rule]:
    """Draw up to four rules of any kind. Most hold for one hidden choice, and some need not hold for any."""
    hidden = rng.random(n) < rng.random()
    if n < 2:
        return []
    kinds = rng.integers(0, 8, rng.integers(1, 5))
    return [_random_rule(rng, hidden, kind) for kind in kinds]


def _random_rule(rng: np.random.Generator, hidden: Mask, kind: int) -> Rule:
    """Draw a rule. The kinds 0 to 4 are limits on a sum, near its value for the hidden choice."""
    n = len(hidden)
    first, second = rng.choice(n, 2, replace=False).tolist()
    all_amounts = [np.ones(n, int), rng.integers(0, 2, n), rng.integers(0, 30, n), rng.integers(-9, 10, n)]
    amounts = all_amounts[kind % len(all_amounts)]
    middle = int(amounts @ hidden) + rng.choice([0, 0, 0, 0, 1, -2])
    slacks = [0, 0, 1, 4, math.inf, math.inf]
    at_least = middle - rng.choice(slacks)
    at_most = middle + rng.choice(slacks)

    if kind == 5:
        return Rule.conflict(first, second)
    if kind == 6:
        return Rule.requires(first, second)
    if kind == 7:
        return Rule.count(int(hidden[first]), among=[first])
    return Rule.limit(amounts, at_least=at_least, at_most=at_most)


def all_solutions(sub: Subproblem) -> tuple[Matrix, Floats]:
    """Return every x that keeps to the ranges and the rules, as rows of 0 and 1, and their values."""
    x = (np.arange(2**sub.n)[:, None] >> np.arange(sub.n)) & 1
    weights = x @ sub.weights
    counts = x.sum(axis=1)
    has_right_weight = (sub.min_weight <= weights) & (weights <= sub.capacity)
    has_right_count = (sub.min_count <= counts) & (counts <= sub.max_count)
    x = x[has_right_weight & has_right_count]
    if sub.rules and len(x):
        x = x[[sub.allows(row) for row in x.astype(np.bool_)]]

    pair_profits = ((x @ sub.pair_matrix()) * x).sum(axis=1) / 2
    return x, sub.constant + x @ sub.profits + pair_profits


def _random_branch(instance: Instance, rng: np.random.Generator) -> Iterator[Subproblem]:
    """Yield the root and then ever smaller descendants, each with random items or its count fixed."""
    sub = tighten(Subproblem.of(instance))
    while sub is not None and sub.n > 0:
        yield sub
        is_fixed = rng.random(sub.n) < 0.3
        is_taken = rng.random(sub.n) < 0.5
        sub = sub.fix(is_fixed & ~is_taken, is_fixed & is_taken)
        if rng.random() < 0.3 and sub.min_count < sub.max_count:
            count = int(rng.integers(sub.min_count, sub.max_count, endpoint=True))
            sub.min_count = count
            sub.max_count = count
        sub = tighten(sub)


def _faults(evaluation: Evaluation, sub: Subproblem, solutions: Matrix, values: Floats) -> Iterator[str]:
    """Describe what is wrong with an evaluation, given the solutions that reach its cutoff.

    Take only the first fault: the later checks assume that the earlier ones have passed.
    """
    if not evaluation.value >= values.max():
        yield f"the value {evaluation.value} is below the optimum {values.max()}"
    yield from _wrong_shapes(evaluation, sub.n)
    yield from _false_fixings(evaluation, solutions, values)
    yield from _false_count_range(evaluation, solutions)
    yield from _infeasible_solutions(evaluation, sub)
    yield from _overlooked_solutions(evaluation, solutions, values)


def _wrong_shapes(evaluation: Evaluation, n: int) -> Iterator[str]:
    """Check that each array has an entry for each free item."""
    arrays = {
        "point": evaluation.point,
        "if_zero": evaluation.if_zero,
        "if_one": evaluation.if_one,
        "priorities": evaluation.priorities,
        "solution": evaluation.solution,
    }
    if evaluation.partial_search is not None:
        arrays["partial_search.items"] = evaluation.partial_search.items
    for place, x in enumerate(evaluation.runners_up or ()):
        arrays[f"runners_up[{place}]"] = x

    for name, array in arrays.items():
        if array is not None and np.shape(array) != (n,):
            yield f"{name} must have an entry for each of the {n} free items"


def _false_fixings(evaluation: Evaluation, solutions: Matrix, values: Floats) -> Iterator[str]:
    """Check the bounds on the solutions without and with each item."""
    for name, claims, side in (("if_zero", evaluation.if_zero, 0), ("if_one", evaluation.if_one, 1)):
        if claims is None:
            continue
        best = np.where(solutions == side, values[:, None], -math.inf).max(axis=0)
        for item in np.flatnonzero(claims < best):
            yield f"{name}[{item}] is {claims[item]}, but such a solution is worth {best[item]}"


def _false_count_range(evaluation: Evaluation, solutions: Matrix) -> Iterator[str]:
    """Check that each solution's number of items lies in the claimed range."""
    if not evaluation.count_range:
        return
    min_count, max_count = evaluation.count_range
    counts = solutions.sum(axis=1)
    if not min_count <= counts.min() <= counts.max() <= max_count:
        yield f"count_range is {evaluation.count_range}, but solutions have {min(counts)} to {max(counts)}"


def _infeasible_solutions(evaluation: Evaluation, sub: Subproblem) -> Iterator[str]:
    """Check the solutions that are handed over."""
    if evaluation.solution is not None and not sub.allows(evaluation.solution):
        yield "its solution is too heavy, or breaks a rule"
    for place, x in enumerate(evaluation.runners_up or ()):
        if not sub.allows(x):
            yield f"runners_up[{place}] is too heavy, or breaks a rule"


def _overlooked_solutions(evaluation: Evaluation, solutions: Matrix, values: Floats) -> Iterator[str]:
    """Check the claim of a partial search about the solutions that are not handed over."""
    searched = evaluation.partial_search
    if searched is None:
        return
    is_other = np.ones(len(solutions), np.bool_)
    for x in evaluation.handed_over:
        is_other &= (solutions != x).any(axis=1)
    claim = f"others_value is {searched.others_value}"

    if searched.items is None:
        best = values[is_other].max(initial=-math.inf)
        if searched.others_value < best:
            yield f"{claim}, but a solution worth {best} is not handed over"
        return

    side = "without" if searched.leaves_items_out else "with"
    for item in np.flatnonzero(searched.items):
        is_in_part = solutions[:, item] != searched.leaves_items_out
        best = values[is_other & is_in_part].max(initial=-math.inf)
        if not searched.others_value >= best:  # the search fixes items on a NaN too
            yield (
                f"{claim}, but a solution {side} the searched item {item} "
                f"is worth {best} and is not handed over"
            )


def _describe(sub: Subproblem) -> str:
    """Write out the subproblem, so that a fault can be reproduced."""
    text = (
        f"constant {sub.constant}, profits {sub.profits.tolist()}, weights {sub.weights.tolist()}, "
        f"capacity {sub.capacity}, pair matrix {sub.pair_matrix().tolist()}, "
        f"min weight {sub.min_weight}, count from {sub.min_count} to {sub.max_count}"
    )
    return f"{text}, rules {sub.rules}" if sub.rules else text
