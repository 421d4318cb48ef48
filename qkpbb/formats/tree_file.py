"""Write and read a recorded tree, as CSV with a row for each node. docs/search.md describes it."""

import csv
import io
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from qkpbb.errors import InputError, blaming
from qkpbb.formats.source import load
from qkpbb.result import TreeNode
from qkpbb.runtime.files import PathLike

_log = logging.getLogger("qkpbb")

# The columns are the fields of TreeNode. Those that are neither text nor floats are whole numbers.
_TEXT_COLUMNS = ("decision", "outcome")
_FLOAT_COLUMNS = ("bound", "seconds", "best")
_OPTIONAL_COLUMNS = ("parent", "bound", "best")


class TreeWriter:
    """Write the nodes as they come, so that a run that is killed leaves its tree so far."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        try:
            self._file = Path(path).open("w", encoding="utf-8", errors="backslashreplace", newline="")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot write: {error.strerror}", file=str(path)) from None

        self._rows = csv.writer(self._file, lineterminator="\n")
        self._rows.writerow(TreeNode._fields)

    def write(self, node: TreeNode) -> None:
        self._attempt(self._rows.writerow, node)

    def flush(self) -> None:
        self._attempt(self._file.flush)

    def close(self) -> None:
        self._attempt(self._file.close)

    def _attempt(self, action: Callable[..., object], *arguments: object) -> None:
        """Act on the file. After a failure, warn and write no more: a full disk must not end the run."""
        if self._file.closed:
            return
        try:
            action(*arguments)
        except OSError as error:
            _log.warning("%s: %s; the tree there is cut short", self._path, error.strerror)
            with suppress(OSError):
                self._file.close()


def read_tree(path: PathLike) -> list[TreeNode]:
    """Read the nodes that a `TreeWriter` wrote."""
    with blaming(str(path)):
        text = load(path).text
        whole_lines = text[: text.rfind("\n") + 1]  # a kill may tear the last row
        rows = csv.DictReader(io.StringIO(whole_lines))
        try:
            for column in TreeNode._fields:
                if column not in (rows.fieldnames or ()):
                    raise ValueError(f"it has no column {column!r}")
            return [_node_in(row) for row in rows]
        except (ValueError, TypeError, csv.Error) as error:
            raise InputError(f"this is no tree as --tree writes one: {error}", line=rows.line_num) from None


def _node_in(row: dict[str, str]) -> TreeNode:
    return TreeNode._make(_value_in(column, row[column]) for column in TreeNode._fields)


def _value_in(column: str, cell: str) -> str | float | None:
    """Convert a cell to the type of its column."""
    if column in _TEXT_COLUMNS:
        return cell
    if column in _OPTIONAL_COLUMNS and not cell:
        return None
    if column in _FLOAT_COLUMNS:
        return float(cell)
    return int(cell)
