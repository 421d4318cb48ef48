"""What a bound may know of the run that it works in."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BoundContext:
    """The resources that a bound may use, and how hard it is to try to fix items."""

    threads: int = 1
    memory_limit: float | None = None  # in MB
    fixing: str = "auto"  # one of the levels in fixing.py; "auto" is the best that the bound has
    may_search_depth_first: bool = False  # `auto` loads that search only for problems that can use it
