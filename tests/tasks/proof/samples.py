"""Small problems, their exact optima, and proofs taken apart."""

import gzip
import itertools
import os
from fractions import Fraction

import numpy as np

from qkpbb import Instance
from qkpbb.bounds.checker import random_instance, random_rules
from qkpbb.problem.instance import exact_form
from qkpbb.tasks.proof import checker
from qkpbb.tasks.proof.verify import plain_numbers
from qkpbb.tasks.proof.writing import encoded

TRIALS = int(os.environ.get("QKPBB_TRIALS", "60"))


def arguments_of(seed):
    """Of an `Instance`: with rules, decimals, amounts past 64 bits and profits that cancel."""
    rng = np.random.default_rng(seed)
    plain = random_instance(rng, max_items=9)
    weights, capacity = plain.weights.tolist(), plain.capacity
    if seed % 13 == 0:
        weights, capacity = [int(w) * 10**25 + k for k, w in enumerate(weights)], int(capacity) * 10**25 + 5
    profits = plain.profits.toarray() / (7 if seed % 7 < 2 else 1)
    if seed % 11 == 0 and plain.n > 2:
        profits[0, 1], profits[2, 2] = -1e12, rng.choice([1e12, 0])
    return {
        "profits": profits, "weights": weights, "capacity": None if seed % 4 == 3 else capacity,
        "constraints": random_rules(rng, plain.n) if seed % 2 else None,
        "minimize": seed % 5 == 1, "constant": seed % 3 * 2.5,
    }  # fmt: skip


def problem(seed):
    return Instance(**arguments_of(seed))


def exact_values(instance):
    """Each feasible choice's value as a fraction, by its items."""
    profits, values = instance.profits.toarray(), {}
    for size in range(instance.n + 1):
        for items in itertools.combinations(range(instance.n), size):
            if instance.fits(items):
                terms = profits[np.ix_(items, items)]
                values[items] = sum(map(Fraction, terms[terms != 0]), Fraction(instance.constant))
    return values


def is_true(claim, instance, values):
    """By the tolerances of docs/limits.md."""
    if claim.value is None:
        return not values
    sizes = list(map(Fraction, np.abs(instance.profits.data[instance.profits.data != 0])))
    reach, tolerance = abs(claim.bound - Fraction(instance.constant)), 0
    if any(size.denominator > 1 for size in sizes):
        tolerance = max(reach / 10**9, min(sum(sizes) / 10**12, min(sizes) / 10**6) * (reach < min(sizes)))
    return values.get(tuple(claim.items)) == claim.value and max(values.values()) <= claim.bound + tolerance


def check(instance, path):
    return checker.check(plain_numbers(exact_form(instance)), path, exact_form(instance).fingerprint())


def records_in(path):
    found = list(checker.records(path, 1000, 1000))
    return [{k: v for k, v in each.items() if k != "tables" or each["step"] == "bound"} for each in found]


def save(records, path):
    path.write_bytes(gzip.compress(b"".join(map(encoded, records)), 1))
    return path
