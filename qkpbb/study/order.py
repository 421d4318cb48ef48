"""What a run's process is told, and how it answers."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from qkpbb.problem.instance import Instance
from qkpbb.study.record import Run
from qkpbb.study.settings import RunSettings
from qkpbb.study.sources import PlugInSource

_MESSAGE_LENGTH = 300


@dataclass(frozen=True, kw_only=True)
class RunOrder:
    """All that a run needs, so that workers need no shared disk.

    Attributes:
        blank: the run's record, as yet without a status and figures.
        instance: the problem, in its own order of the items.
        settings: the variant's.
        start: the items of the solution to begin with. Without one, the run finds its own.
        keeps_tree: whether the tree's nodes are wanted.
        plug_ins: the user's own classes.
        search_path: where else such classes may be imported from.
    """

    blank: Run
    instance: Instance
    settings: RunSettings
    start: list[int] | None
    keeps_tree: bool
    plug_ins: list[PlugInSource]
    search_path: list[str]

    def outcome(self, status: str, message: str = "") -> Run:
        """Return this run's record, as yet without figures."""
        return replace(self.blank, status=status, message=message)


class FinishedRun(NamedTuple):
    """A run's record, and the content of its tree's file if it recorded one."""

    run: Run
    tree: bytes = b""


class RunFolder:
    """The temporary folder through which a run's process gets its order and gives its answer."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.order = path / "order"  # a pickled RunOrder
        self.warm_up = path / "warm-up"  # its pickled RunSettings alone
        self.log = path / "log"  # all that the process prints
        self.started = path / "started"  # appears when the run's clock starts
        self.tree = path / "tree"
        self.draft = path / "draft"  # becomes `run` once it is whole
        self.run = path / "run"  # a pickled Run


def clipped(message: str) -> str:
    """Cut the message of a failure to a length that suits a cell of a table."""
    return " ".join(message[:_MESSAGE_LENGTH].splitlines())
