import json
import shutil

import numpy as np
import pyscipopt
import pytest

import qkpbb
from tests.formats.samples import LP, MPS, PAIRS
from tests.helpers import DATA, SHARED, all_choices, needs_shared
from tests.test_rules import with_rules

PEOPLE = (
    "item,weight,profit,risk,kind\noak,4,10,1.5,broad\nelm,6,21,-2,Broad\nash,3,0,3,broad\n"
    "yew,7,30,,needle\nfir,5,6,1,needle\nbox,2,3,0.5,\n"
)


@pytest.mark.parametrize("ending", [".json", ".lp", ".mps", ".qplib"])
def test_round_trips_keep_the_rules(tmp_path, ending):
    for seed in range(120):
        instance = with_rules(seed)
        qkpbb.write(instance, tmp_path / f"problem{ending}")
        copy = qkpbb.read(tmp_path / f"problem{ending}")
        assert copy.minimize == instance.minimize
        assert all(map(np.array_equal, all_choices(copy), all_choices(instance))), seed


@pytest.mark.parametrize("ending", [".json", ".lp", ".mps", ".qplib"])
def test_rules_keep_their_names(tmp_path, six, ending):
    ruled = six.with_constraints(qkpbb.Rule.count(at_least=1, at_most=2, name='a "b"\nc'))
    qkpbb.write(ruled, tmp_path / f"problem{ending}")
    result = qkpbb.solve(qkpbb.read(tmp_path / f"problem{ending}"))
    assert result.limits == [{"name": 'a "b"\nc', "used": 2, "low": 1, "high": 2}] and result.capacity == 12


@pytest.mark.parametrize("ending", [".lp", ".mps"])
def test_scip_agrees_and_we_read_what_it_writes(tmp_path, ending):
    for seed in (1, 2, 3, 5, 6, 8, 9, 10, 12, 13, 15, 16):
        instance = with_rules(seed)
        if instance.n == 0 or np.abs(instance.profits).sum() > 1e6:
            continue
        qkpbb.write(instance, tmp_path / f"ours{ending}")
        model = pyscipopt.Model()
        ours = qkpbb.solve(instance)
        model.hideOutput()
        model.readProblem(str(tmp_path / f"ours{ending}"))
        model.writeProblem(str(tmp_path / f"theirs{ending}"), verbose=False)
        model.optimize()
        assert model.getStatus() == ours.status
        assert qkpbb.solve(qkpbb.read(tmp_path / f"theirs{ending}")).objective == ours.objective
        if ours.status == "optimal":
            assert model.getObjVal() == pytest.approx(
                ours.cost if ours.minimize else ours.objective, abs=1e-5
            )


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (LP.replace("<= 12", "= 11"), 43),
        (LP.replace("Bounds", " oak + ash <= 1\nBounds"), 53),
        (LP.replace("Bounds", " two: 1 <= oak + ash + fir + 1 <= 2\nBounds"), 53),
        (LP.replace("Bounds", " oak + ash + fir + Rg = 1\nBounds\n 0 <= Rg <= 1"), 53),
        (LP.replace("+ 3 box", "+ 3 box + 4"), 100),
        (LP.replace("+ 3 box", "+ 3 box + 4 one").replace("Bounds", "Bounds\n 1 <= one <= 1"), 100),
        (LP.replace("0 <= box <= 1", "box = 1"), 53),
        (LP.replace("+ 6 elm", "- 6 elm"), 139),
        (MPS.replace("BOUNDS", "RANGES\n r room 0\nBOUNDS").replace("room 12", "room 11"), 43),
        (MPS.replace(" L room", " G room"), 182),
    ],
)
def test_models_with_any_linear_rows(read, text, optimum):
    instance = read(text)
    assert qkpbb.solve(instance).objective == all_choices(instance)[1].max() == optimum


