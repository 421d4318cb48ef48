"""Studies from Python: orders of the items, and users' plug-ins."""

import gzip
import json
import sys

import numpy as np
import pytest

import qkpbb
from qkpbb import InputError, Instance, Rule
from qkpbb.study.permutation import order_of, permuted
from qkpbb.study.sources import source_of
from tests.study.helpers import rows_in
from tests.study.plug_ins import Nth, Writing

RULE = """
STEP = 1

def place(sub):
    return STEP % sub.n

class Rule:
    def choose(self, sub, point):
        return place(sub)
"""


def with_rules(problem):
    rules = [
        Rule.conflict(0, 3),
        Rule.requires(1, 5),
        Rule.limit([0.1, 0.7, 1e-25, 2, 0, 1 / 3], at_most=2.5),
    ]
    return problem.with_constraints(rules)


@pytest.mark.parametrize("has_points", [False, True])
def test_a_permuted_problem_is_the_same_problem(has_points):
    rng = np.random.default_rng(0)
    build = Instance.from_points if has_points else Instance
    weights = [1e-22, 2.5, 3, 4, 1 / 3, 6]
    options = {"names": "abcdef", "minimize": True, "constant": 3}
    problem = with_rules(build(rng.normal(size=(6, 6)), weights, 9.5, **options))
    order = order_of(2, 6)
    other = permuted(problem, order)

    assert other.names == tuple("abcdef"[item] for item in order) != problem.names
    for bits in np.ndindex((2,) * 6):
        names = [name for name, bit in zip("abcdef", bits, strict=True) if bit]
        assert other.fits(names) == problem.fits(names)
        assert other.value(names) == pytest.approx(problem.value(names))


def test_orders_twins_and_classes(out, tmp_path, monkeypatch):
    in_script = {"__name__": "__main__"}
    exec(RULE, in_script)
    monkeypatch.setattr(sys.modules["__main__"], "Rule", in_script["Rule"], raising=False)
    problem = qkpbb.generate(30, 50, seed=3, capacity_fraction=0.4)
    variants = {
        "first": {"bound": "bc", "branching": Nth},
        "twin": {"bound": "bc", "branching": Nth},
        "second": {"bound": "bc", "branching": Nth, "branching.place": 1},
        "script": {"bound": "bc", "branching": in_script["Rule"]},
    }
    rows = qkpbb.compare([problem], variants, permutations=4, folder=out)

    optimum = qkpbb.solve(problem).objective
    for row in rows:
        assert row["status"] == "optimal"
        assert problem.value(row["items"]) == row["objective"] == optimum
        assert row["evaluations"] >= 1
        assert 0 < row["primal_integral"] < row["dual_integral"] < row["seconds"]
    assert [[*row, "items"] for row in rows_in(out)] == [list(row) for row in rows]

    nodes = {name: [row["nodes"] for row in rows if row["bound"] == name] for name in variants}
    assert nodes["first"] == nodes["twin"] != nodes["second"] == nodes["script"]
    assert len(set(nodes["first"])) > 1

    as_run = [json.loads(line)["bound"] for line in (out / "histories.jsonl").read_text().splitlines()]
    turns = [tuple(as_run[first : first + 4]) for first in range(0, 16, 4)]
    assert all(set(turn) == set(variants) for turn in turns)
    assert len(set(turns)) > 1

    in_script["STEP"] = 2
    with pytest.raises(InputError, match="__main__:Rule was edited"):
        qkpbb.compare([problem], variants, folder=out)
    with pytest.raises(InputError, match="'twin' stands for"):
        qkpbb.compare([problem], {"twin": "lp"}, folder=out)


def test_what_a_plug_in_has_written_is_kept(tmp_path):
    problem = qkpbb.generate(30, 50, seed=3, capacity_fraction=0.4)
    qkpbb.compare(problem, [{"bound": "bc", "branching": Writing, "branching.folder": str(tmp_path)}])
    packed = gzip.decompress((tmp_path / "packed").read_bytes()).decode()
    assert packed.startswith("node node ")
    assert (tmp_path / "plain").read_text() == f"{packed}end"


def test_a_fingerprint_covers_what_the_class_uses_and_no_more(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def fingerprint(text):
        (tmp_path / "edited_rule.py").write_text(text)
        return source_of("edited_rule:Rule").fingerprint

    first = fingerprint(RULE)
    assert fingerprint(f"# A comment\n{RULE}\nclass Other: pass") == first
    for old, new in (("= 1", "= 2"), ("% sub.n", "% 3"), ("return place(sub)", "return 0")):
        assert fingerprint(RULE.replace(old, new)) != first


def test_what_cannot_be_studied_is_named():
    class Local(Nth):
        pass

    problem = qkpbb.generate(5)
    for problems, variants, cause in (
        ([problem], [{"bound": "bc", "branching": Local}], "top level"),
        ([problem], [{"bound": "bc", "branching": Nth()}], "takes classes"),
        ([problem], [{"branching": "strong"}], "with a 'bound'"),
        ([problem], [], "no variant"),
        ([], ["bc"], "no problem"),
        ([problem, 5], ["bc"], "problem 2 must be an Instance"),
    ):
        with pytest.raises(InputError, match=cause):
            qkpbb.compare(problems, variants)
