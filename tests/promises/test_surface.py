"""A program that was written against a release keeps working, and nothing becomes public by accident."""

import re
import subprocess
import sys

import qkpbb
from tests.helpers import DATA, ROOT
from tests.promises.command_surface import command_surface
from tests.promises.library_surface import library_surface
from tests.promises.releases import RECORDS, RELEASES

UNRELEASED = RECORDS / "unreleased.txt"

# 93a8ca5 spelled "no rule" as None, and today's default is (). A test below shows that None still means it.
ONCE_NONE = ("count", "conflicts", "requires")
RESPELLED = {f"{reader}({option}) = None" for reader in ("read", "read_all") for option in ONCE_NONE}

# The one default that has changed on purpose: `cpaK` now searches best-first. That changes no answer.
CHANGED_DEFAULTS = {"solve(selection) = 'plunge'"}


def lines_of(file):
    return {line for line in file.read_text().splitlines() if line and not line.startswith("#")}


def promised_by(release):
    return lines_of(RECORDS / release / "surface.txt")


def promised_by_any_release():
    return set().union(*map(promised_by, RELEASES))


def test_today_keeps_every_promise_and_lists_what_it_adds():
    # This is one test, since each process that needs the surface must run every command for it.
    today = {*library_surface(), *command_surface()}

    for release in RELEASES:
        lost = sorted(promised_by(release) - RESPELLED - CHANGED_DEFAULTS - today)
        assert not lost, "\n".join([f"{release} promised these, so bring them back:", *lost])

    added = today - promised_by_any_release()
    unlisted = sorted(added - lines_of(UNRELEASED))
    assert not unlisted, "\n".join([f"make these private, or add them to {UNRELEASED}:", *unlisted])

    stale = sorted(lines_of(UNRELEASED) - added)
    assert not stale, "\n".join([f"take these out of {UNRELEASED}:", *stale])


def test_a_new_argument_of_a_released_function_has_a_default():
    released = promised_by_any_release()
    added = lines_of(UNRELEASED)
    optional = {line.partition(" = ")[0] for line in released | added if " = " in line}
    new_arguments = re.findall(
        r"^(([\w.]+)\(\w+\)) (?:by keyword|at position)", "\n".join(added), re.MULTILINE
    )
    required = {argument for argument, function in new_arguments if function in released} - optional
    assert required == set()


def test_none_still_means_no_rule():
    no_rules = dict.fromkeys(ONCE_NONE)
    assert qkpbb.read(DATA / "problem_v1.json", **no_rules).constraints is None
    assert qkpbb.read_all(DATA / "problem_v1.json", **no_rules)[0].constraints is None


def test_every_record_belongs_to_a_listed_release():
    assert {folder.name for folder in RECORDS.iterdir() if folder.is_dir()} == set(RELEASES)


def test_freezing_refuses_to_overwrite():
    release = RELEASES[0]
    frozen = RECORDS / release / "surface.txt"
    before = frozen.read_bytes()
    command = [sys.executable, "scripts/freeze.py", "surface", release, "."]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert "is frozen" in done.stderr
    assert frozen.read_bytes() == before
