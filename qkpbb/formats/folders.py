"""The files that some paths stand for."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from qkpbb.formats.numbers import is_number
from qkpbb.formats.options import split_sheet
from qkpbb.problem.titles import WEIGHT, title_key

_HEAD_BYTES = 20_000
_NOTES = ("readme", "license", "licence", "copying")
_OWN_OUTPUT = re.compile(r'\s*\{\s*"format":\s*"qkpbb-(?!problem")')
_BETWEEN_CELLS = re.compile(r"[\s,;|\"']+")


def files_among(paths: Iterable[str], others: Iterable[str] = ()) -> dict[Path, bool]:
    """Return each file once, and whether it is from a folder. In a folder, `others` are passed over."""
    skipped = [Path(split_sheet(other)[0]).resolve() for other in others]
    files: dict[Path, tuple[Path, bool]] = {}
    for path in map(Path, paths):
        is_folder = path.is_dir()
        for file in _files_in(path, skipped) if is_folder else [path]:
            files.setdefault(file.resolve(), (file, is_folder))
    return dict(files.values())


def note_left_out(file: Path | str) -> None:
    logging.getLogger("qkpbb").warning("%r is no problem file, and is left out", str(file))


def _files_in(folder: Path, skipped: list[Path]) -> list[Path]:
    """List the files that may be problems. Saved answers and tables of reference values get a note."""

    def is_wanted(file: Path) -> bool:
        is_hidden = any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
        is_skipped = any(map(file.resolve().is_relative_to, skipped))
        is_note = file.suffix == ".md" or file.stem.casefold() in _NOTES
        return file.is_file() and not (is_hidden or is_skipped or is_note)

    files = sorted(filter(is_wanted, folder.rglob("*")))
    names = {name: file for file in files for name in _names_of(file)}
    problems = []
    for file in files:
        head = _head_of(file)
        if _OWN_OUTPUT.match(head) or _lists_other_files(head, file, names):
            note_left_out(file)
        else:
            problems.append(file)
    return problems


def _names_of(file: Path) -> list[str]:
    """Return what a table may call a file. A short or plain name without an ending might be an item's."""
    names = [file.name] if file.suffix else []
    stem = file.name.partition(".")[0]
    if len(stem) > 5 and re.search(r"\d", stem):
        names.append(stem)
    return [name for name in names if not is_number(name)]


def _head_of(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return stream.read(_HEAD_BYTES).decode("utf-8-sig", errors="replace")
    except OSError:  # reading it as a problem will name the cause
        return ""


def _lists_other_files(text: str, file: Path, names: dict[str, Path]) -> bool:
    """Tell whether a text is a table about the folder's other files, such as one of their optima."""
    rows = [_BETWEEN_CELLS.split(line) for line in text.splitlines() if line.strip()]
    if not rows or any(title_key(cell) in WEIGHT for cell in rows[0]):
        return False  # with weights, the files are the items of a problem
    listed = 0
    for row in rows:
        named = {names.get(cell.rpartition("/")[2], file) for cell in row} - {file}
        if len(named) == 1 and any(map(is_number, row)):
            listed += 1
    return 2 * listed >= len(rows) or (listed > 1 and 2 * listed >= len(set(names.values())) - 1)
