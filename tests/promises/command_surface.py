"""What a script can use of the command, as a line for each flag, JSON field and column.

scripts/freeze.py runs this on a release too. A command that the release cannot run gives no lines.
"""

import contextlib
import csv
import io
import json
import re
import tempfile
from pathlib import Path

from qkpbb.cli import main

FILES = {
    "plain.txt": "3\n5 8 9\n12 0\n1\n0\n7\n3 4 4\n",
    "choice.txt": "0 1\n",
    "items.csv": "item,weight,profit\ntent,3,5\nstove,4,8\nrope,4,9\nlamp,2,1\n",
    "roster.csv": "name,friend,mark\nAda,Ben,1\nBen,,2\nCy,Ada,4\n",
}
RULED = "items.csv --capacity 9 --minimize --count 2:3"

# Between them, these print every field. Each `check` reads what an earlier command wrote.
JSON_COMMANDS = (
    "solve plain.txt",
    "solve plain.txt --bound bc --proof plain.proof",
    "solve plain.txt plain.txt",
    f"solve {RULED} --solutions 2 --output answer.json",
    f"solve {RULED} --explain",
    f"solve {RULED} --count 4",
    f"split {RULED} --teams 2 --leave-out --output split.json",
    "split roster.csv --teams 2 --wishes friend --balance mark",
    "solve roster.csv --count 2 --wishes friend",
    "frontier plain.txt",
    f"frontier {RULED} --vary count",
    "bound plain.txt",
    f"bound {RULED}",
    "check plain.txt choice.txt",
    f"check {RULED} answer.json",
    f"check {RULED} split.json --leave-out",
)

# Each of these writes out.csv, or a folder with results.csv.
TABLE_COMMANDS = {
    "solve --table": "solve plain.txt --table out.csv",
    "solve --tree": "solve plain.txt --bound bc --tree out.csv",
    "split --table": "split plain.txt --teams 2 --table out.csv",
    "frontier --output": "frontier plain.txt --output out.csv",
    "study results.csv": "study plain.txt --bounds bc --out .",
}

# The help leaves these flags out, but they must still work. Each has a command that uses it.
UNLISTED_FLAGS = {"split --include": "split plain.txt --teams 1 --leave-out --include 0"}


def command_surface():
    """Yield the lines, in no order."""
    for command in re.findall(r"^    (\w+)", printed("--help"), re.MULTILINE):
        yield from flags(command)
    yield from (f"qkpbb {flag}" for flag in re.findall(r"--\w+", printed("--help").split("commands:")[0]))
    with among_the_files():
        yield from [flag for flag, command in UNLISTED_FLAGS.items() if printed(command)]
    yield from json_fields()
    for name, command in TABLE_COMMANDS.items():
        yield from (f"{name} column {title}" for title in columns_written(command))


def printed(command):
    """Run a command, and return its standard output."""
    output = io.StringIO()
    with (
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        main(command.split())
    return output.getvalue()


@contextlib.contextmanager
def among_the_files():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        yield


def flags(command):
    """Yield the flags that the command's help lists, and the choices of each."""
    help_text = printed(f"{command} --help") + printed(f"{command} --help-all")
    for entry in re.findall(r"^  (-.*?)(?:  |$)", help_text, re.MULTILINE):
        choices = re.search(r"\{(.*?)\}", entry)
        for flag in re.findall(r"(?<!\S)--?[\w-]+", entry):
            yield f"{command} {flag}"
            if choices:
                yield from (f"{command} {flag} {choice}" for choice in choices[1].split(","))


def json_fields():
    with among_the_files():
        for command in JSON_COMMANDS:
            name = command.split()[0]
            for line in printed(f"{command} --json").splitlines():
                yield from (f"{name} --json field {field}" for field in fields_in(json.loads(line)))


def fields_in(value):
    """Yield the path of every key in a JSON value, such as `limits.used`."""
    if isinstance(value, list):
        for element in value:
            yield from fields_in(element)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield key
            if key != "methods":  # its keys are the methods that happened to work
                yield from (f"{key}.{field}" for field in fields_in(inner))


def columns_written(command):
    with among_the_files():
        printed(command)
        for table in (Path("out.csv"), Path("results.csv")):
            if table.exists():
                return next(csv.reader(table.read_text("utf-8-sig").splitlines()))
    return []
