import json
import subprocess
import sys

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.bounds.auto import methods
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.tasks.proof import certifier, checker, writing
from tests.formats.samples import EDGES
from tests.helpers import BOUNDS, DATA, ROOT
from tests.plug_ins import TooLow
from tests.tasks.proof.samples import TRIALS, check, exact_values, is_true, problem, records_in


@pytest.fixture
def path(tmp_path):
    return tmp_path / "answer.proof"


@pytest.mark.parametrize("sizes", [{}, {"max_interior_items": 0, "min_cut_items": 0, "stuck_share": 1}])
def test_small_problems_are_proven_on_the_paths_of_large_nodes_too(sizes, path, tune):
    tune(sdp, **sizes)
    tune(methods, max_cut_degree=0)
    for seed in range(10_000, 10_000 + TRIALS):
        instance = problem(seed)
        result = qkpbb.solve(instance, proof=path, heuristics=False)
        assert is_true(check(instance, path), instance, exact_values(instance)), seed
        assert (result.proof, result.status) == ("written", qkpbb.verify(instance, path).status), seed


def with_conflicts():
    rng = np.random.default_rng(0)
    kinds = [Rule.conflict, Rule.requires]
    rules = [kinds[k % 9 == 0](*rng.choice(60, 2, replace=False).tolist()) for k in range(200)]
    return qkpbb.generate(60, 75, capacity_fraction=0.3).with_constraints(rules)


def with_penalties():
    plain = qkpbb.generate(50, 50, capacity_fraction=0.3)
    is_apart = np.triu(np.random.default_rng(0).random((50, 50)) < 0.1, 1)
    return Instance(np.where(is_apart, -1e9, plain.profits.toarray()), plain.weights, plain.capacity)


def with_long_weights():
    plain = qkpbb.generate(60, 50, seed=3)
    return Instance(plain.profits / 7, plain.weights / 3 + 1e-30, plain.capacity / 3)


@pytest.mark.parametrize(
    ("make", "widths"),
    [
        (lambda: qkpbb.generate(150, 10, seed=2), {1, 2}),
        (lambda: qkpbb.generate(70, 50, family="densest"), {1, 2, 3, 5}),
        (lambda: qkpbb.generate(60, 50, family="quotas"), {1, 2}),
        (with_conflicts, {1, 2, 3}),
        (with_penalties, {1, 2}),
        (with_long_weights, {1, 2}),
    ],
)
def test_the_bounds_multipliers_convince_the_checker(make, widths, path, monkeypatch):
    """Or else the search would branch on, and a proof would only be longer."""
    steps, step = [], certifier.Certifier._step
    monkeypatch.setattr(
        certifier.Certifier, "_step", lambda *a, **k: steps.append(step(*a, **k)) or steps[-1]
    )
    result = qkpbb.solve(instance := make(), proof=path)
    assert qkpbb.verify(instance, path).objective == result.objective
    assert steps.count(None) <= 0.05 * len(steps)
    assert {len(table.factors) for each in records_in(path) for table in each.get("tables", ())} >= widths


@pytest.mark.parametrize("bound", BOUNDS)
def test_any_bound_may_find_the_answer(bound, six, path):
    qkpbb.solve(six, bound, presolve=False, proof=path)
    assert str(qkpbb.verify(six, path)) == (
        "Proven: the proof's choice of 3 items is optimal: it earns 96, and no feasible choice earns more."
    )


def test_infeasible_minimising_and_empty_problems(six, path):
    qkpbb.solve(impossible := six.with_constraints(Rule.count(4)), proof=path)
    assert "no choice" in str(verdict := qkpbb.verify(impossible, path)) and verdict.status == "infeasible"
    costs = Instance([[4.5, 1], [0, 3.25]], constraints=Rule.count(1), minimize=True, constant=10)
    qkpbb.solve(costs, proof=path)
    assert "costs 13.25, and no feasible choice costs less, within" in str(qkpbb.verify(costs, path))
    qkpbb.solve(empty := Instance([], [], 0), proof=path)
    assert qkpbb.verify(empty, path).objective == 0


@pytest.mark.parametrize("unit", [1, 1 / 3])
def test_with_a_gap_the_bound_is_proven(unit, path):
    plain = qkpbb.generate(90, 50, family="densest")
    hard = Instance(plain.profits * unit, plain.weights, plain.capacity, constant=0.1)
    result = qkpbb.solve(hard, gap=0.2, proof=path)
    verdict = qkpbb.verify(hard, path)
    assert result.status == verdict.status == "gap_limit" and "optimal" not in str(verdict)
    assert (verdict.objective, verdict.upper_bound) == pytest.approx((result.objective, result.upper_bound))


