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
| strong, circle and so on | Pisinger's hard knapsack classes, in CLASSES below, with K pairs      |
"""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import qkpbb
from qkpbb import Instance, Rule

RANGE = 1000
PENALTY = 10**6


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


def generated(text: str) -> tuple[Instance, dict | None]:
    """With the arguments of `split`, if it is a problem of teams."""
    family, *numbers = text.split(":")
    (n, k, seed), share = map(int, numbers[:3]), float(numbers[3]) if numbers[3:] else None
    rng, (shape, _, coordinates) = np.random.default_rng(seed), family.partition("-")
    if family in CLASSES:
        return _knapsack(family, n, k, seed, share), None
    if shape in ("cube", "gaussian"):
        draw = rng.random if shape == "cube" else rng.standard_normal
        return Instance.from_points(draw((n, int(coordinates))), constraints=Rule.count(k)), None
    if family == "knapsacks":
        return qkpbb.generate(n, 50, seed=seed, capacity_fraction=0.8 / k), {"teams": k, "everyone": False}
    if family == "penalised-conflicts":
        return _penalised_conflicts(n, k, rng), None
    if family == "penalised-count":
        return _penalised_count(n, k, rng), None
    if family == "linearised":
        return _linearised(qkpbb.generate(n, k, seed=seed, capacity_fraction=share)), None
    if family not in ("few", "signed", "conflicts", "teams"):
        return qkpbb.generate(n, k, seed=seed, family=family, capacity_fraction=share), None
    pairs = np.triu(rng.integers(-100 * (family == "signed"), 101, (n, n)), 1)
    if family == "teams":
        return Instance(pairs), {"teams": k}
    rule = (
        Rule.conflicts(np.triu(rng.random((n, n)) < k / 100, 1)) if family == "conflicts" else Rule.count(k)
    )
    return Instance(pairs, constraints=rule), None


def _knapsack(kind: str, n: int, pairs: int, seed: int, share: float | None) -> Instance:
    """`pairs` random pairs earn 1 to 100. The capacity is a share of the total weight, by default a half."""
    rng = np.random.default_rng(seed)
    weights, profits = CLASSES[kind](rng.integers(1, RANGE + 1, n), rng)
    linked = {
        tuple(sorted(rng.choice(n, 2, replace=False).tolist())): rng.integers(1, 101) for _ in range(pairs)
    }
    return Instance.from_pairs(linked, weights, int((share or 0.5) * weights.sum()), item_profits=profits)


def _penalised_conflicts(n: int, percent: int, rng: np.random.Generator) -> Instance:
    pairs = rng.integers(0, 101, (n, n))
    pairs[rng.random((n, n)) < percent / 100] = -PENALTY
    return Instance(np.triu(pairs, 1))


def _penalised_count(n: int, count: int, rng: np.random.Generator) -> Instance:
    """Subtract PENALTY * (sum(x) - count)^2 from the profits."""
    pairs = np.triu(rng.integers(0, 101, (n, n)), 1)
    square = np.ones((n, n), int) - 2 * count * np.eye(n, dtype=int)
    return Instance(pairs - PENALTY * square, constant=-PENALTY * count**2)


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
