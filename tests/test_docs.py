"""The examples in the README and the manual do what they say, and the reference is complete."""

import dataclasses
import inspect
import re
import shlex
import shutil
import sys

import pytest

import qkpbb
from qkpbb.formats.options import ReadOptions
from tests import examples, reference
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|console|problem)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES_WITH_EXCERPTS = ("studies.md",)  # its examples show only some lines


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_examples(page, run, tmp_path, monkeypatch):
    for folder in ("docs", "instances"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    names = {}
    for kind, text in EXAMPLE.findall(page.read_text()):
        if kind == "problem":
            (tmp_path / "problem").write_text(text)
            assert qkpbb.solve(qkpbb.read("problem", capacity=7)).objective == 25
        elif kind == "console":
            for command, shown in examples.steps_in(text):
                code, out, err = run(*shlex.split(command, comments=True))
                assert code == command.endswith("exits with 1"), command + out + err
                if page.name in PAGES_WITH_EXCERPTS:
                    assert all(line in out for line in shown.splitlines()), f"{command} prints\n{out}"
                else:
                    assert examples.is_shown_by(shown, out), f"{command} prints\n{out}"
        elif file := re.match(r"# (\w+\.py)\n", text):
            (tmp_path / file[1]).write_text(text)
        else:
            exec(text, names)


@pytest.mark.parametrize(
    "shown, is_right",
    [
        ("items  1, 2, 3\ntree   5 nodes with bc\ntime   0.100 s\n", True),
        ("items  1, ...\n...\n", True),
        ("items  1, 2\ntree   7 nodes with bc\ntime   2.345 s\n", False),
        ("items  1, 2, 3\ntree   7 nodes with lp\ntime   2.345 s\n", False),
        ("items  1, 2, 3\n", False),
        ("", False),
    ],
)
def test_an_example_may_differ_only_in_effort_and_where_it_is_cut(shown, is_right):
    printed = "items  1, 2, 3\ntree   7 nodes with bc\ntime   2.345 s\n"
    assert examples.is_shown_by(shown, printed) == is_right


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_reference_has_every_public_name():
    listed = " ".join(reference.SECTIONS.values()).split()
    assert sorted(listed) == sorted(qkpbb.__all__)


def test_the_reference_is_in_step_with_the_docstrings():
    assert reference.PAGE.read_text() == reference.page(), "run python -m tests.reference"


def test_every_public_attribute_is_described():
    for name in qkpbb.__all__:
        kind = getattr(qkpbb, name)
        if inspect.isclass(kind):
            described = {*reference.listed_in(kind), *reference.methods(kind)}
            assert set(reference.members(kind)) == described, name


def test_every_input_option_is_described():
    options = {option.name for option in dataclasses.fields(ReadOptions)}
    assert options <= set(reference.listed_in(qkpbb.read))
