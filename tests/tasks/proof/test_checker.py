"""No false claim passes, and no bad file does harm."""

import ast
import copy
import gzip
import itertools
import json
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import qkpbb
from qkpbb.problem.instance import exact_form
from qkpbb.tasks.proof import checker
from qkpbb.tasks.proof.checker import Invalid, Node, ProductTable
from qkpbb.tasks.proof.verify import plain_numbers
from tests.helpers import DATA
from tests.tasks.proof.samples import (
    TRIALS,
    arguments_of,
    check,
    exact_values,
    is_true,
    problem,
    records_in,
    save,
)


def change_the_claim(rng, records, values):
    ranked = sorted(values, key=values.get, reverse=True)
    if not ranked or rng.random() < 0.1:
        records[0] |= {"claim": "infeasible", "items": [], "bound": []}
        return
    items = ranked[min(len(ranked) - 1, rng.integers(1, 4))]
    bound = list(values[items].as_integer_ratio())
    records[0] |= {"claim": rng.choice(["optimal", "bound"]).item(), "items": list(items), "bound": bound}


def change_the_problem(rng, seed, records):
    given = arguments_of(seed)
    i, j = rng.integers(len(given["weights"]), size=2)
    way = rng.integers(4)
    if way == 0:
        given["profits"][i, j] += rng.choice([1, 3, 50, 1e-7]) * (-1 if given["minimize"] else 1)
    elif way == 1:
        given["weights"][i] //= 2
    elif way == 2:
        given["capacity"] = given["capacity"] and given["capacity"] + max(1, given["capacity"] // 4)
    else:
        given["constraints"] = given["constraints"] and given["constraints"][1:]
    other = qkpbb.Instance(**given)
    records[0]["problem"], values = exact_form(other).fingerprint(), exact_values(other)
    if (items := tuple(records[0]["items"])) in values and records[0]["bound"]:
        records[0]["bound"] = list(values[items].as_integer_ratio())
    return other, values


def change_a_step(rng, records, literals):
    if len(records) == 1:
        return
    step = records[place := rng.integers(1, len(records))]
    if rng.random() < 0.15:
        del records[place]
    elif step["step"] == "split":
        step["fact"] = list(step["fact"])
        step["fact"][rng.integers(2)] += int(rng.choice([-2, -1, 1, 2]))
    elif step["step"] == "combine":
        step["times"] += int(rng.choice([-1, 1]))
    elif step["step"] == "full":
        step["items"][0] = int(rng.integers(literals // 2))
    elif step["tables"] and rng.random() < 0.6:
        factors, multipliers = step["tables"][k := rng.integers(len(step["tables"]))]
        multipliers = multipliers.copy()
        multipliers[rng.integers(len(multipliers))] *= rng.choice([-1, 0, 0.9, 1.1, 1e30, np.nan, np.inf])
        step["tables"][k] = ProductTable(factors, multipliers)
    elif rng.random() < 0.2:
        step["exponent"] += int(rng.choice([-60, 6, 9, 64]))
    else:
        step["facts"][rng.integers(len(step["facts"])) :] = [[int(rng.integers(literals)), 1]]


def test_whatever_still_passes_after_a_change_is_true(tmp_path):
    path, outcomes = tmp_path / "proof", Counter()
    for seed in range(TRIALS):
        instance, rng = problem(seed), np.random.default_rng(seed)
        if instance.n == 0:
            continue
        qkpbb.solve(instance, proof=path)
        original, true_values = records_in(path), exact_values(instance)
        assert is_true(check(instance, path), instance, true_values), seed
        for subject, steps in itertools.product(("claim", "problem", "steps"), (0, 1, 2)):
            records, other, values = copy.deepcopy(original), instance, true_values
            if subject == "claim":
                change_the_claim(rng, records, values)
            elif subject == "problem":
                other, values = change_the_problem(rng, seed, records)
            with np.errstate(invalid="ignore"):
                for _ in range(steps + (subject == "steps")):
                    change_a_step(rng, records, 2 * instance.n + 2)
            try:
                assert is_true(check(other, save(records, path)), other, values), (seed, subject)
                outcomes[subject, "passes"] += 1
            except Invalid:
                outcomes[subject, "fails"] += 1
    assert len(outcomes) == 6 and min(outcomes.values()) > TRIALS / 10, outcomes


def refuting(node, fact, values):
    """Those of the choices for which a fact is false."""
    entries, (constant,) = node.forms([fact[0]])
    amounts = dict(zip(node.items[entries.members].tolist(), entries.amounts, strict=True))
    return {
        items: value
        for items, value in values.items()
        if constant + sum(amounts.get(i, 0) for i in items) < fact[1]
    }


def random_nodes():
    """Each with its problem's values, of the choices that its facts allow."""
    for seed in range(TRIALS):
        instance, rng = problem(seed), np.random.default_rng(seed)
        whole = Node.of(plain_numbers(exact_form(instance)))
        values = {
            items: value - Fraction(instance.constant) for items, value in exact_values(instance).items()
        }
        facts = [(int(factor), 1) for factor in rng.integers(whole.literals + 2 * len(whole.low), size=2)]
        outside = refuting(whole, facts[0], values) | refuting(whole, facts[1], values)
        inside = {items: value for items, value in values.items() if items not in outside}
        node = whole.assuming(facts)
        assert node or not inside, seed
        if node and inside:
            yield rng, whole, node, values, inside


def test_any_certificate_gives_true_bounds():
    concave_ones = 0
    for rng, _, node, _, inside in random_nodes():
        factors, scale = node.literals + 2 * len(node.low), float(max(map(abs, inside.values()))) + 1
        widths = np.append(np.ones(node.literals), (node.high - node.low + 1).astype(float).repeat(2))
        listed = np.stack([rng.integers(node.literals, factors, 4), rng.integers(factors, size=4)])
        tables = [
            ProductTable(rng.integers(node.literals, size=(w, 3)), scale * rng.random(3) / 50)
            for w in (2, 3, 5, 9)
        ]
        tables.append(ProductTable(listed, scale * rng.random(4) / widths[listed].prod(axis=0) / 20))
        tables.append(ProductTable(2 * node.items[None], scale * rng.uniform(-0.2, 6, len(node.items))))
        for concave, bits in itertools.product((False, True), (3, 45, 52, 56, 60)):
            facts = [(literal, 1) for literal in (2 * node.items + [[0], [1]]).ravel().tolist()]
            facts += [(node.literals - 1, 1), *[(node.literals + side, 2) for side in (0, 1) if concave]]
            exponent = bits - int(np.log2(scale))
            try:
                with np.errstate(all="ignore"):
                    bounds = checker.Majorant(node, Fraction(0), exponent, tables).bounds(facts, concave)
            except Invalid:
                continue
            concave_ones += concave
            for fact, bound in zip(facts, bounds, strict=True):
                assert type(bound) is int
                assert (
                    max(refuting(node, fact, inside).values(), default=-np.inf)
                    <= bound / Fraction(2) ** exponent
                )
    assert concave_ones > TRIALS / 3


def test_any_combination_and_any_fullness_that_passes_is_true():
    filled_ones = 0
    for rng, whole, node, values, inside in random_nodes():
        n, factors = len(whole.items), node.literals + 2 * len(node.low)
        for _ in range(6):
            terms = rng.integers([factors, 5], size=(2, 2)).tolist()
            fact = checker.combined(node, int(rng.integers(factors)), int(rng.integers(1, 6)), terms)
            assert not refuting(node, fact, inside)
            listed = rng.permutation(n)[: rng.integers(n + 1)].tolist()
            try:
                fact = checker.filled(whole, node, int(rng.integers(len(node.low))), listed)
            except Invalid:
                continue
            filled_ones += 1
            for items in refuting(node, fact, inside):
                fuller = [tuple(sorted((*items, item))) for item in listed if item not in items]
                assert any(values.get(each, -np.inf) >= inside[items] for each in fuller)
    assert filled_ones > TRIALS / 10


@pytest.mark.parametrize("rows", [3, 2**14, 2**14 + 1])
def test_a_product_of_the_largest_numbers_is_rounded_up_and_by_little(rows):
    rng = np.random.default_rng(rows)
    left, right = (2**39 - rng.integers(2**19 - 2, 2**19 + 2, (2, rows, 2)) * [0, 1]) * [-1, 1]
    exact = left.T.astype(object) @ right.astype(object)
    excess = (checker.product(left, right, -35).astype(object) << 35) - exact
    assert (excess >= 0).all() and (excess < 6 << 35).all()
    with pytest.raises(Invalid, match="too large"):
        checker.product(left, right, 0)


def test_the_checker_stands_alone():
    source = Path(checker.__file__).read_text()
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    packages = {(getattr(node, "module", None) or node.names[0].name).split(".")[0] for node in imports}
    assert packages - sys.stdlib_module_names == {"numpy", "scipy"}


def with_step(step, extra=b""):
    return lambda good: gzip.compress(
        gzip.decompress(good).split(b"\n")[0] + b"\n" + json.dumps(step).encode() + b"\n" + extra
    )


def bound_with(tables):
    return {"step": "bound", "facts": [], "concave": False, "exponent": 0, "tables": tables}


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda good: good[:-5], "cut short"),
        (lambda good: good[: len(good) // 2], "cut short"),
        (lambda good: good[:900] + bytes([good[900] ^ 4]) + good[901:], "damaged"),
        (lambda good: good + b"more", "damaged"),
        (lambda good: b"", "no proof"),
        (lambda good: b"30\n1 2 3\n", "no proof"),
        (lambda good: gzip.compress(b"[1]\n"), "no proof"),
        (lambda good: gzip.compress(b"[" * 50_000), "no proof"),
        (lambda good: gzip.compress(bytes(10**6)) * 5000, "no proof"),
        (
            lambda good: gzip.compress(gzip.decompress(good).replace(b'"version":1', b'"version":2')),
            "version",
        ),
        (with_step({"step": "split", "fact": [0, 1.0]}), "malformed"),
        (with_step({"step": "split", "fact": [0, True]}), "malformed"),
        (with_step({"step": "full", "row": 1, "items": [1] * 10**5}), "too long"),
        (with_step(bound_with([[2, 10**12]])), "too many tables, factors or products"),
        (with_step(bound_with([[9, 28_000]]), bytes(44 * 28_000)), "too many tables, factors or products"),
        (with_step(bound_with([[4, 1]]), bytes(24)), "malformed"),
        (with_step(bound_with([[2, -1]])), "malformed"),
        (with_step(bound_with([[2, 5]]), bytes(50)), "damaged"),
    ],
)
def test_a_bad_file_is_refused(damage, cause, run, tmp_path):
    (tmp_path / "proof").write_bytes(damage((DATA / "proof_v1.gz").read_bytes()))
    code, out, err = run("verify", DATA / "proven.json", tmp_path / "proof", "--quiet")
    assert (code, out, err.count("\n")) == (2, "", 1) and cause in err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda records: records[:-1], "before they cover every choice"),
        (lambda records: records + records[-1:], "0 nodes are open"),
        (lambda records: [records[0], *[records[1]] * 9], "step 2 "),
        (lambda records: [records[0] | {"items": records[0]["items"][1:]}, *records[1:]], "its solution"),
        (lambda records: [records[0] | {"problem": "0"}, *records[1:]], "another problem"),
        (lambda records: [records[0], {"step": "split", "fact": [10**30, 1]}], "step 1 (split) fails"),
    ],
)
def test_a_false_proof_is_told_its_step(change, cause, run, tmp_path):
    path = save(change(records_in(DATA / "proof_v1.gz")), tmp_path / "proof")
    code, out, err = run("verify", DATA / "proven.json", path, "--quiet")
    assert (code, out) == (1, "") and cause in err
