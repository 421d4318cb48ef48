"""Products that are written as variables."""

import os

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.bounds.checker import random_rules
from tests.helpers import DATA, all_choices

TRIALS = int(os.environ.get("QKPBB_TRIALS", "300"))


def linearisations(i, j, y):
    """Return ways to tie y to x_i and x_j. The first has all McCormick inequalities."""
    below = [Rule.limit({y: 1, x: -1}, at_most=0) for x in (i, j)]
    above = [Rule.limit({i: 1, j: 1, y: -1}, at_most=1)]
    summed = [Rule.limit({y: 2, i: -1, j: -1}, at_most=0), *above]
    xor = [Rule.limit({y: 1, i: -1, j: -1}, at_most=0), Rule.limit({y: 1, i: 1, j: 1}, at_most=2)]
    return [below + above, below, above, summed, xor]


def random_model(rng):
    """Return a problem of n items, and some more variables that rules tie to two others each."""
    n = int(rng.integers(2, 7))
    extra = int(rng.integers(1, 7))
    profits = np.diag(rng.integers(-20, 20, n + extra))
    profits[0, 1] = rng.choice([0, 9])
    rules = random_rules(rng, n + extra)[:1]
    if rng.random() >= 0.3:
        rules = []
    if rng.random() < 0.3:
        rules.append(Rule.count(n // 2, among=range(n)))

    for y in range(n, n + extra):
        candidates = y if rng.random() < 0.2 else n  # a factor may be a product itself
        i, j = rng.choice(candidates, 2, replace=False).tolist()
        amounts = dict(zip((i, j, y), rng.integers(-2, 3, 3), strict=True))
        arbitrary = [Rule.limit(amounts, at_most=int(rng.integers(-1, 3)))]
        ways = [*linearisations(i, j, y), arbitrary]
        rules += ways[rng.choice(len(ways), p=[0.4, 0.15, 0.15, 0.1, 0.1, 0.1])]
    weights = np.append(rng.integers(0, 4, n), np.zeros(extra, int))
    return Instance(profits / rng.choice([1, 1, 3]), weights, weights.sum() // 2, constraints=rules)


def test_agrees_with_brute_force(tmp_path, monkeypatch):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)
    for seed in range(TRIALS):
        problem = random_model(np.random.default_rng(seed))
        wanted = 6 if seed % 3 == 2 else None
        proof = tmp_path / "proof" if seed % 6 == 0 else None
        result = qkpbb.solve(problem, solutions=wanted, heuristics=seed % 5 == 0, proof=proof)
        values = sorted(all_choices(problem)[1], reverse=True)[: wanted or 1]
        assert [each.objective for each in result.solutions] == pytest.approx(values, abs=1e-9), seed
        assert result.proof == ("written" if proof else None)


def linearised(plain, way=0):
    """Return the problem with a variable in place of each pair, tied to it in one of the `linearisations`."""
    first, second = np.triu(plain.pair_profits.toarray()).nonzero()
    profits = np.append(plain.item_profits, plain.pair_profits[first, second])
    weights = np.append(plain.weights, np.zeros_like(first))
    rules = []
    for y, (i, j) in enumerate(zip(first.tolist(), second.tolist(), strict=True), start=plain.n):
        rules += linearisations(i, j, y)[way]
    return Instance(np.diag(profits), weights, plain.capacity, constraints=rules)


@pytest.mark.parametrize("way", [0, 1])
def test_a_linearised_model_takes_no_more_nodes(way):
    problem = qkpbb.generate(40, 50, capacity_fraction=0.4)
    plain = qkpbb.solve(problem)
    result = qkpbb.solve(linearised(problem, way), node_limit=plain.nodes + 2)
    assert result.status == "optimal"
    assert result.objective == plain.objective
    assert len(result.items) > 2 * len(plain.items)


@pytest.mark.parametrize("first, second", [(True, False), (False, True)])
def test_a_checkpoint_goes_on_in_the_form_that_it_began_with(tmp_path, first, second):
    plain = qkpbb.generate(12, 40, capacity_fraction=0.4)
    options = {"checkpoint": tmp_path / "c", "heuristics": False}
    stopped = qkpbb.solve(linearised(plain), "bc", presolve=first, node_limit=1, **options)
    assert stopped.status == "node_limit"
    resumed = qkpbb.solve(linearised(plain), presolve=second, **options)
    assert resumed.objective == qkpbb.solve(plain).objective


def test_a_stored_checkpoint_without_products_opens(tmp_path):
    (tmp_path / "c").write_bytes((DATA / "checkpoint_v3.zip").read_bytes())
    plain = qkpbb.generate(12, 40, capacity_fraction=0.4)
    result = qkpbb.solve(linearised(plain), checkpoint=tmp_path / "c")
    assert result.nodes > 1
    assert result.objective == qkpbb.solve(plain).objective


BELOW = " b1: y - a <= 0\n b2: y - b <= 0\n"
ABOVE = " b3: a + b - y <= 1\n"


@pytest.mark.parametrize(
    "gain, rows, names",
    [
        (5, BELOW + ABOVE, ["a", "b", "y"]),
        (5, BELOW, ["a", "b", "y"]),
        (-5, ABOVE, ["c", "b"]),
        (5, BELOW + ABOVE + " more: y + a + b + c <= 2\n", ["c", "b"]),
        (5, ABOVE, None),  # it would grow without end
        (5, " half: 2 y - a - b <= 0\n", None),
        (5, BELOW + " more: 2 y + a + b + c <= 3\n", None),
    ],
)
def test_a_continuous_product_is_read_if_it_stays_binary(tmp_path, gain, rows, names):
    text = f"Maximize\n obj: a + 2 b + 3 c {gain:+} y\nSubject To\n room: a + b + c <= 2\n{rows}"
    (tmp_path / "m.lp").write_text(f"{text}Binary\n a b c\nEnd\n")
    if names:
        assert sorted(qkpbb.solve(qkpbb.read(tmp_path / "m.lp")).names) == sorted(names)
    else:
        with pytest.raises(qkpbb.InputError, match="'y' is not binary"):
            qkpbb.read(tmp_path / "m.lp")
