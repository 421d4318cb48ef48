"""What a study is to run: its settings and its problems."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats.folders import files_among, note_left_out
from qkpbb.formats.options import NO_OPTIONS, ReadOptions
from qkpbb.formats.reading import read_with
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.search.budget import Limits
from qkpbb.search.settings import Settings


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """The same for every run. A folder holds runs with one set of these only."""

    root_only: bool = False
    time_limit: float = 60.0
    node_limit: int | None = None
    memory_limit: float | None = None
    presolve: bool = False
    branching: str = "common"
    selection: str = "plunge"
    start: str = "auto"
    seed: int = 0
    cpa_options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        Limits(
            time_limit=self.time_limit, node_limit=self.node_limit, memory_limit=self.memory_limit
        ).checked()
        Settings(branching=self.branching, selection=self.selection, seed=self.seed).resolved()
        check_start(self.start)
        if not 0 < self.time_limit < float("inf"):
            raise InputError("a study needs a finite time limit above 0")

    @property
    def solve_options(self) -> dict[str, Any]:
        names = ("time_limit", "node_limit", "memory_limit", "branching", "selection", "seed")
        return {"presolve": self.presolve and "full"} | {name: getattr(self, name) for name in names}


def check_start(start: Any) -> None:
    if start not in ("auto", "greedy"):
        raise InputError(f"a study's start must be auto or greedy, not {start!r}")


@dataclass(frozen=True)
class Problem:
    """It is read again when its turn comes, so that a study of large files fits in memory."""

    name: str
    path: Path
    capacity: Any
    fingerprint: str
    options: ReadOptions

    def load(self) -> Instance:
        (instance,) = read_with(self.path, self.options, self.capacity)
        if exact_form(instance).fingerprint() != self.fingerprint:
            raise InputError("the file changed during the study", file=str(self.path))
        return instance


def find_problems(
    paths: Iterable[str], capacity: Any = None, out: str | None = None, options: ReadOptions = NO_OPTIONS
) -> list[Problem]:
    """A problem for each file and capacity. In folders, files of no known format are passed over."""
    files = files_among(paths, [out] if out else [])
    repeated = Counter(file.name for file in files)
    problems = []
    for file, from_folder in files.items():
        try:
            instances = read_with(file, options, capacity)
        except UnknownFormatError:
            if not from_folder:
                raise
            note_left_out(file)
            continue
        name = (file.name if repeated[file.name] == 1 else file.as_posix()).encode(errors="replace").decode()
        for instance in {each.capacity: each for each in instances}.values():
            label = name if len(instances) == 1 else f"{name}@{instance.capacity}"
            exact = exact_form(instance)
            problems.append(Problem(label, file, exact.capacity, exact.fingerprint(), options))
    if not problems:
        raise InputError("found no problem to study")
    return problems
