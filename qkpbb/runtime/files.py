"""Write a file whole or not at all."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from qkpbb.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose content replaces the file once it is safely on disk. Until then the old file stands."""
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device cannot be replaced
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(path).resolve()
        _remove_leftovers(target)
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror or error}", file=str(path)) from error


def check_writable(path: PathLike) -> None:
    """Fail before a long run, and not after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError("cannot write: it is a folder", file=str(path))
    if target.exists() and not target.is_file():
        return
    folder = target.resolve().parent
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError("cannot write: its folder is missing or read-only", file=str(path))


def _remove_leftovers(target: Path) -> None:
    """Drafts of writers that were killed."""
    pattern = re.compile(rf"\.{re.escape(target.name)}\.(\d{{1,9}})\.tmp")
    with suppress(OSError):
        for other in target.parent.iterdir():
            if (match := pattern.fullmatch(other.name)) and not psutil.pid_exists(int(match[1])):
                other.unlink()
