"""What all runs of a study share, and what a variant's label makes of that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from qkpbb.api import solve
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.registry import cuts_per_round, is_cpa
from qkpbb.bounds.variant import parse_variant
from qkpbb.errors import InputError
from qkpbb.problem.instance import Instance
from qkpbb.result import Result
from qkpbb.search.budget import Callback, Limits
from qkpbb.search.settings import Settings


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """What is the same for every run. A folder holds runs with one set of these only.

    Each field is a flag of `qkpbb study`, and is stored in study.json. A study from before a field existed
    gets its default, so that default must be what such a study did.
    """

    root_only: bool = False
    time_limit: float = 60.0
    node_limit: int | None = None
    memory_limit: float | None = None
    presolve: bool = False
    branching: str = "common"
    selection: str = "plunge"
    start: str = "auto"  # or "greedy": each run finds its own
    seed: int = 0  # the first, if there are several
    cpa_options: dict[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.limits.checked()
        self.search.resolved()
        check_start(self.start)
        if not 0 < self.time_limit < math.inf:
            raise InputError("a study needs a finite time limit above 0")

    @property
    def limits(self) -> Limits:
        """The limits of each run."""
        return Limits(time_limit=self.time_limit, node_limit=self.node_limit, memory_limit=self.memory_limit)

    @property
    def search(self) -> Settings:
        """How a run searches, unless its label says otherwise."""
        return _with_options(Settings(seed=self.seed), self.search_options)

    @property
    def search_options(self) -> dict[str, object]:
        """The fields of the engine's `Settings` that a study sets, and that a label may override."""
        return {
            "presolve": "full" if self.presolve else False,
            "branching": self.branching,
            "selection": self.selection,
        }


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """What a label stands for in a study.

    Attributes:
        search, limits: for the engine. `search.bound` is a name without options.
        start, root_only: as in `StudySettings`.
        overrides: the options for the search, and the start, in which the label departs from the study.
    """

    search: Settings
    limits: Limits
    start: str
    root_only: bool
    overrides: dict[str, object]

    @classmethod
    def of(cls, label: str, study: StudySettings, cpa_defaults: Mapping[str, object] | None = None) -> Self:
        """Apply a label to a study's settings.

        The label's options come before the study's, and those before `cpa_defaults`. Nothing is checked, so
        that a study still opens when a user's class is gone.
        """
        name, bound_options, search_options, _ = parse_variant(label)
        if is_cpa(name):
            bound_options = {**(cpa_defaults or {}), **study.cpa_options, **bound_options}
            has_ranges = not study.root_only and search_options.get("branching", study.branching) == "auto"
            if CpaOptions.checked(bound_options).engine(cuts_per_round(name)) == "first-order":
                bound_options.setdefault("ranges", has_ranges)
        start = str(search_options.pop("start", study.start))

        common = study.search_options
        chosen = common | search_options
        overrides = {option: value for option, value in chosen.items() if value != common.get(option)}
        if start != study.start:
            overrides["start"] = start

        search = replace(study.search, bound=name, bound_options=bound_options)
        return cls(
            search=_with_options(search, search_options),
            limits=study.limits,
            start=start,
            root_only=study.root_only,
            overrides=overrides,
        )

    @property
    def bound(self) -> str:
        """The bound's name, without options."""
        return str(self.search.bound)

    @property
    def bound_options(self) -> dict[str, object]:
        """The bound's options, from the label and from the study."""
        return dict(self.search.bound_options or {})

    def with_seed(self, seed: int) -> Self:
        """Return these settings with another seed."""
        return replace(self, search=replace(self.search, seed=seed))

    def solve(
        self,
        instance: Instance,
        start: list[int] | None = None,
        callback: Callback | None = None,
        listener: object = None,
    ) -> Result:
        """Solve a problem as a user would. Each field of `Settings` and `Limits` is an argument there."""
        return solve(
            instance,
            **vars(self.search),
            **vars(self.limits),
            start=start,
            callback=callback,
            listener=listener,
        )


def check_start(start: str) -> None:
    """Raise `InputError` unless this names a way to start a run."""
    if start not in ("auto", "greedy"):
        raise InputError(f"a study's start must be auto or greedy, not {start!r}")


def _with_options(settings: Settings, options: Mapping[str, object]) -> Settings:
    return replace(settings, **options)  # type: ignore[arg-type]  # the engine checks them when it runs