@pytest.fixture
def solve(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in (
        ("items", PEOPLE),
        ("pairs", PAIRS),
        ("apart", "first,second\nOak,ash\n"),
        ("needs", "ash yew\n"),
    ):
        (tmp_path / name).write_text(text)
    return lambda flags: run("solve", "items", "--pairs", "pairs", "--json", "--quiet", *flags.split())


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("--count 2", "elm yew"),
        ("--count :1 --capacity 6", "elm"),
        ("--minimize --count 2", "ash box"),
        ("--capacity 12 --include elm,box --exclude oak,ash", "elm box"),
        ("--capacity 12 --conflicts apart", "oak elm box"),
        ("--capacity 12 --requires needs", "oak elm box"),
        ("--capacity 12 --limit RISK=5", "oak elm box"),
        ("--capacity 12 --limit risk=-9:0 --limit weight>=1", "oak elm box"),
        ("--group kind=1", "elm yew box"),
        ("--group kind:needle=0 --group kind=:2", "oak elm box"),
    ],
)
def test_flags(solve, flags, names):
    assert json.loads(solve(flags)[1])["names"] == names.split()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--count 2.5", "a whole number"), ("--count 3:2", "above the upper"),
        ("--include oka", "did you mean 'oak'"),
        ("--limit size=3", "'item', 'weight', 'profit', 'risk', 'kind'"), ("--limit kind=3", "not 'broad'"),
        ("--limit risk", "COLUMN=LO:HI"), ("--group kind:palm=1", "no item has 'palm'"),
        ("--conflicts pairs", "pairs, line 2: unknown item '35'"),
    ],
)  # fmt: skip
def test_wrong_flags(solve, flags, message):
    code, _, error = solve(flags)
    assert code == 2 and message in error


def test_check_names_each_broken_rule_and_convert_keeps_them(solve, run, tmp_path):
    flags = "--pairs", "pairs", "--count", 2, "--conflicts", "apart"
    assert (
        run("convert", "items", "plain.txt", *flags)[0] == 2
        and run("convert", "items", "all.json", *flags)[0] == 0
    )
    (tmp_path / "answer").write_text("oak\nash\nfir\n")
    code, out, _ = run("check", "all.json", "answer")
    assert code == 1 and "'count' (3, not exactly 2)" in out and "'conflict of oak, ash'" in out


def test_an_infeasible_problem_is_an_answer(solve, run):
    code, out, _ = solve("--capacity 4 --count 2 --output answer")
    assert code == 0 and json.loads(out).items() >= {"status": "infeasible", "objective": None}.items()
    assert "found no solution" in run("check", "items", "answer", "--pairs", "pairs", "--count", 2)[2]


@pytest.mark.parametrize(
    "text",
    [",a,b,c,d\na,4,1,0,0\nb,1,3,-1,0\nc,0,-1,5,0\nd,0,0,0,9\n", "4 1 0 0\n1 3 -1 0\n0 -1 5 0\n0 0 0 9\n"],
)
def test_a_matrix_needs_no_weights_beside_a_rule(read, text):
    assert qkpbb.solve(read(text, count=2, minimize=True)).cost == 6


def test_a_study_with_rules(run, tmp_path, six):
    qkpbb.write(six.with_constraints(qkpbb.Rule.count(5)), tmp_path / "none.json")
    code, out, _ = run(
        "study", tmp_path / "none.json", DATA / "problem_v2.json", "--bounds", "bc", "--out", tmp_path / "out"
    )
    assert code == 0 and "2 of 2" in out


def test_version_2_of_the_json_form_and_the_checkpoint_open(tmp_path):
    instance = qkpbb.read(DATA / "problem_v2.json")
    assert qkpbb.solve(instance, checkpoint=shutil.copy(DATA / "checkpoint_v2.zip", tmp_path)).cost == 136


@needs_shared
@pytest.mark.parametrize(("name", "cost"), [("QPLIB_0067", -110942), ("QPLIB_0633", 79.56070622)])
def test_published_qplib_files(name, cost):
    instance = qkpbb.read(SHARED / "instances" / "qplib" / f"{name}.qplib.gz")
    assert qkpbb.solve(instance).cost == pytest.approx(cost, rel=1e-9)
