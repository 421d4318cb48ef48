"""The options of a run, checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qkpbb.bounds.names import make_bound
from qkpbb.bounds.protocol import Bound
from qkpbb.errors import InputError, check_number
from qkpbb.result import Progress

BRANCHING_RULES = ("auto", "common")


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
    presolve: bool = True
    heuristics: bool = True
    branching: str = "auto"
    callback: Callable[[Progress], Any] | None = None
    with_depth_first: bool = False  # whether `auto` has that among its methods

    @property
    def is_parallel(self) -> bool:
        return self.scheduler is not None or (self.workers or 1) > 1

    @property
    def takes_advice(self) -> bool:
        return self.branching == "auto"

    def make_bound(self) -> Bound:
        return make_bound(
            self.bound,
            self.bound_options,
            self.threads,
            self.memory_limit,
            self.takes_advice,
            self.with_depth_first,
        )

    def __post_init__(self) -> None:
        for name in ("time_limit", "gap", "memory_limit"):
            check_number(name, getattr(self, name), 0)
        for name, least in (("node_limit", 0), ("seed", 0), ("threads", 1), ("workers", 1)):
            check_number(name, getattr(self, name), least, whole=True)
        if self.branching not in BRANCHING_RULES:
            raise InputError(f"branching must be {' or '.join(BRANCHING_RULES)}, not {self.branching!r}")
        if self.memory_limit == 0:
            raise InputError("memory limit must be more than 0")
