"""What a bound may know of the run that it works in."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BoundContext:
    """The resources that a bound may use, and what the search will make of its advice."""

    threads: int = 1
    memory_limit: float | None = None  # in MB
    takes_advice: bool = False  # whether the search branches as the bound advises
    may_search_depth_first: bool = False  # `auto` loads that search only for problems that can use it
