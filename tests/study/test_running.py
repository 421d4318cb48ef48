"""Whole studies, with a process for each run."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import qkpbb
from qkpbb.study import parameters, store
from qkpbb.study.problems import find_problems
from qkpbb.study.runner import run_study
from qkpbb.study.variants import parse_variants
from tests.helpers import kill_a_worker, launch, wait_until
from tests.study.helpers import rows_in


def test_a_study_runs_continues_and_keeps_its_settings(run, files, out):
    assert run("study", files, "--out", out, "--bounds", "bc", "--workers", 2)[0] == 0
    first = rows_in(out)

    code, summary, bar = run("study", files, "--out", out, "--bounds", "bc,cpa5", "--workers", 2)
    rows = rows_in(out)
    assert code == 0
    assert "2 of 2" in summary
    assert "4/4" in bar
    assert [row for row in rows if row["bound"] == "bc"] == first
    for row in rows:
        optimum = qkpbb.solve(qkpbb.read(files / row["instance"])).objective
        assert (row["status"], int(row["objective"])) == ("optimal", optimum)
        assert float(row["root_bound"]) >= optimum
        assert int(row["nodes"]) >= 1
        assert float(row["peak_memory_mb"]) > 0

    assert {path.name for path in out.iterdir()} >= {"profiles.pdf", "summary.md", "summary.tex"}
    page = (out / "report.html").read_text()
    assert page.count('src="data:') == page.count("src=") == 6
    assert "highspy" in page

    code, _, error = run("study", files, "--out", out, "--bounds", "bc", "--time-limit", 5)
    assert code == 2
    assert "time_limit is 60" in error

    qkpbb.write(qkpbb.generate(5), files / "p1.txt")
    code, _, error = run("study", files, "--out", out, "--bounds", "bc")
    assert code == 2
    assert "another problem" in error
    assert rows_in(out) == rows


def test_crashes_and_hangs_become_rows(run, files, out):
    labels = ["tests.plug_ins:Hanging", "tests.plug_ins:Crashing", "bc"]
    flags = ["--bounds", ",".join(labels), "--time-limit", 1, "--workers", 2]
    assert run("study", files / "p1.txt", "--out", out, *flags)[0] == 0
    statuses = {row["bound"]: row["status"] for row in rows_in(out)}
    assert [statuses[label] for label in labels] == ["hung", "crashed", "optimal"]


def test_a_false_bound_is_a_loud_error(run, files, out):
    flags = ["--bounds", "tests.plug_ins:TooLow", "--root-only"]
    code, _, error = run("study", files / "p1.txt", "--out", out, *flags)
    assert code == 1
    assert "disagree" in error
    assert "disagree" in (out / "report.html").read_text()


def test_the_root_experiment(run, files, out):
    problem = qkpbb.read(files / "p1.txt")
    code, table, _ = run("study", files / "p1.txt", "--out", out, "--bounds", "bc,cpa5", "--root-only")
    assert code == 0
    assert "Mean" in table

    bc, cpa = (float(row["root_bound"]) for row in rows_in(out))
    assert cpa < bc
    assert bc == qkpbb.root_bound(problem, "bc").upper_bound

    figure = (out / "bound-against-time-1.pdf").read_bytes()
    assert figure.startswith(b"%PDF")
    assert b"/Type3" not in figure
    assert (out / "bound-against-rounds-1.pdf").exists()

    values = (out / "root-values.md").read_text()
    assert f"{bc:.7g}" in values
    assert f"| {qkpbb.solve(problem).objective} |" in values


def test_variants_of_one_bound(run, files, out, tmp_path):
    bounds = "CPA5+Root-Rounds=1,cpa5+root_rounds=3+lp_engine=highs,cpa5+root_rounds=1"
    assert run("study", files / "p1.txt", "--out", out, "--root-only", "--bounds", bounds)[0] == 0
    rows = rows_in(out)
    assert [row["bound"] for row in rows] == ["cpa5+root_rounds=1", "cpa5+root_rounds=3+lp_engine=highs"]
    assert int(rows[0]["cuts"]) <= 5 < int(rows[1]["cuts"])
    assert "lp_engine=first-order" in (out / "report.html").read_text()
    assert run("study", files, "--out", tmp_path / "other", "--bounds", "cpa5+age=1")[0] == 2


def test_variants_seeds_and_trees(run, out, tmp_path):
    file = tmp_path / "p.txt"
    qkpbb.write(qkpbb.generate(30, 50, seed=3, capacity_fraction=0.4), file)
    labels = ["bc", "bc+branching=strong", "bc+start=greedy+heuristics=0"]
    arguments = ["study", file, "--out", out, "--bounds", ",".join(labels), "--workers", 2, "--quiet"]
    assert run(*arguments)[0] == 0

    code, printed, _ = run(*arguments, "--seeds", 2)
    assert code == 0
    assert "Median nodes" in printed
    assert "Runs solved" in printed

    study = store.load_study(out)
    assert [[each.seed for each in study.repeats_of("p.txt", label)] for label in labels] == [[0, 1]] * 3
    plain, strong, unaided = (study.find("p.txt", label, seed=0) for label in labels)
    assert plain.nodes < unaided.nodes
    assert plain.evaluations < strong.evaluations
    assert len((out / "trees" / plain.tree).read_text().splitlines()) == plain.nodes + 1
    assert (out / "trees.pdf").exists()
    assert "Spread over repeats" in (out / "report.html").read_text()

    for wrong in ("bc+branching=sideways", "bc+start=late", "bc+heuristic=tests.plug_ins:Failing"):
        assert run("study", file, "--out", tmp_path / "other", "--bounds", wrong)[0] == 2
    assert not (tmp_path / "other").exists()


def test_ctrl_c_leaves_a_report_and_says_how_to_go_on(files, out):
    arguments = [
        "study",
        files / "p1.txt",
        "--out",
        out,
        "--bounds",
        "bc,tests.plug_ins:Hanging",
        "--workers",
        2,
    ]
    with launch(*arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        wait_until((out / "results.csv").exists)
        process.send_signal(signal.SIGINT)
        error = process.communicate()[1]
    assert process.returncode == 130
    assert "run the same command" in error
    assert "1 of 1" in (out / "report.html").read_text()


def test_a_cluster_that_loses_a_worker(files, out, cluster):
    def kill_after_the_first_run():
        wait_until((out / "results.csv").exists)
        kill_a_worker(cluster)

    problems = find_problems([files])
    with ThreadPoolExecutor() as threads:
        killer = threads.submit(kill_after_the_first_run)
        study = run_study(
            problems, parse_variants(["bc", "sdp", "lp"]), {}, out, scheduler=cluster.scheduler_address
        )
        killer.result()
    assert [each.status for each in study.runs.values()] == ["optimal"] * 6


def test_a_cluster_with_no_worker_is_named(run, files, out, scheduler_process, tune, caplog):
    tune(parameters, seconds_for_a_worker=0.2)
    code, _, error = run("study", files, "--out", out, "--scheduler", scheduler_process[1])
    assert code == 1
    assert "no worker joined" in error
    assert "waiting up to" in caplog.text


def test_runs_cut_off_with_the_scheduler_are_not_stored(files, out, cluster):
    def close_after_the_first_run():
        wait_until((out / "results.csv").exists)
        cluster.sync(cluster.scheduler.close)

    problems = find_problems([files / "p1.txt"])
    variants = parse_variants(["bc", "tests.plug_ins:Hanging"])
    with ThreadPoolExecutor() as threads, pytest.raises(qkpbb.QkpError, match="no longer answers"):
        threads.submit(close_after_the_first_run)
        run_study(problems, variants, {"time_limit": 0.5}, out, scheduler=cluster.scheduler_address)
    assert [row["bound"] for row in rows_in(out)] == ["bc"]
