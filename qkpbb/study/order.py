"""What a run's process is told, and how it answers."""

import importlib.util
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qkpbb.plug_ins import is_import_path
from qkpbb.problem.instance import Instance
from qkpbb.study.record import Run
from qkpbb.study.settings import RunSettings

_MESSAGE_LENGTH = 300


@dataclass(frozen=True, kw_only=True)
class RunOrder:
    """All that a run needs, so that workers need no shared disk.

    Attributes:
        name, instance: the problem.
        label, settings, seed: the variant, and the seed to run it with.
        start: the items of the solution to begin with. Without one, the run finds its own.
        keeps_tree: whether the tree's nodes are wanted.
        plug_in_files: the source of the user's own classes, by file name.
        search_path: where else such classes may be imported from.
    """

    name: str
    instance: Instance
    label: str
    settings: RunSettings
    seed: int
    start: list[int] | None
    keeps_tree: bool
    plug_in_files: dict[str, bytes]
    search_path: list[str]

    def outcome(self, status: str, message: str = "") -> Run:
        """Return this run's record, as yet without figures."""
        return Run(instance=self.name, bound=self.label, seed=self.seed, status=status, message=message)


class FinishedRun(NamedTuple):
    """A run's record, and the content of its tree's file if it recorded one."""

    run: Run
    tree: bytes = b""


class RunFolder:
    """The temporary folder through which a run's process gets its order and gives its answer."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.order = path / "order"  # a pickled RunOrder
        self.log = path / "log"  # all that the process prints
        self.started = path / "started"  # appears when the run's clock starts
        self.tree = path / "tree"
        self.draft = path / "draft"  # becomes `run` once it is whole
        self.run = path / "run"  # a pickled Run


def plug_in_files(settings: RunSettings) -> dict[str, bytes]:
    """Return the source of each of the user's classes that is in a single file, outside any package."""
    choices = [*vars(settings.search).values(), settings.bound_options.get("separation")]
    modules = {str(choice).partition(":")[0] for choice in choices if is_import_path(choice)}

    files = {}
    for module in modules:
        spec = None if "." in module else importlib.util.find_spec(module)
        if spec is not None and spec.origin:
            path = Path(spec.origin)
            if path.name == f"{module}.py":
                files[path.name] = path.read_bytes()
    return files


def clipped(message: str) -> str:
    """Cut the message of a failure to a length that suits a cell of a table."""
    return message[:_MESSAGE_LENGTH]
