"""Test a bound against brute force."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.registry import make_bound
from qkpbb.problem.instance import Instance
from qkpbb.problem.reductions import tighten
from qkpbb.problem.rules import Rule
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Matrix
from qkpbb.runtime.meter import Meter
from qkpbb.runtime.threads import blas_threads


def check_bound(
    bound: Any,
    *,
    trials: int = 200,
    seed: int = 0,
    max_items: int = 10,
    negative_profits: bool = True,
    bound_options: Mapping[str, Any] | None = None,
    rules: bool = False,
) -> int:
    """Raise AssertionError if the bound claims anything false about a small random subproblem.

    Each trial walks down a random branch, handing on warm starts, with cutoffs below and at the optimum.
    With `rules`, the problems have some. Returns the number of evaluations checked.
    """
    checked = 0
    for trial in range(trials):
        rng = np.random.default_rng([seed, trial])
        method, warm = make_bound(bound, bound_options), None
        instance = random_instance(rng, max_items, negative_profits)
        for sub in _random_branch(
            instance.with_constraints(random_rules(rng, instance.n) if rules else None), rng
        ):
            solutions, values = all_solutions(sub)
            if len(values):
                cutoff = values.max() - rng.choice([0, 0, 1, 0.1 * abs(values.max())])
                with blas_threads(1):
                    evaluation = method.evaluate(sub, float(cutoff), Meter(), warm)
                is_good = values >= cutoff
                fault = next(_faults(evaluation, sub, solutions[is_good], values[is_good]), None)
                if fault:
                    raise AssertionError(f"trial {trial}, cutoff {cutoff}: {fault}\n{_describe(sub)}")
                checked, warm = checked + 1, evaluation.warm
    return checked


def random_instance(rng: np.random.Generator, max_items: int, negative_profits: bool = True) -> Instance:
    """Integer problems with the awkward cases: ties, no pairs, zero weights, no room, huge profits."""
    n = int(rng.integers(0, max_items, endpoint=True))
    low, high = [(1, 100), (1, 100), (1, 2), (1, 1), (10**9 - 5, 10**9)][rng.integers(5)]
    profits = rng.integers(low, high, (n, n), endpoint=True) * (
        rng.random((n, n)) < rng.choice([0, 0.3, 0.6, 1, 1])
    )
    np.fill_diagonal(
        profits, rng.integers(low, high, n, endpoint=True) * (rng.random(n) < rng.choice([0, 0.5, 1]))
    )
    if negative_profits and rng.random() < 0.4:
        profits *= np.where(rng.random((n, n)) < rng.choice([0.1, 0.5]), -1, 1)
    weights = rng.integers(rng.integers(2), rng.choice([1, 4, 50, 50]), n, endpoint=True)
    share = rng.choice([0, 1, rng.random()], p=[0.05, 0.05, 0.9])
    return Instance(np.triu(profits), weights, int(share * weights.sum()))


def random_rules(rng: np.random.Generator, n: int) -> list[Rule]:
    """Rules of every kind. Most hold for one hidden choice, and some need not hold for any."""
    hidden, rules = rng.random(n) < rng.random(), []
    for kind in rng.integers(0, 8, rng.integers(1, 5)) if n > 1 else ():
        first, second = rng.choice(n, 2, replace=False).tolist()
        amounts = [np.ones(n, int), rng.integers(0, 2, n), rng.integers(0, 30, n), rng.integers(-9, 10, n)][
            kind % 4
        ]
        middle = int(amounts @ hidden) + rng.choice([0, 0, 0, 0, 1, -2])
        low, high = (middle + side * rng.choice([0, 0, 1, 4, math.inf, math.inf]) for side in (-1, 1))
        logical = (
            Rule.conflict(first, second),
            Rule.requires(first, second),
            Rule.count(int(hidden[first]), among=[first]),
        )
        rules.append(logical[kind - 5] if kind > 4 else Rule.limit(amounts, at_least=low, at_most=high))
    return rules


def all_solutions(sub: Subproblem) -> tuple[Matrix, Floats]:
    """Every x within the subproblem's ranges, as rows, and their values."""
    x = (np.arange(2**sub.n)[:, None] >> np.arange(sub.n)) & 1
    weights, counts = x @ sub.weights, x.sum(axis=1)
    x = x[
        (sub.min_weight <= weights)
        & (weights <= sub.capacity)
        & (sub.min_count <= counts)
        & (counts <= sub.max_count)
    ]
    if sub.rules:
        x = x[[sub.allows(row) for row in x.astype(np.bool_)]] if len(x) else x
    return x, sub.constant + x @ sub.profits + ((x @ sub.pair_matrix()) * x).sum(axis=1) / 2


def _random_branch(instance: Instance, rng: np.random.Generator) -> Iterator[Subproblem]:
    sub = tighten(Subproblem.of(instance))
    while sub and sub.n:
        yield sub
        fixed, taken = rng.random(sub.n) < 0.3, rng.random(sub.n) < 0.5
        sub = sub.fix(fixed & ~taken, fixed & taken)
        if rng.random() < 0.3 and sub.min_count < sub.max_count:
            sub.min_count = sub.max_count = int(rng.integers(sub.min_count, sub.max_count, endpoint=True))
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
    for name in ("point", "if_zero", "if_one", "priorities", "solution"):
        array = getattr(evaluation, name)
        if array is not None and np.shape(array) != (n,):
            yield f"{name} must have an entry for each of the {n} free items"
    searched = evaluation.partial_search
    if searched is not None and searched.items is not None and np.shape(searched.items) != (n,):
        yield f"partial_search.items must have an entry for each of the {n} free items"
    for place, x in enumerate(evaluation.runners_up or ()):
        if np.shape(x) != (n,):
            yield f"runners_up[{place}] must have an entry for each of the {n} free items"


def _false_fixings(evaluation: Evaluation, solutions: Matrix, values: Floats) -> Iterator[str]:
    for name, claims, side in (("if_zero", evaluation.if_zero, 0), ("if_one", evaluation.if_one, 1)):
        if claims is None:
            continue
        best = np.where(solutions == side, values[:, None], -math.inf).max(axis=0)
        for item in np.flatnonzero(claims < best):
            yield f"{name}[{item}] is {claims[item]}, but such a solution is worth {best[item]}"


def _false_count_range(evaluation: Evaluation, solutions: Matrix) -> Iterator[str]:
    if not evaluation.count_range:
        return
    fewest, most = evaluation.count_range
    counts = solutions.sum(axis=1)
    if not fewest <= counts.min() <= counts.max() <= most:
        yield f"count_range is {evaluation.count_range}, but solutions have {min(counts)} to {max(counts)}"


def _infeasible_solutions(evaluation: Evaluation, sub: Subproblem) -> Iterator[str]:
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
    return (
        f"constant {sub.constant}, profits {sub.profits.tolist()}, weights {sub.weights.tolist()}, "
        f"capacity {sub.capacity}, pair matrix {sub.pair_matrix().tolist()}"
    )
