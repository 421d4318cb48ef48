"""Every command in the README works. tests/test_docs.py checks the output that it shows, and its Python."""

import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.helpers import ROOT

README = (ROOT / "README.md").read_text("utf-8")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NO_COMMANDS = {".venv"}


def code_in(page):
    """Yield each line or span that a reader might type into a shell, without its comment."""
    for language, block in BLOCK.findall(page):
        if language == "python":
            continue
        lines = block.splitlines()
        if language == "console":  # its other lines are output
            lines = [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
        yield from (line.partition(" #")[0].strip() for line in lines if line.strip())

    for span in re.findall(r"`([^`]+)`", BLOCK.sub("", page)):
        if span not in NO_COMMANDS:
            yield span


CODE = list(code_in(README))
FLAGS = [code for code in CODE if code.startswith("-")]
COMMANDS = [code for code in CODE if code not in FLAGS]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """Work in a copy of the bundled files, so that what the commands write is thrown away."""
    for folder in ("docs/team", "instances", "scripts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def stand_in_for_setup(checkout):
    """Make a .venv that counts as installed, and whose Python is this one. A real one needs the network."""
    python = checkout / ".venv" / "bin" / "python"
    python.parent.mkdir(parents=True)
    python.write_text(
        f'#!/bin/sh\nPYTHONPATH={shlex.quote(str(ROOT))} exec {shlex.quote(sys.executable)} "$@"\n'
    )
    python.chmod(0o755)
    (checkout / ".venv" / "installed").touch()


def check_installation(target):
    """Check what `pip install` needs, short of the network: the extras exist, and so does the command."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    this_checkout = re.fullmatch(r"\.(?:\[(.+)\])?", target)
    assert this_checkout
    extras = this_checkout[1].split(",") if this_checkout[1] else []
    assert set(extras) <= set(project["optional-dependencies"])
    assert callable(pkgutil.resolve_name(project["scripts"]["qkpbb"]))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_works(command, checkout, run):
    match shlex.split(command):
        case ["qkpbb", *arguments]:
            code, _, errors = run(*arguments)
            assert code == 0, errors
        case ["scripts/qkpbb", *arguments]:
            stand_in_for_setup(checkout)
            done = subprocess.run(["scripts/qkpbb", *arguments], capture_output=True, text=True, check=False)
            assert done.returncode == 0, done.stderr
        case ["scripts/test"]:
            # It runs this very test, so here it is only parsed.
            assert os.access("scripts/test", os.X_OK)
            subprocess.run(["bash", "-n", "scripts/test"], check=True)
        case ["pip", "install", target]:
            check_installation(target)
        case _:
            pytest.fail("teach this test how to check the command, or add it to NO_COMMANDS if it is none")


@pytest.mark.parametrize("flags", FLAGS)
def test_flags_in_the_prose_are_part_of_a_command_that_is_run(flags):
    assert any(f" {flags} " in f"{command} " for command in COMMANDS)


def test_commands_are_found_wherever_they_stand():
    page = "Type `one`.\n"
    page += "```console\n$ two\noutput\n```\n"
    page += "```sh\nthree  # why\n```\n"
    page += "```python\nimport qkpbb\n```\n"
    assert sorted(code_in(page)) == ["one", "three", "two"]
