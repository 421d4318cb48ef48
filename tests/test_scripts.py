import json
import re
import subprocess
import sys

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
