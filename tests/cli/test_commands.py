import gzip
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import qkpbb
from qkpbb.cli.program import COMMANDS
from tests.formats.samples import EDGES, ITEMS, PAIRS, STANDARD
from tests.helpers import DATA, ROOT, launch

PROBLEM = DATA / "problem_v1.json"


def test_solve_prints_a_table_and_a_summary(run):
    code, out, err = run("solve", PROBLEM, "--bound", "cpa5")
    assert code == 0 and "optimal" in out and "oak, ash, fir" in out and "presolve" in out
    assert err.startswith("qkpbb: read 6 items and 5 pairs")
    assert err.splitlines()[1].split() == ["time", "nodes", "open", "incumbent", "bound", "gap"]


def test_the_json_fields(run):
    code, out, err = run("solve", PROBLEM, "--json", "--quiet")
    expected = {
        "status": "optimal", "objective": 96, "upper_bound": 96, "gap": 0, "items": [0, 2, 4],
        "names": ["oak", "ash", "fir"], "weight": 12, "capacity": 12, "bound": "auto", "n": 6,
    }  # fmt: skip
    others = {"nodes", "seconds", "presolve_fixed", "presolve_seconds", "root_bound", "cuts", "lp_iterations"}
    assert (code, err, out.count("\n")) == (0, "", 1)
    assert json.loads(out).items() >= expected.items() and json.loads(out).keys() >= others


def test_each_capacity_gets_a_line_a_checkpoint_and_a_check(run, tmp_path):
    problem, answer = tmp_path / "problem", tmp_path / "answer"
    problem.write_text(EDGES.replace("\n12\n", "\n12 7\n"))
    _, out, _ = run("solve", problem, "--json", "--output", answer, "--checkpoint", tmp_path / "run")
    assert [json.loads(line)["objective"] for line in out.splitlines()] == [96, 45]
    assert sorted(path.name for path in tmp_path.glob("run*")) == ["run.12", "run.7"]
    assert run("check", problem, answer)[:2] == (
        0,
        "feasible: objective 96, weight 12 of 12\nfeasible: objective 45, weight 7 of 7\n",
    )
    _, out, _ = run("solve", problem, "--json", "--start", answer, "--no-heuristics", "--time-limit", 0)
    assert [json.loads(line)["objective"] for line in out.splitlines()] == [96, 45]


@pytest.mark.parametrize(
    ("solution", "code", "words"),
    [
        ((DATA / "solution_v1.json").read_text(), 0, "feasible: objective 96"),
        ("0, 2\n", 0, "feasible: objective 45"),
        ("oak\nash\n", 0, "feasible: objective 45"),
        ("[1, 3]", 1, "infeasible"),
        ('{"items": [0], "objective": 11}', 1, "wrong objective 11"),
        ('{"items": [1, 3], "capacity": 99}', 1, "infeasible"),
        ("[9]", 2, "unknown item 9"),
        ("fig", 2, "line 1: unknown item 'fig'"),
    ],
)
def test_check(run, tmp_path, solution, code, words):
    (tmp_path / "solution").write_text(solution)
    found, out, err = run("check", PROBLEM, tmp_path / "solution")
    assert found == code and words in out + err


def test_bound(run):
    found = json.loads(run("bound", PROBLEM, "--bound", "cpa5", "--json")[1])
    assert found["upper_bound"] >= 96 and found.keys() >= {"seconds", "rounds", "cuts"}


def test_convert_two_tables(run, tmp_path):
    (tmp_path / "items").write_text(ITEMS)
    (tmp_path / "pairs").write_text(PAIRS)
    assert (
        run(
            "convert",
            tmp_path / "items",
            tmp_path / "out.json",
            "--pairs",
            tmp_path / "pairs",
            "--capacity",
            12,
        )[0]
        == 0
    )
    assert (tmp_path / "out.json").read_text() == PROBLEM.read_text()


