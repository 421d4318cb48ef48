"""Print what `solve` finds for several files: a row, or a line of JSON, for each problem."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from qkpbb.cli import inputs
from qkpbb.cli.messages import EXIT_BAD_INPUT, EXIT_INTERRUPTED, EXIT_OK, one_line, tell
from qkpbb.cli.outputs import OutputFiles
from qkpbb.errors import InputError
from qkpbb.formats.folders import files_among
from qkpbb.result import Result, Status
from qkpbb.tasks.batch import FileSolver, solve_each
from qkpbb.text.words import number_text

# The widths are fixed, since each row is printed as soon as its problem is solved.
_ROW = "  {:>10}  {:<12}  {:>18}  {:>14}  {:>9}  {:>14}  {:>8}"
_TITLES = ("capacity", "status", "objective", "bound", "gap", "items", "seconds")


def run(options: argparse.Namespace, solve_file: FileSolver) -> int:
    """Solve the files and folders. Return the exit code."""
    _refuse_flags_for_one_file(options)
    files = files_among(options.files, inputs.side_files(options))
    if not files:
        raise InputError("found no problem to solve")

    table = _ResultRows(list(files))
    exit_code = EXIT_OK
    for file, outcome in solve_each(files, solve_file):
        if isinstance(outcome, InputError):
            _report(file, outcome)
            exit_code = EXIT_BAD_INPUT
            continue
        if options.json:
            print(json.dumps({"file": str(file)} | outcome.to_dict()), flush=True)
        else:
            table.print_row(file, outcome)
        if outcome.status is Status.INTERRUPTED:
            return EXIT_INTERRUPTED
    return exit_code


def _refuse_flags_for_one_file(options: argparse.Namespace) -> None:
    """Raise `InputError` for a flag that makes sense for one problem only."""
    paths = asdict(OutputFiles.named_in(options)) | {"start": options.start}
    for name, path in paths.items():
        if path:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} names one file, so it does not go with several problems; --json does")
    if options.explain is not None:
        raise InputError("--explain is for one problem at a time")


def _report(file: Path, error: InputError) -> None:
    """Print an error, and name the file if the error does not."""
    if error.file is not None and error.file.startswith(str(file)):
        tell(f"error: {error}")
    else:
        tell(f"error: {file}: {error}")


class _ResultRows:
    """The table of results. Its header comes with its first row."""

    def __init__(self, files: list[Path]) -> None:
        self._name_width = max(len(one_line(str(name))) for name in ("file", *files))
        self._has_header = False

    def print_row(self, file: Path, result: Result) -> None:
        """Print the row for one result."""
        if not self._has_header:
            self._has_header = True
            print("file".ljust(self._name_width) + _ROW.format(*_TITLES))
        print(one_line(str(file)).ljust(self._name_width) + _ROW.format(*_cells(result)), flush=True)


def _cells(result: Result) -> list[str]:
    """Return a result's text under each of the titles."""
    value, bound = result._texts()  # as the summary writes them, so as costs when minimising
    gap = "-"
    items = "-"
    if result.objective is not None:
        gap = f"{100 * result.gap:.3g}%"
        items = f"{len(result.items)} of {result.n}"
        if result.minimize:
            value = f"cost {value}"
    return [
        number_text(result.capacity),
        result.status.value,
        value,
        bound,
        gap,
        items,
        f"{result.seconds:.3f}",
    ]
