"""Find the problem files that some paths stand for.

A folder of problems often holds other files too: a README, saved answers, a table of optima.
"""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from qkpbb.formats.numbers import is_number
from qkpbb.formats.options import split_sheet
from qkpbb.problem.titles import WEIGHT, title_key

_HEAD_BYTES = 20_000
_STEMS_OF_DOCUMENTS = ("readme", "license", "licence", "copying")
_HIDDEN_PREFIXES = (".", "~$")  # the second starts Excel's lock files
_MIN_STEM_LENGTH = 6  # a shorter name without an ending might be an item's
_OWN_OUTPUT = re.compile(r'\s*\{\s*"format":\s*"qkpbb-(?!problem")')
_BETWEEN_CELLS = re.compile(r"[\s,;|\"']+")


def files_among(paths: Iterable[str], others: Iterable[str] = ()) -> dict[Path, bool]:
    """Return each file once, and whether it is from a folder. In a folder, `others` are passed over."""
    skipped = [Path(split_sheet(other)[0]).resolve() for other in others]

    is_from_folder = {}
    seen = set()
    for path in map(Path, paths):
        is_folder = path.is_dir()
        files = _problem_files_in(path, skipped) if is_folder else [path]
        for file in files:
            if file.resolve() not in seen:
                seen.add(file.resolve())
                is_from_folder[file] = is_folder
    return is_from_folder


def note_left_out(file: Path | str) -> None:
    """Tell the user that a file in a folder is not taken for a problem."""
    logging.getLogger("qkpbb").warning("%r is no problem file, and is left out", str(file))


def _problem_files_in(folder: Path, skipped: list[Path]) -> list[Path]:
    """List the files that may be problems. Saved answers and tables of reference values get a note."""
    files = sorted(file for file in folder.rglob("*") if _is_candidate(file, folder, skipped))
    files_by_name = {name: file for file in files for name in _names_of(file)}

    problems = []
    for file in files:
        head = _head_of(file)
        if _OWN_OUTPUT.match(head) or _lists_other_files(head, file, files_by_name):
            note_left_out(file)
        else:
            problems.append(file)
    return problems


def _is_candidate(file: Path, folder: Path, skipped: list[Path]) -> bool:
    """Tell whether a file may be a problem, as far as its path shows."""
    is_hidden = any(part.startswith(_HIDDEN_PREFIXES) for part in file.relative_to(folder).parts)
    is_skipped = any(map(file.resolve().is_relative_to, skipped))
    is_document = file.suffix == ".md" or file.stem.casefold() in _STEMS_OF_DOCUMENTS
    return file.is_file() and not (is_hidden or is_skipped or is_document)


def _names_of(file: Path) -> list[str]:
    """Return what a table may call a file: its name, and its stem if that is long and has a digit."""
    names = []
    if file.suffix:
        names.append(file.name)

    stem = file.name.partition(".")[0]
    if len(stem) >= _MIN_STEM_LENGTH and re.search(r"\d", stem):
        names.append(stem)
    return [name for name in names if not is_number(name)]


def _head_of(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return stream.read(_HEAD_BYTES).decode("utf-8-sig", errors="replace")
    except OSError:  # reading it as a problem will name the cause
        return ""


def _lists_other_files(text: str, file: Path, files_by_name: dict[str, Path]) -> bool:
    """Tell whether a text is a table about the folder's other files, such as one of their optima."""
    rows = [_BETWEEN_CELLS.split(line) for line in text.splitlines() if line.strip()]
    if not rows or any(title_key(cell) in WEIGHT for cell in rows[0]):
        return False  # with weights, the files are the items of a problem

    listed = sum(_is_about_one_other_file(row, file, files_by_name) for row in rows)
    other_files = len(set(files_by_name.values())) - 1
    fills_half_the_rows = 2 * listed >= len(rows)
    covers_half_the_files = listed > 1 and 2 * listed >= other_files
    return fills_half_the_rows or covers_half_the_files


def _is_about_one_other_file(row: list[str], file: Path, files_by_name: dict[str, Path]) -> bool:
    """Tell whether a row of this file has a number, and the name of exactly one other file."""
    names = [cell.rpartition("/")[2] for cell in row]
    others = {files_by_name[name] for name in names if name in files_by_name} - {file}
    return len(others) == 1 and any(map(is_number, row))
