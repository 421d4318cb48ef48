"""How a run searches. `qkpbb.solve` says what each option means to a user."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from qkpbb.bounds.registry import kind_of
from qkpbb.bounds.variant import parse_variant
from qkpbb.errors import InputError, check_number
from qkpbb.plug_ins import check_choice
from qkpbb.runtime.files import PathLike
from qkpbb.runtime.pools import check_dask_installed
from qkpbb.search.branching import BRANCHING_RULES
from qkpbb.search.selection import SELECTION_RULES


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that decides the course of a run, but for its limits.

    A task builds this from the user's arguments, and calls `resolved` once. Inner runs get the result, or a
    `replace` of it. The bound, the rules and the heuristic are each a name, a class or an object.
    """

    bound: object = "auto"
    bound_options: Mapping[str, object] | None = None
    solutions: int | None = None
    presolve: bool | str = True
    heuristics: bool = True
    branching: object = "auto"
    selection: object = "plunge"
    heuristic: object = None
    seed: int | None = 0
    threads: int = 1
    workers: int | None = None
    scheduler: str | None = None
    checkpoint: PathLike | None = None
    checkpoint_every: float = 60

    def resolved(self) -> Self:
        """Return these settings with a variant's options in their places, or raise `InputError`.

        What a variant such as cpa5+branching=strong says has the last word.
        """
        settings = self._with_variant(self.bound) if isinstance(self.bound, str) else self
        settings._check()
        return settings

    @property
    def wanted(self) -> int:
        """How many of the best solutions the search looks for."""
        return int(self.solutions or 1)

    @property
    def has_plug_ins(self) -> bool:
        """Whether a rule or a heuristic of the user's own takes part."""
        is_own_branching = self.branching not in list(BRANCHING_RULES)
        is_own_selection = self.selection not in list(SELECTION_RULES)
        return is_own_branching or is_own_selection or self.heuristic is not None

    @property
    def has_workers(self) -> bool:
        """Whether other processes share the tree."""
        return self.scheduler is not None or (self.workers or 1) > 1

    @property
    def uses_processes(self) -> bool:
        """Whether the run starts processes, whose memory then counts as its own."""
        return self.has_workers or kind_of(self.bound).uses_processes

    def _with_variant(self, label: str) -> Self:
        name, bound_options, search_options = parse_variant(label)
        start = search_options.pop("start", "greedy")
        if start != "greedy":
            raise InputError(f"a variant's start can be greedy, or in a study auto; {start!r} is neither")
        all_bound_options = {**(self.bound_options or {}), **bound_options}
        return replace(self, bound=name, bound_options=all_bound_options, **search_options)  # type: ignore[arg-type]

    def _check(self) -> None:
        """Raise `InputError` for a setting that makes no sense."""
        check_number("solutions", self.solutions, 1, whole=True)
        check_number("seed", self.seed, 0, whole=True)
        check_number("threads", self.threads, 1, whole=True)
        check_number("workers", self.workers, 1, whole=True)
        check_number("checkpoint_every", self.checkpoint_every, 0)
        check_choice("branching", self.branching, list(BRANCHING_RULES))
        check_choice("selection", self.selection, list(SELECTION_RULES))
        check_choice("heuristic", self.heuristic)
        if isinstance(self.heuristics, str):
            raise InputError(
                f"heuristics must be on or off, not {self.heuristics!r}; a class goes in heuristic"
            )
        if isinstance(self.presolve, str) and self.presolve != "full":
            raise InputError(f"presolve must be on, off or full, not {self.presolve!r}")
        if self.scheduler is not None:
            check_dask_installed()


DEFAULT_SETTINGS = Settings()
