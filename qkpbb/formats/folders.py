"""The files that some paths stand for."""

import logging
from collections.abc import Iterable
from pathlib import Path

from qkpbb.formats.options import split_sheet


def files_among(paths: Iterable[str], others: Iterable[str] = ()) -> dict[Path, bool]:
    """Each once, and whether it is from a folder. There, hidden files, notes and `others` are passed over."""
    skipped = [Path(split_sheet(other)[0]).resolve() for other in others]
    files: dict[Path, tuple[Path, bool]] = {}

    def is_wanted(file: Path, folder: Path) -> bool:
        is_hidden = any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
        is_other = any(map(file.resolve().is_relative_to, skipped))
        return file.is_file() and file.suffix != ".md" and not (is_hidden or is_other)

    for path in map(Path, paths):
        for file in (
            sorted(each for each in path.rglob("*") if is_wanted(each, path)) if path.is_dir() else [path]
        ):
            files.setdefault(file.resolve(), (file, path.is_dir()))
    return dict(files.values())


def note_left_out(file: Path | str) -> None:
    logging.getLogger("qkpbb").warning("%r is no problem file, and is left out", str(file))
