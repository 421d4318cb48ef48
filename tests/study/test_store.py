"""A study's folder, in each of its versions."""

import errno
import json
import shutil

from qkpbb.formats.tree_file import read_tree
from qkpbb.study import store
from tests.helpers import DATA
from tests.study.helpers import rows_in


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


def test_a_file_system_without_locks(tmp_path, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.lockf", refuse)
    with store.claimed(tmp_path):
        assert "cannot be locked" in caplog.text
