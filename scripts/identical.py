"""Check that a change leaves every run as it was.

    python scripts/identical.py record before.json      # at one commit
    python scripts/identical.py compare before.json     # at another
    python scripts/identical.py compare before.json --only cpa,proof

A run with one thread and no time limit repeats exactly. So a commit that only restructures must give the
same status, items, nodes, methods and steps in each of these few hundred quick runs. The script uses the
public interface alone, and so runs against any commit. Record and compare on the same machine, since
another processor rounds differently.
"""

import argparse
import hashlib
import json
import logging
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from families import generated
from scipy import sparse

import qkpbb
from qkpbb import Instance, Rule

Facts = dict[str, object]
Runs = Iterator[tuple[str, Callable[[], Facts]]]


# What is recorded of each kind of run


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


class TreeListener:
    """Keeps all that a listener hears of each node, but for the time."""

    def __init__(self) -> None:
        self.nodes: list[qkpbb.TreeNode] = []

    def on_node(self, node: qkpbb.TreeNode) -> None:
        self.nodes.append(node._replace(seconds=0))


def solved(problem: Instance, bound: str = "auto", **options: object) -> Facts:
    listener = TreeListener()
    result = qkpbb.solve(problem, bound, listener=listener, **options)
    facts = {name: value for name, value in result.to_dict().items() if not name.endswith("seconds")}
    return facts | {"tree": digest(listener.nodes)}


def bounded(problem: Instance, bound: str) -> Facts:
    found = qkpbb.root_bound(problem, bound)
    return {name: value for name, value in vars(found).items() if name not in ("seconds", "history")}


def resumed(problem: Instance, bound: str) -> Facts:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "search")
        first = solved(problem, bound, checkpoint=path, node_limit=3)
        return {"first": first, "second": solved(problem, bound, checkpoint=path)}


def proven(problem: Instance, **options: object) -> Facts:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof")
        facts = solved(problem, proof=path, **options)
        return facts | {"proof_file": digest(path.read_bytes())}


def split(problem: Instance, teams: object, **options: object) -> Facts:
    fields = qkpbb.split(problem, teams, **options).to_dict()
    return {name: value for name, value in fields.items() if name != "seconds"}


def traced(problem: Instance, **options: object) -> Facts:
    return {"steps": [step.to_dict() for step in qkpbb.frontier(problem, **options)]}


def explained(problem: Instance, **options: object) -> Facts:
    return dict(qkpbb.explain(problem, qkpbb.solve(problem), **options))


# The problems


def family(text: str) -> Instance:
    return generated(text)[0]


