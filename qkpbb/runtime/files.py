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
    """Yield a stream whose content replaces the file once it is safely on disk.

    Until then the old file stands. Any failure to write becomes an `InputError` that names the file.
    """
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            with target.open("wb") as stream:
                yield stream
        else:
            with _draft_of(target.resolve()) as stream:
                yield stream
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror or error}", file=str(path)) from error


@contextmanager
def _draft_of(target: Path) -> Iterator[BinaryIO]:
    """Yield a stream to a hidden file beside the target, and then give that file the target's name."""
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


def check_writable(path: PathLike) -> None:
    """Raise `InputError` if the file could not be written, so that a long run fails before it begins."""
    target = Path(path)
    if target.is_dir():
        raise InputError("cannot write: it is a folder", file=str(path))
    if target.exists() and not target.is_file():
        return
    folder = target.resolve().parent
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError("cannot write: its folder is missing or read-only", file=str(path))


def _remove_leftovers(target: Path) -> None:
    """Delete the target's drafts whose writers were killed."""
    pattern = re.compile(rf"\.{re.escape(target.name)}\.(\d{{1,9}})\.tmp")
    with suppress(OSError):
        for other in target.parent.iterdir():
            match = pattern.fullmatch(other.name)
            if match and not psutil.pid_exists(int(match[1])):
                other.unlink()
