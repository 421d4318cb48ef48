"""Several files in one call."""

import json

import pytest

from qkpbb.study.problems import find_problems
from tests.formats.samples import EDGES, STANDARD


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "deep").mkdir()
    for name, text in (
        ("a.txt", STANDARD),
        ("deep/b.txt", EDGES.replace("\n12\n", "\n12 7\n")),
        ("about.rst", "Some words on these."),
    ):
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_row_for_each_problem(folder, run, caplog):
    code, out, err = run("solve", folder, folder / "a.txt")
    assert code == 0 and err.count("qkpbb: read") == 2 and "about.rst' is no problem file" in caplog.text
    header, *rows = (line.split()[1:4] for line in out.splitlines())
    assert header == ["capacity", "status", "objective"]
    assert rows == [["12", "optimal", "96"], ["12", "optimal", "96"], ["7", "optimal", "45"]]


@pytest.mark.parametrize("text", [STANDARD[:30], "", "Some words on these."])
def test_a_bad_file_is_reported_and_the_rest_go_on(text, folder, run):
    (folder / "0.txt").write_text(text)
    code, out, err = run("solve", folder / "missing", folder, "--json", "--quiet")
    assert code == 2 and err.count("error:") == 2 and "0.txt" in err and "missing" in err
    files = [json.loads(line)["file"] for line in out.splitlines()]
    assert files == [str(folder / name) for name in ("a.txt", "deep/b.txt", "deep/b.txt")]


@pytest.mark.parametrize("flag", ["--output", "--table", "--plot", "--proof", "--checkpoint", "--start"])
def test_flags_that_name_one_file_are_refused(flag, folder, run):
    code, out, err = run("solve", folder, flag, folder / "x.csv")
    assert (code, out) == (2, "") and f"{flag} names one file" in err


def test_a_bad_flag_is_told_once(folder, run):
    code, _, err = run("solve", folder, "--gap", -1, "--quiet")
    assert code == 2 and err.count("error:") == 1


@pytest.mark.parametrize("flags", [[], ["--count", 2]])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("optima.csv", "file,n,value\na.txt,6,96\ndeep/b.txt,6,96\n"),
        ("best.txt", "a.txt 96\nb.txt 96\n"),
        ("README.txt", "Some words on these."),
        ("answer.json", '{"format": "qkpbb-solution", "version": 1}'),
    ],
)
def test_what_accompanies_the_problems_is_left_out(name, text, flags, folder, run):
    (folder / name).write_text(text)
    code, out, err = run("solve", folder, *flags)
    assert code == 0
    assert "error" not in err
    assert name not in out
    assert {problem.name for problem in find_problems([folder])} == {"a.txt", "b.txt@12", "b.txt@7"}


def test_a_table_without_weights_is_left_out_of_a_folder(folder, run, caplog):
    (folder / "runs.csv").write_text("name,seconds,value\nfirst run,3,96\nsecond run,5,45\n")
    assert run("solve", folder)[0] == 0
    assert "runs.csv' is no problem file" in caplog.text
    assert len(find_problems([folder])) == 3
    assert "--weight-column" in run("solve", folder / "runs.csv")[2]


def test_files_may_be_the_items_of_a_problem(folder, run):
    (folder / "pack.csv").write_text("item,weight,profit\na.txt,3,5\nb.txt,4,6\n")
    assert "pack.csv" in run("solve", folder, "--capacity", 5)[1]