def with_rules(n: int, seed: int) -> Instance:
    """Pairs of both signs, under a capacity and rules of every kind. Odd seeds give decimal profits."""
    rng = np.random.default_rng(seed)
    profits = np.triu(rng.integers(-30, 100, (n, n)) * (rng.random((n, n)) < 0.5))
    weights = rng.integers(1, 30, n)
    rules = [
        Rule.count(at_least=2, at_most=n // 2),
        Rule.limit(rng.integers(0, 20, n), at_most=4 * n),
        Rule.count(at_least=1, at_most=2, among=range(5)),
        Rule.conflict(5, 6),
        Rule.requires(7, 8),
    ]
    if seed % 2:
        profits = profits / 7
    return Instance(profits, weights, int(weights.sum() // 3), constraints=rules[seed % 3 :])


def with_penalties(n: int, seed: int) -> Instance:
    """Conflicts that are written as huge negative pairs."""
    rng = np.random.default_rng(seed)
    profits = np.where(rng.random((n, n)) < 0.1, -(10**7), rng.integers(0, 50, (n, n)))
    return Instance(np.triu(profits, 1), constraints=Rule.count(at_most=8))


def with_products(n: int, seed: int) -> Instance:
    """A linearised model: an item of its own for each pair that earns."""
    rng = np.random.default_rng(seed)
    pairs = [(i, j) for i in range(n) for j in range(i) if rng.random() < 0.4]
    profits = np.diag(rng.integers(1, 50, n + len(pairs)))
    weights = np.append(rng.integers(1, 20, n), np.zeros(len(pairs), int))
    rules = [Rule.requires(n + k, factor) for k, pair in enumerate(pairs) for factor in pair]
    return Instance(profits, weights, int(weights.sum() // 2), constraints=rules)


def sparse_graph(n: int, degree: int, seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    ends = rng.integers(0, n, (2, n * degree // 2))
    profits = sparse.coo_array((rng.integers(1, 100, ends.shape[1]), np.sort(ends, axis=0)), (n, n))
    weights = rng.integers(1, 50, n)
    return Instance(profits, weights, int(weights.sum() // 4))


def points(n: int, coordinates: int, count: int, metric: str, seed: int) -> Instance:
    """Odd seeds add the items' own profits and a quota."""
    rng = np.random.default_rng(seed)
    places = rng.random((n, coordinates))
    rules = [Rule.count(count)]
    if seed % 2 == 0:
        return Instance.from_points(places, metric=metric, constraints=rules)
    rules.append(Rule.count(at_least=2, among=range(n // 10)))
    return Instance.from_points(places, metric=metric, item_profits=rng.random(n), constraints=rules)


def infeasible(seed: int) -> Instance:
    clash = [Rule.count(at_least=3, among=range(4)), Rule.conflict(0, 1), Rule.conflict(2, 3)]
    return qkpbb.generate(12, seed=seed).with_constraints(clash)


# The runs, in groups


def auto_runs() -> Runs:
    texts = [f"standard:{n}:{density}:{n}" for n in (10, 30, 60, 100, 200) for density in (25, 50, 100)]
    texts += ["standard:500:10:1", "standard:600:50:2", "standard:1000:25:1:0.009", "densest:50:50:1"]
    texts += ["densest:70:25:2", "few:200:5:1", "few:60:12:2", "few:40:35:1", "signed:50:20:1"]
    texts += ["conflicts:60:30:1", "conflicts:100:50:2", "strong:200:0:1", "subset:100:5:1", "circle:300:9:1"]
    for text in texts:
        yield text, partial(solved, family(text), node_limit=40)
    for n, degree in ((300, 2), (2000, 4), (800, 14)):
        yield f"sparse {n} {degree}", partial(solved, sparse_graph(n, degree, 1), node_limit=40)
    for seed in range(4):
        problem = qkpbb.generate(40, 50, seed=seed)
        yield f"no heuristics {seed}", partial(solved, problem, heuristics=False)
        yield f"no presolve {seed}", partial(solved, problem, presolve=False)
        yield f"best five {seed}", partial(solved, problem, solutions=5)
        yield f"gap {seed}", partial(solved, problem, gap=0.02)
        yield f"root {seed}", partial(bounded, problem, "auto")


def heuristics_runs() -> Runs:
    """Problems that are far from a proof, so that the long runs get their turn."""
    for text in ("few:500:12:1", "signed:150:50:1", "conflicts:200:10:1", "densest:140:50:1"):
        yield text, partial(solved, family(text), node_limit=3)
    yield "rules", partial(solved, with_rules(150, 0), node_limit=3)


def runs_of_bounds(bounds: list[str], sizes: tuple[int, ...]) -> Runs:
    for bound in bounds:
        for n in sizes:
            problem = qkpbb.generate(n, 50, seed=n)
            yield f"{bound} {n}", partial(solved, problem, bound, node_limit=60)
            yield f"{bound} {n} bare", partial(solved, problem, bound, heuristics=False, node_limit=15)
        yield f"{bound} rules", partial(solved, with_rules(sizes[0], 3), bound, node_limit=30)
        yield f"{bound} root", partial(bounded, qkpbb.generate(sizes[0], 50, seed=1), bound)


def cpa_runs() -> Runs:
    yield from runs_of_bounds(["cpa1", "cpa5", "cpa10", "cpa5+ranges=0", "cpa5+inherit_cuts=0"], (12, 25, 50))
    yield from runs_of_bounds(["lp", "cpa5+lp_engine=highs", "lp+lp_engine=first-order"], (10, 16))
    yield "cpa5 100", partial(solved, qkpbb.generate(100, 50, seed=2), "cpa5", node_limit=20)
    yield "cpa5 root 150", partial(bounded, qkpbb.generate(150, 25, seed=2), "cpa5+root_rounds=20")


def bc_runs() -> Runs:
    yield from runs_of_bounds(["bc"], (12, 25, 50, 100))


def hrw_runs() -> Runs:
    yield from runs_of_bounds(["hrw"], (10, 14))


def sdp_runs() -> Runs:
    yield from runs_of_bounds(["sdp"], (12, 40, 90, 160))
    yield "k-cluster", partial(solved, family("densest:60:50:3"), "sdp", node_limit=10)


def search_runs() -> Runs:
    problem = qkpbb.generate(30, 50, seed=5)
    for bound in ("auto", "bc", "cpa5"):
        for branching in ("common", "most-fractional", "pseudocost", "strong"):
            yield f"{bound} {branching}", partial(solved, problem, bound, branching=branching)
        for selection in ("best-first", "depth-first"):
            yield f"{bound} {selection}", partial(solved, problem, bound, selection=selection)
        yield f"{bound} resumed", partial(resumed, problem, bound)
        yield f"{bound} start", partial(solved, problem, bound, start=[0], heuristics=False)
        yield f"{bound} repair", partial(solved, problem, bound, start=range(30), repair_start=True)
    for seed in range(4):
        larger = qkpbb.generate(80, 50, seed=seed)
        yield f"full presolve {seed}", partial(solved, larger, "bc", presolve="full")
    yield "thorough presolve", partial(solved, qkpbb.generate(200, 50, seed=1), "bc", node_limit=50)


def rules_runs() -> Runs:
    for seed in range(6):
        for n in (12, 30, 50):
            yield f"{n} {seed}", partial(solved, with_rules(n, seed), node_limit=30)
        yield f"bare {seed}", partial(solved, with_rules(20, seed), heuristics=False)
        yield f"penalties {seed}", partial(solved, with_penalties(30, seed))
        yield f"products {seed}", partial(solved, with_products(12, seed))
        yield f"infeasible {seed}", partial(solved, infeasible(seed))


def points_runs() -> Runs:
    shapes = ((30, 2, 5), (400, 2, 7), (5000, 3, 20), (100, 40, 10), (1000, 12, 8))
    for seed, metric in enumerate(("euclidean", "euclidean", "manhattan", "cosine")):
        for n, coordinates, count in shapes:
            problem = points(n, coordinates, count, metric, seed)
            yield f"{metric} {n} {seed}", partial(solved, problem)
    problem = points(40, 2, 5, "euclidean", 0)
    yield "best three", partial(solved, problem, solutions=3)
    yield "cpa5", partial(solved, problem, "cpa5")
    yield "no presolve", partial(solved, problem, presolve=False)
    yield "no heuristics", partial(solved, points(300, 2, 7, "euclidean", 2), heuristics=False)


def split_runs() -> Runs:
    for seed in range(3):
        for text in (f"teams:12:3:{seed}", f"teams:24:6:{seed}", f"knapsacks:14:3:{seed}"):
            problem, arguments = generated(text)
            yield text, partial(split, problem, **arguments)
        problem = qkpbb.generate(10, 50, seed=seed)
        yield f"capacities {seed}", partial(split, problem, [40, 60, 90], everyone=False)
        yield f"bare {seed}", partial(split, family(f"teams:9:3:{seed}"), 3, heuristics=False)
        apart = family(f"teams:12:3:{seed}").with_constraints([Rule.conflict(0, 1), Rule.requires(2, 3)])
        yield f"rules {seed}", partial(split, apart, 3)
    yield "too heavy", partial(split, qkpbb.generate(10), [5, 5])


def curve_runs() -> Runs:
    for seed in range(3):
        problem = qkpbb.generate(14, 50, seed=seed)
        yield f"whole {seed}", partial(traced, problem)
        yield f"sampled {seed}", partial(traced, qkpbb.generate(40, 50, seed=seed), steps=5)
        yield f"count {seed}", partial(traced, with_rules(12, 3 * seed), vary="count")
        yield f"bc {seed}", partial(traced, problem, bound="bc", steps=4)


def explain_runs() -> Runs:
    for seed in range(3):
        problem = qkpbb.generate(20, 50, seed=seed)
        yield f"all {seed}", partial(explained, problem)
        yield f"rules {seed}", partial(explained, with_rules(14, seed), items=[0, 5, 7])
        yield f"differing {seed}", partial(solved, problem, solutions=3, differ_by=4)
    yield "points", partial(explained, points(60, 2, 4, "euclidean", 0), items=[0, 1])


def proof_runs() -> Runs:
    for seed in range(3):
        yield f"standard {seed}", partial(proven, qkpbb.generate(20 + 15 * seed, 50, seed=seed))
        yield f"rules {seed}", partial(proven, with_rules(14, seed))
        yield f"penalties {seed}", partial(proven, with_penalties(12, seed))
    yield "sparse", partial(proven, sparse_graph(100, 3, 1))
    yield "few", partial(proven, family("few:30:4:1"))
    yield "infeasible", partial(proven, infeasible(0))
    yield "cpa5", partial(proven, qkpbb.generate(20, 50, seed=4), bound="cpa5")


GROUPS = {
    "auto": auto_runs,
    "heuristics": heuristics_runs,
    "cpa": cpa_runs,
    "bc": bc_runs,
    "hrw": hrw_runs,
    "sdp": sdp_runs,
    "search": search_runs,
    "rules": rules_runs,
    "points": points_runs,
    "split": split_runs,
    "curve": curve_runs,
    "explain": explain_runs,
    "proof": proof_runs,
}


def run_groups(groups: list[str]) -> dict[str, Facts]:
    """Do each run of these groups, and return its facts as JSON would."""
    facts = {}
    for group in groups:
        started = time.process_time()
        for name, run in GROUPS[group]():
            facts[f"{group}: {name}"] = run()
        print(f"{group}: {time.process_time() - started:.1f} s", file=sys.stderr)
    return json.loads(json.dumps(facts))


def differences(before: dict[str, Facts], after: dict[str, Facts]) -> Iterator[str]:
    """Describe each run that has changed. A field that is new is no change."""
    for name, facts in after.items():
        if name not in before:
            yield f"{name}: it was not recorded"
            continue
        changes = [
            f"{field} {str(value)[:60]} -> {str(facts.get(field))[:60]}"
            for field, value in before[name].items()
            if facts.get(field) != value
        ]
        if changes:
            yield f"{name}: {'; '.join(changes)}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=("record", "compare"))
    parser.add_argument("file", type=Path)
    parser.add_argument("--only", metavar="A,B", help=f"some of: {', '.join(GROUPS)}")
    options = parser.parse_args()
    groups = options.only.split(",") if options.only else list(GROUPS)
    if unknown := [group for group in groups if group not in GROUPS]:
        parser.error(f"there is no group {unknown[0]!r}")

    logging.getLogger("qkpbb").setLevel(logging.ERROR)
    facts = run_groups(groups)
    if options.action == "record":
        options.file.write_text(json.dumps(facts, indent=1))
        print(f"recorded {len(facts)} runs")
        return 0
    changed = list(differences(json.loads(options.file.read_text()), facts))
    print(*changed, f"{len(changed)} of {len(facts)} runs differ", sep="\n")
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())
