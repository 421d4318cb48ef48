"""How a run searches. `qkpbb.solve` says what each option means to a user."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.fixing import FIXING_LEVELS
from qkpbb.bounds.registry import BoundRequest, is_cpa, kind_of, note_idle_options, stated_options
from qkpbb.bounds.variant import (
    note_idle,
    parse_variant,
    with_parameters,
    with_separation_parameters,
    written_out,
)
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
    annealing: bool = True
    fixing: str = "auto"
    branching: object = "auto"
    selection: object = "auto"
    heuristic: object = None
    seed: int | None = 0
    threads: int = 1
    workers: int | None = None
    scheduler: str | None = None
    checkpoint: PathLike | None = None
    checkpoint_every: float = 60

    def resolved(self, ranges: bool = True) -> Self:
        """Return these settings with every choice made, or raise `InputError`.

        What a variant such as cpa5+branching=strong says has the last word. Each default follows from the
        bound alone, so that no choice changes another. An option that will do nothing gets a note.

        Args:
            ranges: whether CPA has the range rows, unless its options say otherwise.
        """
        settings = self._with_variant(self.bound) if isinstance(self.bound, str) else self
        settings._check()
        options = dict(settings.bound_options or {})
        note_idle_options(settings.bound, options, is_in_tree=True)
        if not (settings.annealing or settings.heuristics):
            note_idle("annealing", settings.bound, "the heuristics are off")

        if is_cpa(settings.bound) and options.get("ranges") is None:
            options["ranges"] = ranges
        selection = kind_of(settings.bound).selection if settings.selection == "auto" else settings.selection
        return replace(settings, bound_options=options, selection=selection, fixing=settings._fixing_level())

    @property
    def variant(self) -> str:
        """The label that states resolved settings in full."""
        options = stated_options(self.bound, self.bound_options or {}, is_in_tree=True)
        for name in ("fixing", "branching", "selection", "heuristic", "presolve", "heuristics"):
            options.setdefault(name, getattr(self, name))
        if self.heuristics:
            options.setdefault("annealing", self.annealing)
        return written_out(self.bound, options)

    @property
    def wanted(self) -> int:
        """How many of the best solutions the search looks for."""
        return int(self.solutions or 1)

    @property
    def has_plug_ins(self) -> bool:
        """Whether a rule, a heuristic or a separation of the user's own takes part."""
        is_own_branching = self.branching not in list(BRANCHING_RULES)
        is_own_selection = self.selection not in list(SELECTION_RULES)
        has_own_separation = (self.bound_options or {}).get("separation") is not None
        return is_own_branching or is_own_selection or has_own_separation or self.heuristic is not None

    @property
    def has_workers(self) -> bool:
        """Whether other processes share the tree."""
        return self.scheduler is not None or (self.workers or 1) > 1

    @property
    def uses_processes(self) -> bool:
        """Whether the run starts processes, whose memory then counts as its own."""
        return self.has_workers or kind_of(self.bound).uses_processes

    def _with_variant(self, label: str) -> Self:
        """Put a label's options into their fields."""
        variant = parse_variant(label)
        start = variant.search_options.pop("start", "greedy")  # only a study has another start
        if start != "greedy":
            raise InputError(f"a variant's start can be greedy, or in a study auto; {start!r} is neither")
        settings = replace(self, **variant.search_options)  # type: ignore[arg-type]
        return replace(
            settings,
            bound=variant.name,
            bound_options=with_separation_parameters(variant, self.bound_options or {}),
            branching=with_parameters("branching", settings.branching, variant),
            selection=with_parameters("selection", settings.selection, variant),
            heuristic=with_parameters("heuristic", settings.heuristic, variant),
        )

    def _fixing_level(self) -> str:
        """Return the level of fixing that was asked for, or else the best that the bound has."""
        request = BoundRequest(self.bound, self.bound_options or {}, BoundContext())
        levels = kind_of(self.bound).fixings(request)
        if self.fixing in levels:
            return self.fixing
        if self.fixing != "auto":
            note_idle(f"fixing={self.fixing}", self.bound, f"it has only {' and '.join(levels)}")
        return levels[-1]

    def _check(self) -> None:
        """Raise `InputError` for a setting that makes no sense."""
        check_number("solutions", self.solutions, 1, whole=True)
        check_number("seed", self.seed, 0, whole=True)
        check_number("threads", self.threads, 1, whole=True)
        check_number("workers", self.workers, 1, whole=True)
        check_number("checkpoint_every", self.checkpoint_every, 0)
        check_choice("branching", self.branching, list(BRANCHING_RULES))
        check_choice("selection", self.selection, ["auto", *SELECTION_RULES])
        check_choice("heuristic", self.heuristic)
        if isinstance(self.heuristics, str):
            raise InputError(f"heuristics must be 0 or 1, not {self.heuristics!r}; a class goes in heuristic")
        if isinstance(self.annealing, str):
            raise InputError(f"annealing must be 0 or 1, not {self.annealing!r}")
        if self.fixing not in ("auto", *FIXING_LEVELS):
            raise InputError(f"fixing must be auto, none, reduced-cost or probing, not {self.fixing!r}")
        if isinstance(self.presolve, str) and self.presolve != "full":
            raise InputError(f"presolve must be 0, 1 or full, not {self.presolve!r}")
        if self.scheduler is not None:
            check_dask_installed()


DEFAULT_SETTINGS = Settings().resolved()
