"""The options of a run, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from qkpbb.bounds.names import search_options_in, split_variant
from qkpbb.errors import InputError, check_number
from qkpbb.plug_ins import check_choice
from qkpbb.search.branching import BRANCHING_RULES
from qkpbb.search.monitor import Limits
from qkpbb.search.parallel import Helpers
from qkpbb.search.selection import SELECTION_RULES


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`qkpbb.solve` says what each option means."""

    bound: Any = "auto"
    bound_options: Mapping[str, Any] | None = None
    time_limit: float | None = None
    node_limit: int | None = None
    gap: float | None = None
    memory_limit: float | None = None
    threads: int = 1
    workers: int | None = None
    scheduler: str | None = None
    seed: int = 0
    presolve: bool | str = True
    heuristics: bool = True
    branching: Any = "auto"
    selection: Any = "plunge"
    heuristic: Any = None

    def spelled_out(self) -> Self:
        """With a variant such as cpa5+branching=strong taken apart. What it says has the last word."""
        if not isinstance(self.bound, str):
            return self
        name, options = split_variant(self.bound)
        for_search = search_options_in(name, options)
        for_bound = {key: value for key, value in options.items() if key not in for_search}
        if (start := for_search.pop("start", "greedy")) != "greedy":
            raise InputError(f"a variant's start can be greedy, or in a study auto; {start!r} is neither")
        return replace(
            self, bound=name, bound_options={**(self.bound_options or {}), **for_bound}, **for_search
        )

    @property
    def has_plug_ins(self) -> bool:
        is_built_in = self.branching in [*BRANCHING_RULES] and self.selection in [*SELECTION_RULES]
        return self.heuristic is not None or not is_built_in

    @property
    def helpers(self) -> Helpers:
        return Helpers(self.workers, self.scheduler, self.threads)

    @property
    def limits(self) -> Limits:
        has_children = self.helpers.are_processes or self.bound == "hrw"
        return Limits(self.time_limit, self.node_limit, self.gap, self.memory_limit, has_children)

    def __post_init__(self) -> None:
        for name in ("time_limit", "gap", "memory_limit"):
            check_number(name, getattr(self, name), 0)
        for name, least in (("node_limit", 0), ("seed", 0), ("threads", 1), ("workers", 1)):
            check_number(name, getattr(self, name), least, whole=True)
        check_choice("branching", self.branching, [*BRANCHING_RULES])
        check_choice("selection", self.selection, [*SELECTION_RULES])
        check_choice("heuristic", self.heuristic)
        if isinstance(self.heuristics, str):
            raise InputError(
                f"heuristics must be on or off, not {self.heuristics!r}; a class goes in heuristic"
            )
        if isinstance(self.presolve, str) and self.presolve != "full":
            raise InputError(f"presolve must be on, off or full, not {self.presolve!r}")
        if self.memory_limit == 0:
            raise InputError("memory limit must be more than 0")
