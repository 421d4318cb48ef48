import importlib
import json
import re
import subprocess
import sys
from dataclasses import replace

import pytest

import qkpbb
from tests.helpers import ROOT


def benchmark(*arguments):
    command = [sys.executable, "scripts/benchmark.py", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)


def test_the_benchmark_runs_rivals_and_checks_them(tmp_path):
    done = benchmark(
        "instances/optima.csv",
        "--match",
        "40_25",
        "--solvers",
        "auto,scip,highs",
        "--profile",
        tmp_path / "p.svg",
    )
    assert done.returncode == 0 and done.stdout.count(" ok\n") == 3 and (tmp_path / "p.svg").exists()


def test_shortfalls_and_times_are_drawn(tmp_path):
    done = benchmark(
        "--generate", "standard:20:50:1", "circle:30:2:1", "--csv", tmp_path / "runs.csv",
        "--at", "0,60", "--shortfalls", tmp_path / "short.svg",
    )  # fmt: skip
    assert done.returncode == 0 and "The median" in (tmp_path / "short.svg").read_text()
    assert (
        done.stdout.count("0 s: short    inf%")
        == done.stdout.count("60 s: short   0.00%  gap     0.00%")
        == 2
    )
    command = [sys.executable, "scripts/plot_times.py", tmp_path / "times.svg", tmp_path / "runs.csv"]
    subprocess.run(command, cwd=ROOT, check=True)
    assert all(label in (tmp_path / "times.svg").read_text() for label in ("standard", "knapsack"))


def test_the_benchmark_catches_a_wrong_answer():
    done = benchmark(
        "instances/optima.csv", "--match", "40_25", "--command", f"liar={sys.executable} -c print(7) {{lp}}"
    )
    assert done.returncode == 1 and done.stdout.count("WRONG") == 1


def test_the_benchmark_needs_no_table():
    families = "few:20:3:1", "conflicts:20:20:1", "cube-2:300:5:1", "teams:9:3:1", "knapsacks:9:2:1"
    done = benchmark("instances", "--match", "40_25", "--generate", *families)
    assert done.returncode == 0 and done.stdout.count(" optimal ") == 6, done.stderr


def test_compiling_ahead_reaches_every_kernel():
    code = "import runpy, sys; runpy.run_path('scripts/compile.py'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT, check=True)
    with_kernels = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for path in (ROOT / "qkpbb").rglob("*.py")
        if re.search(r"^@\w*kernel$", path.read_text(), re.MULTILINE)
    }
    assert with_kernels and with_kernels - set(done.stdout.split()) == set()


def test_the_check_for_identical_runs_sees_a_change(tmp_path):
    record = tmp_path / "runs.json"

    def identical(action):
        command = [sys.executable, "scripts/identical.py", action, record, "--only", "bc"]
        return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)

    assert identical("record").returncode == 0
    runs = json.loads(record.read_text())
    runs["bc: bc 25"]["nodes"] += 1
    record.write_text(json.dumps(runs))
    done = identical("compare")
    assert done.returncode == 1
    assert done.stdout.startswith("bc: bc 25: nodes")
    assert done.stdout.endswith(f"1 of {len(runs)} runs differ\n")


# For each method, a generated problem on which it soon runs.
USERS = {
    "head-start": "standard:400:5:1",
    "half-pairs": "standard:1000:50:1",
    "minimum-cuts": "standard:60:25:1",
    "dynamic-programming": "strong:50:2:1",
    "upper-planes": "few:100:3:1",
    "counts": "penalised-count:20:8:1",
    "depth-first": "few:60:4:1",
    "normal-forms": "penalised-count:20:8:1",
    "interior-point": "standard:30:50:1",
    "enumeration": "standard:60:50:1",
    "mccormick-rows": "correlated:150:25:1",
    "hypermetric-cuts": "densest:140:50:1",
    "probing": "correlated:50:50:1",
    "products": "linearised:12:50:1",
    "penalties": "penalised-conflicts:20:20:1",
    "regions": "cube-2:1000:9:1",
    "polishing": "standard:80:50:1",
    "long-runs": "budgets:200:50:1",
    "recombination": "budgets:200:50:1",
    "tabu-search": "few:300:12:1",
}
OPTIONS = {"interior-point": {"bound": "sdp"}, "probing": {"bound": "sdp", "presolve": "full"}}


@pytest.fixture
def switches(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("switches")


def test_every_switch_is_tested(switches):
    assert set(switches.SWITCHES) == set(USERS)


@pytest.mark.parametrize("method", USERS)
def test_a_switch_stops_a_method_that_would_run(switches, method):
    instance, _ = importlib.import_module("families").generated(USERS[method])
    options = OPTIONS.get(method, {})

    with switches.switched(None) as used:
        with_it = qkpbb.solve(instance, callback=lambda _: method in used, time_limit=100, **options)
    assert method in used

    with switches.switched(method) as used:
        qkpbb.solve(instance, time_limit=0.1 + 1.5 * with_it.seconds, **options)
    assert method not in used


@pytest.mark.parametrize(
    ("replacements", "error"), [({"presolve.plans.gone": 0}, AttributeError), ({}, RuntimeError)]
)
def test_a_switch_that_misses_its_method_fails(switches, monkeypatch, replacements, error):
    broken = replace(switches.SWITCHES["polishing"], replacements=replacements)
    monkeypatch.setitem(switches.SWITCHES, "polishing", broken)
    with pytest.raises(error), switches.switched("polishing"):
        qkpbb.solve(qkpbb.generate(80, 50, seed=1))


def test_the_ablation_leaves_out_only_methods_that_ran():
    command = [sys.executable, "scripts/ablation.py", "--generate", "strong:50:2:1"]
    command += ["--methods", "dynamic-programming,regions"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    assert re.findall(r" no (\S+)", done.stdout) == ["dynamic-programming"]
    assert re.search(r"^dynamic-programming +knapsack +1 ", done.stdout, re.MULTILINE)
    assert re.search(r"^regions +never ran", done.stdout, re.MULTILINE)
