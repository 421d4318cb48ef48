"""Products that are written as variables."""

import os

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.bounds.checker import random_rules
from tests.helpers import DATA, all_choices

TRIALS = int(os.environ.get("QKPBB_TRIALS", "300"))


def links(i, j, y):
    below = [Rule.limit({y: 1, x: -1}, at_most=0) for x in (i, j)]
    above = [Rule.limit({i: 1, j: 1, y: -1}, at_most=1)]
    xor = [Rule.limit({y: 1, i: -1, j: -1}, at_most=0), Rule.limit({y: 1, i: 1, j: 1}, at_most=2)]
    return [below + above, below, above, [Rule.limit({y: 2, i: -1, j: -1}, at_most=0), *above], xor]


def random_model(rng):
    n, extra = int(rng.integers(2, 7)), int(rng.integers(1, 7))
    profits = np.diag(rng.integers(-20, 20, n + extra))
    profits[0, 1] = rng.choice([0, 9])
    rules = random_rules(rng, n + extra)[:1] * (rng.random() < 0.3)
    rules += [Rule.count(n // 2, among=range(n))] * (rng.random() < 0.3)
    for y in range(n, n + extra):
        i, j = rng.choice(y if rng.random() < 0.2 else n, 2, replace=False).tolist()
        odd = [
            Rule.limit(
                dict(zip((i, j, y), rng.integers(-2, 3, 3), strict=True)), at_most=int(rng.integers(-1, 3))
            )
        ]
        rules += [*links(i, j, y), odd][rng.choice(6, p=[0.4, 0.15, 0.15, 0.1, 0.1, 0.1])]
    weights = np.append(rng.integers(0, 4, n), np.zeros(extra, int))
    return Instance(profits / rng.choice([1, 1, 3]), weights, weights.sum() // 2, constraints=rules)


def test_agrees_with_brute_force(tmp_path, monkeypatch):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)
    for seed in range(TRIALS):
        problem, wanted = random_model(np.random.default_rng(seed)), [None, None, 6][seed % 3]
        proof = tmp_path / "proof" if seed % 6 == 0 else None
        result = qkpbb.solve(problem, solutions=wanted, heuristics=seed % 5 == 0, proof=proof)
        values = sorted(all_choices(problem)[1], reverse=True)[: wanted or 1]
        assert [each.objective for each in result.solutions] == pytest.approx(values, abs=1e-9), seed
        assert result.proof == (proof and "written")


def linearised(plain, kinds=0):
    first, second = np.triu(plain.pair_profits.toarray()).nonzero()
    own = np.append(plain.item_profits, plain.pair_profits[first, second])
    rules = [
        rule
        for k, ends in enumerate(np.c_[first, second].tolist())
        for rule in links(*ends, plain.n + k)[kinds]
    ]
    return Instance(np.diag(own), np.append(plain.weights, 0 * first), plain.capacity, constraints=rules)


@pytest.mark.parametrize("kinds", [0, 1])
def test_a_linearised_model_takes_no_more_nodes(kinds):
    plain = qkpbb.solve(problem := qkpbb.generate(40, 50, capacity_fraction=0.4))
    result = qkpbb.solve(linearised(problem, kinds), node_limit=plain.nodes + 2)
    assert (result.status, result.objective) == ("optimal", plain.objective) and len(result.items) > 2 * len(
        plain.items
    )


@pytest.mark.parametrize("first, second", [(True, False), (False, True)])
def test_a_checkpoint_goes_on_in_the_form_that_it_began_with(tmp_path, first, second):
    plain = qkpbb.generate(12, 40, capacity_fraction=0.4)
    options = {"checkpoint": tmp_path / "c", "heuristics": False}
    assert (
        qkpbb.solve(linearised(plain), "bc", presolve=first, node_limit=1, **options).status == "node_limit"
    )
    assert (
        qkpbb.solve(linearised(plain), presolve=second, **options).objective == qkpbb.solve(plain).objective
    )


def test_a_stored_checkpoint_without_products_opens(tmp_path):
    (tmp_path / "c").write_bytes((DATA / "checkpoint_v3.zip").read_bytes())
    result = qkpbb.solve(
        linearised(plain := qkpbb.generate(12, 40, capacity_fraction=0.4)), checkpoint=tmp_path / "c"
    )
    assert result.nodes > 1 and result.objective == qkpbb.solve(plain).objective


BELOW, ABOVE = " b1: y - a <= 0\n b2: y - b <= 0\n", " b3: a + b - y <= 1\n"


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