def test_a_broken_bound_gets_no_proof(path, run):
    instance = qkpbb.generate(30, 50)
    assert qkpbb.solve(instance, TooLow, presolve=False, heuristics=False).status == "optimal"
    with pytest.raises(qkpbb.ProofError, match="the result is false: a feasible choice earns"):
        qkpbb.solve(instance, TooLow, presolve=False, heuristics=False, proof=path)
    assert list(path.parent.iterdir()) == []


def test_a_proof_from_a_broken_bound_fails_even_if_its_writer_checks_nothing(path, monkeypatch):
    instance = qkpbb.generate(30, 50)
    best = qkpbb.solve(instance)
    with monkeypatch.context() as broken:
        real = checker.Majorant.bounds
        broken.setattr(checker.Majorant, "bounds", lambda *arguments: real(*arguments) - 2**70)
        broken.setattr(certifier, "float", lambda target: 1.2 * best.objective, raising=False)
        qkpbb.solve(instance, TooLow, presolve=False, heuristics=False, start=best.items[1:], proof=path)
    with pytest.raises(qkpbb.ProofError, match=r"step \d+ \(bound\) fails: its bound reaches the target"):
        qkpbb.verify(instance, path)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"node_limit": 1}])
def test_a_limit_leaves_the_answer_a_note_and_no_file(limit, path, caplog):
    result = qkpbb.solve(qkpbb.read(DATA / "proven.json"), proof=path, **limit)
    assert result.proof == next(iter(limit)) and "there is no proof" in caplog.text
    assert result.status == ("optimal" if "node_limit" in limit else "time_limit")
    assert list(path.parent.iterdir()) == []


def test_ctrl_c_while_proving_keeps_the_answer_and_the_old_file(path, run, monkeypatch, ctrl_c):
    path.write_text("old")
    encoded = writing.encoded
    monkeypatch.setattr(writing, "encoded", lambda step: ctrl_c() or encoded(step))
    code, out, _ = run("solve", DATA / "proven.json", "--proof", path, "--json")
    assert (code, json.loads(out)["status"], json.loads(out)["proof"]) == (130, "optimal", "interrupted")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_refusals(six, path, run):
    with pytest.raises(qkpbb.InputError, match="solutions"):
        qkpbb.solve(six, solutions=2, proof=path)
    assert "cannot write" in run("solve", DATA / "proven.json", "--proof", path / "inside")[2]
    qkpbb.write(six, path, format="json")
    assert "would overwrite" in run("solve", path, "--proof", path)[2]
    assert run("verify", path, path.with_name("missing"))[0] == 2


def test_each_capacity_gets_a_proof(path, run):
    (file := path.with_name("problem")).write_text(EDGES.replace("\n12\n", "\n12 7\n"))
    assert run("solve", file, "--proof", path)[1].count("proof        written") == 2
    assert run("verify", file, path)[1].count("is optimal") == 2
    assert run("verify", file, f"{path}.7")[1].startswith("Capacity 7. Proven")
    assert run("verify", file, f"{path}.7", "--capacity", 12)[0] == 1


def test_version_1_is_verified_without_the_solver():
    program = (
        "import sys; from qkpbb.cli import main; main(['verify', *sys.argv[1:]]);"
        "print([name for name in sys.modules if name.startswith(('numba', 'qkpbb.search', 'qkpbb.api'))])"
    )
    files = [DATA / "proven.json", DATA / "proof_v1.gz"]
    done = subprocess.run([sys.executable, "-c", program, *files], cwd=ROOT, capture_output=True, text=True)
    assert "is optimal" in done.stdout and done.stdout.endswith("[]\n")
    kinds = {(each.get("step"), each.get("concave")) for each in records_in(files[1])[1:]}
    assert kinds == {("split", None), ("combine", None), ("full", None), ("bound", False), ("bound", True)}


def test_the_answer_comes_first_and_a_proof_has_a_size_limit(run, path, caplog):
    code, out, _ = run(
        "solve", ROOT / "instances/standard_100_50_7.txt", "--proof", path, "--proof-limit", 1e-5
    )
    assert code == 0 and out.index("109280") < out.index("size limit") and not path.exists()
    assert "--proof-limit" in caplog.text


def test_a_verdict_has_all_its_digits(path):
    large = Instance([[10**12 + 4]], constant=0.5)
    qkpbb.solve(large, proof=path)
    assert "1000000000004.5" in str(qkpbb.verify(large, path))
