"""The hard classes of Pisinger's "Where are the hard knapsack problems?", with weights up to 1,000."""

import numpy as np

import qkpbb

RANGE = 1000


def _spanner(
    weights: np.ndarray, profits: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Multiples, up to ten, of two small items."""
    kinds, multiples = rng.integers(0, 2, len(weights)), rng.integers(1, 11, len(weights))
    return tuple(multiples * np.ceil(2 * amounts[kinds] / 10).astype(int) for amounts in (weights, profits))


CLASSES = {
    "strong": lambda w, _: (w, w + RANGE // 10),
    "inverse": lambda p, _: (p + RANGE // 10, p),
    "almost": lambda w, rng: (w, w + RANGE // 10 + rng.integers(-RANGE // 500, RANGE // 500 + 1, len(w))),
    "subset": lambda w, _: (w, w),
    "spanner": lambda w, rng: _spanner(w, w + RANGE // 10, rng),
    "spanner-uncorrelated": lambda w, rng: _spanner(w, rng.integers(1, RANGE + 1, len(w)), rng),
    "multiple": lambda w, _: (w, w + np.where(w % 6 == 0, 3, 2) * RANGE // 10),
    "ceiling": lambda w, _: (w, 3 * -(-w // 3)),
    "circle": lambda w, _: (w, (2 / 3 * np.sqrt(4 * RANGE**2 - (w - 2 * RANGE) ** 2)).astype(int)),
}


def knapsack(kind: str, n: int, pairs: int, seed: int, share: float | None) -> qkpbb.Instance:
    """`pairs` random pairs earn 1 to 100. The capacity is a share of the total weight, by default a half."""
    rng = np.random.default_rng(seed)
    weights, profits = CLASSES[kind](rng.integers(1, RANGE + 1, n), rng)
    linked = {
        tuple(sorted(rng.choice(n, 2, replace=False).tolist())): rng.integers(1, 101) for _ in range(pairs)
    }
    return qkpbb.Instance.from_pairs(
        linked, weights, int((share or 0.5) * weights.sum()), item_profits=profits
    )
