"""A study's folder, in each of its versions."""

import errno
import json
import shutil

import pytest

from qkpbb.formats.tree_file import read_tree
from qkpbb.study import store
from qkpbb.study.record import Run
from tests.helpers import DATA
from tests.study.helpers import made_up_study, rows_in


def test_version_1_opens_and_is_finished(run, out):
    shutil.copytree(DATA / "study_v1", out)
    assert run("study", DATA / "problem_v1.json", "--out", out, "--bounds", "bc")[0] == 0
    assert rows_in(out) == rows_in(DATA / "study_v1")
    assert (out / "report.html").exists()
    assert store.load_study(out).runs["problem_v1.json", "bc"].history


def test_cpa_stays_on_highs_in_a_study_of_version_1(out):
    shutil.copytree(DATA / "study_v1", out)
    plan = json.loads((out / "study.json").read_text())
    (out / "study.json").write_text(json.dumps(plan | {"bounds": ["bc", "cpa5"]}))
    store.save_plan(out, store.load_study(out))

    settings = store.load_study(out).settings_of("cpa1")
    assert (settings.bound, settings.bound_options) == ("cpa1", {"lp_engine": "highs"})


def test_version_2_opens():
    study = store.load_study(DATA / "study_v2")
    assert study.starts["problem_v1.json"].n == 6
    assert study.runs["problem_v1.json", "cpa5+cut_age=1"].objective == 96


def test_version_3_opens_with_its_seeds_and_trees():
    study = store.load_study(DATA / "study_v3")
    runs = study.repeats_on("problem_v1.json")
    assert [(run.bound, run.objective) for run in runs] == [("cpa5+branching=strong", 96)] * 2
    assert read_tree(DATA / "study_v3" / "trees" / runs[0].tree)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_old_study_keeps_its_ranges_fixing_and_plunging(out, version):
    shutil.copytree(DATA / f"study_v{version}", out)
    old = store.load_study(out)
    store.save_plan(out, old)
    store.save_results(out, old)
    study = store.load_study(out)
    assert study == old

    plain, advised = (study.settings_of(label).try_out() for label in ("cpa5", "cpa5+branching=auto"))
    assert {"ranges=0", "fixing=probing", "selection=plunge"} <= set(plain.split("+"))
    assert "ranges=1" in advised


def test_an_old_study_goes_on_with_its_stored_flags(run, out, caplog):
    shutil.copytree(DATA / "study_v3", out)
    plan = json.loads((out / "study.json").read_text())
    plan["settings"] |= {"time_limit": 7, "cpa_options": {"cut_age": 2}}
    (out / "study.json").write_text(json.dumps(plan))

    command = ["study", DATA / "problem_v1.json", "--out", out]
    assert "fixing is auto there" in run(*command, "--fixing", "reduced-cost")[2]
    assert "cut_age is 2 there" in run(*command, "--cut-age", 3)[2]
    assert run(*command, "--permutations", 2)[0] == 0
    assert "do not count the children" in caplog.text

    rows = rows_in(out)
    assert [row["permutation"] + row["seed"] for row in rows] == ["00", "01", "10", "11"]
    for old, row in zip(rows_in(DATA / "study_v3"), rows, strict=False):
        assert old.items() <= row.items()
    (variant,) = {row["variant"] for row in rows}
    assert {"cut_age=2", "fixing=probing", "selection=plunge", "ranges=0"} <= set(variant.split("+"))
    assert store.load_study(out).settings.time_limit == 7


def test_version_4_opens_with_its_names_orders_and_incumbents():
    study = store.load_study(DATA / "study_v4")
    assert study.variants == {"plain": "cpa5+cuts=0"}
    run = study.find("problem_v1.json", "plain", seed=0, permutation=1)
    assert (run.items, run.incumbents[-1][1]) == ([0, 2, 4], 96)


def test_a_row_that_a_kill_has_torn_is_left_out(tmp_path):
    study = made_up_study("pq", ["bc"], value=5)
    store.save_plan(tmp_path, study)
    for name in "pq":
        store.save_run(tmp_path, study, Run(instance=name, bound="bc", status="optimal", objective=5))
    results = tmp_path / "results.csv"
    results.write_bytes(results.read_bytes()[:-20])
    assert store.load_study(tmp_path).instances == ["p"]


def test_a_file_system_without_locks(tmp_path, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.lockf", refuse)
    with store.claimed(tmp_path):
        assert "cannot be locked" in caplog.text
