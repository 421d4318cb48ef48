"""What all runs of a study share, and what a variant's label makes of that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from qkpbb.api import root_bound, solve
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.registry import cuts_per_round, is_cpa
from qkpbb.bounds.variant import parse_variant, with_parameters, with_separation_parameters
from qkpbb.errors import InputError
from qkpbb.plug_ins import WithParameters, is_import_path
from qkpbb.problem.instance import Instance
from qkpbb.result import Result, RootBound
from qkpbb.runtime.arrays import Mask
from qkpbb.search.budget import Callback, Limits
from qkpbb.search.settings import Settings


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """What is the same for every run. A folder holds runs with one set of these only.

    Each field but the last is a flag of `qkpbb study`. All are stored in study.json, and store.py says what
    a study did before a field existed.
    """

    root_only: bool = False
    time_limit: float = 60.0
    node_limit: int | None = None
    memory_limit: float | None = None
    presolve: bool = False
    branching: str = "common"
    selection: str = "best-first"
    fixing: str = "reduced-cost"  # the best that every bound has
    start: str = "auto"  # or "greedy": each run finds its own
    seed: int = 0  # the first, if there are several
    cpa_options: dict[str, object] = field(default_factory=dict)
    ranges_follow_branching: bool = False  # before format 4, the rule "auto" gave CPA the range rows

    def __post_init__(self) -> None:
        self.limits.checked()
        replace(self.search, bound="cpa5").resolved()  # it has every level of fixing, so there is no note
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
            "fixing": self.fixing,
        }

    def has_ranges(self, search_options: Mapping[str, object]) -> bool:
        """Return whether CPA goes beyond the paper's relaxation, if a label with these options is silent."""
        branching = search_options.get("branching", self.branching)
        return self.ranges_follow_branching and branching == "auto" and not self.root_only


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
        variant = parse_variant(label)
        search_options = variant.search_options
        bound_options = variant.bound_options
        if is_cpa(variant.name):
            bound_options = with_separation_parameters(variant, {**(cpa_defaults or {}), **study.cpa_options})
            if CpaOptions.checked(bound_options).engine(cuts_per_round(variant.name)) == "first-order":
                bound_options.setdefault("ranges", study.has_ranges(search_options))
        start = str(search_options.pop("start", study.start))

        common = study.search_options
        chosen = common | search_options
        overrides = {option: value for option, value in chosen.items() if value != common.get(option)}
        if start != study.start:
            overrides["start"] = start

        for role in ("branching", "selection", "heuristic"):
            if role in variant.parameters:
                overrides[role] = with_parameters(role, chosen.get(role), variant)

        search = replace(study.search, bound=variant.name, bound_options=bound_options)
        return cls(
            search=_with_options(search, {name: overrides[name] for name in overrides if name != "start"}),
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

    @property
    def plug_ins(self) -> list[str]:
        """The import paths of the user's own classes that take part."""
        choices = [self.bound, self.bound_options.get("separation")]
        if not self.root_only:
            choices += [self.search.branching, self.search.selection, self.search.heuristic]
        given = [choice.given if isinstance(choice, WithParameters) else choice for choice in choices]
        return sorted({str(choice) for choice in given if is_import_path(choice)})

    def with_seed(self, seed: int) -> Self:
        """Return these settings with another seed."""
        return replace(self, search=replace(self.search, seed=seed))

    def solve(
        self,
        instance: Instance,
        start: Mask | None = None,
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

    def root_bound(self, instance: Instance) -> RootBound:
        """Compute the bound on the whole problem."""
        return root_bound(
            instance, self.bound, time_limit=self.limits.time_limit, bound_options=self.bound_options
        )

    def try_out(self) -> str:
        """Try these settings on one item, and return the variant in full, as it was resolved.

        So a wrong name or option fails now and not in every run, and the user gets the engine's notes.
        """
        check_start(self.start)
        without_time = replace(self, limits=replace(self.limits, time_limit=0))
        if self.root_only:
            if self.overrides:
                raise InputError(f"the option {min(self.overrides)} is for a tree, and --root-only runs none")
            return without_time.root_bound(Instance([[0]])).variant

        variant = without_time.solve(Instance([[0]])).variant
        return variant if self.start == "auto" else f"{variant}+start={self.start}"


def check_start(start: str) -> None:
    """Raise `InputError` unless this names a way to start a run."""
    if start not in ("auto", "greedy"):
        raise InputError(f"a study's start must be auto or greedy, not {start!r}")


def _with_options(settings: Settings, options: Mapping[str, object]) -> Settings:
    return replace(settings, **options)  # type: ignore[arg-type]  # the engine checks them when it runs