def test_generate_writes_what_the_library_makes(run, tmp_path):
    run("generate", "-n", 12, "--density", 75, "--seed", 3, "-o", tmp_path / "made.txt")
    assert (
        qkpbb.solve(qkpbb.read(tmp_path / "made.txt")).items
        == qkpbb.solve(qkpbb.generate(12, 75, seed=3)).items
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "missing\nfile"], "cannot read"),
        (["solve", PROBLEM, "--bound", "cpa"], "unknown bound"),
        (["solve", PROBLEM, "--time-limit", "soon"], "--time-limit"),
        (["solve", PROBLEM, "--capacity", "-1"], "negative"),
        (["solve", PROBLEM, "--output", PROBLEM], "overwrite"),
        (["solve", PROBLEM, "--output", "no/such/folder"], "cannot write"),
        (["solve", PROBLEM, "--checkpoint", "no/such/folder"], "cannot write"),
        (["convert", PROBLEM, "out.xyz"], "--to"),
        (["generate", "--density", "0.25"], "percentage"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(run, arguments, words):
    code, out, err = run(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1) and words in err


def test_standard_input():
    command = [sys.executable, "-m", "qkpbb", "solve", "-", "--json"]
    done = subprocess.run(
        command, input=gzip.compress(STANDARD.encode()), capture_output=True, cwd=ROOT, check=True
    )
    assert json.loads(done.stdout)["objective"] == 96


@pytest.mark.parametrize("bound", ["auto", "cpa5", "hrw"])
def test_ctrl_c_prints_the_answer_and_exits_130(tmp_path, bound):
    qkpbb.write(qkpbb.generate(150, family="densest"), tmp_path / "hard.txt")
    with launch(
        "solve", tmp_path / "hard.txt", "--json", "--no-presolve", "--bound", bound,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:  # fmt: skip
        next(line for line in process.stderr if "%" in line)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    answer = json.loads(out)
    assert (process.returncode, answer["status"]) == (130, "interrupted") and "Traceback" not in err
    assert 0 < answer["objective"] < answer["upper_bound"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "qkpbb", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    assert done.stdout == f"qkpbb {qkpbb.__version__}\n" and "numpy" not in done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
@pytest.mark.parametrize("arguments", [["solve", PROBLEM, "--quiet"], ["generate"]])
def test_standard_output_on_a_full_disk(arguments):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "qkpbb", *arguments]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, cwd=ROOT, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "No space left" in done.stderr


def test_outputs_that_cannot_be_what_their_name_says(run, tmp_path, monkeypatch):
    problem = DATA / "problem_v1.json"
    for command in ("solve", "frontier"):
        code, _, err = run(command, problem, "--output", tmp_path / "out.xlsx")
        assert code == 2 and "out.xlsx" in err and not (tmp_path / "out.xlsx").exists()

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("openpyxl.Workbook.save", full_disk)
    code, _, err = run("solve", problem, "--table", tmp_path / "items.xlsx")
    assert code == 2 and "items.xlsx" in err and "standard output" not in err


def modules_loaded_by(*commands):
    """Run commands in a fresh process, and return the names of all modules that it then has."""
    program = (
        "import json, sys; from qkpbb.cli import main;"
        "codes = [main(command) for command in json.loads(sys.argv[1])];"
        "print(json.dumps([codes, list(sys.modules)]))"
    )
    arguments = json.dumps(commands, default=str)
    done = subprocess.run(
        [sys.executable, "-c", program, arguments], capture_output=True, text=True, cwd=ROOT, check=True
    )
    codes, modules = json.loads(done.stdout.splitlines()[-1])
    assert not any(codes), done.stderr
    return modules


def test_commands_that_do_not_search_load_no_kernels(tmp_path):
    (tmp_path / "choice.json").write_text("[]")
    (tmp_path / "teams.json").write_text("[[0], [1]]")
    modules = modules_loaded_by(
        ["inspect", PROBLEM],
        ["check", PROBLEM, tmp_path / "choice.json"],
        ["check", PROBLEM, tmp_path / "teams.json", "--leave-out"],
        ["verify", DATA / "proven.json", DATA / "proof_v1.gz"],
        ["convert", PROBLEM, tmp_path / "problem.lp"],
        ["generate", "-n", "5"],
    )
    assert [name for name in modules if name.startswith(("numba", "qkpbb.search", "qkpbb.api"))] == []


def test_solve_loads_no_other_command():
    others = [f"qkpbb.cli.{name}" for name in COMMANDS if name != "solve"]
    others += [f"qkpbb.tasks.{name}" for name in ("split", "frontier", "explain", "check", "batch")]
    others += ["qkpbb.study", "qkpbb.report"]
    assert [name for name in modules_loaded_by(["solve", PROBLEM]) if name in others] == []


def test_split_does_not_offer_what_it_refuses(run, capsys):
    with pytest.raises(SystemExit):
        run("split", "--help")
    help_text = capsys.readouterr().out
    assert "--exclude" in help_text and "--include" not in help_text

    code, _, err = run("split", PROBLEM, "--teams", 2, "--include", qkpbb.read(PROBLEM).names[0])
    assert code == 2 and "an item can be in only one" in err
