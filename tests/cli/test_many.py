"""Several files in one call."""

import json

import pytest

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
