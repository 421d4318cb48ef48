"""Solve several files, so that a bad one does not stop the rest."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from qkpbb.errors import InputError, TooLargeError, UnknownFormatError
from qkpbb.formats.folders import note_left_out
from qkpbb.result import Result

FileSolver = Callable[[str], Iterable[Result]]  # it gives a result for each of a file's capacities


def solve_each(files: dict[Path, bool], solve_file: FileSolver) -> Iterator[tuple[Path, Result | InputError]]:
    """Yield each file with each of its results, or with its error. `files` says which are from a folder.

    A folder's file in no known format only gets a note, unless it has the ending of a problem beside it. Then
    it may be a damaged one. That is known only at the end, so such errors come last.
    """
    endings_of_problems = set()
    unknown: dict[Path, InputError] = {}
    for file, is_from_folder in files.items():
        for outcome in _outcomes(file, solve_file):
            if is_from_folder and isinstance(outcome, UnknownFormatError):
                unknown[file] = outcome
            else:
                endings_of_problems.add(file.suffix)
                yield file, outcome

    for file, error in unknown.items():
        if file.suffix in endings_of_problems or not endings_of_problems:
            yield file, error
        else:
            note_left_out(file)


def _outcomes(file: Path, solve_file: FileSolver) -> Iterator[Result | InputError]:
    """Yield a file's results, and then its error if it has one. An error about an option is raised."""
    try:
        yield from solve_file(str(file))
    except MemoryError:
        yield TooLargeError("out of memory; try --memory-limit")
    except InputError as error:
        if error.file is None and not isinstance(error, TooLargeError | UnknownFormatError):
            raise  # every other file would fail too
        yield error
