"""The outcome of one run, and of a whole study."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qkpbb.bounds.registry import is_cpa
from qkpbb.bounds.variant import parse_variant
from qkpbb.result import relative_gap
from qkpbb.study.plan import StudySettings

FAILURES = ("crashed", "hung", "refused")


@dataclass(frozen=True, kw_only=True)
class Run:
    """A row of results.csv, and the run's (seconds, upper bound) history."""

    instance: str
    bound: str
    status: str
    objective: float | None = None
    upper_bound: float | None = None
    root_bound: float | None = None
    nodes: int | None = None
    seconds: float | None = None
    cuts: int | None = None
    lp_iterations: int | None = None
    peak_memory_mb: float | None = None
    message: str = ""
    seed: int = 0
    history: list[tuple[float, float]] = field(default_factory=list)
    machine: str = ""
    tree: str = ""  # the name of its file in the folder trees

    @property
    def is_solved(self) -> bool:
        return self.status in ("optimal", "infeasible", "finished")

    @property
    def root_value(self) -> float | None:
        """A run with no root bound ended in presolve or in its first node, so its last bound stands in."""
        return self.upper_bound if self.root_bound is None else self.root_bound


@dataclass(frozen=True)
class Start:
    """The solution that every bound begins with on one problem, and the problem's shape."""

    fingerprint: str
    items: list[int] | None  # None if no solution is known
    value: float | None
    is_optimal: bool
    n: int | None = None
    density: float | None = None  # percent of the pairs that earn
    capacity: float | None = None
    capacity_share: float | None = None  # percent of the total weight


class Variant(NamedTuple):
    """What a label stands for in a study."""

    bound: str
    bound_options: dict[str, Any]
    solve_options: dict[str, Any]
    start: str


@dataclass
class Study:
    settings: StudySettings
    starts: dict[str, Start] = field(default_factory=dict)
    runs: dict[tuple[str, str], Run] = field(default_factory=dict)  # of several seeds, the median one
    sittings: list[dict[str, Any]] = field(default_factory=list)  # the workers, each time that it was run
    bounds: list[str] = field(default_factory=list)
    former_defaults: dict[str, Any] = field(default_factory=dict)  # for CPA, as they were when it began
    repeats: dict[tuple[str, str], dict[int, Run]] = field(default_factory=dict)  # all runs, by seed

    def variant(self, label: str) -> Variant:
        name, for_bound, for_search = parse_variant(label)
        common = self.former_defaults | self.settings.cpa_options
        start = for_search.pop("start", self.settings.start)
        for_bound = (common if is_cpa(name) else {}) | for_bound
        return Variant(name, for_bound, self.settings.solve_options | for_search, str(start))

    def add(self, run: Run) -> None:
        repeats = self.repeats.setdefault((run.instance, run.bound), {})
        repeats[run.seed] = run
        ranked = sorted(repeats.values(), key=lambda each: (not each.is_solved, each.seconds or math.inf))
        self.runs[run.instance, run.bound] = ranked[len(ranked) // 2]

    def repeats_on(self, instance: str) -> list[Run]:
        return [run for bound in self.bounds for run in self.repeats.get((instance, bound), {}).values()]

    @property
    def has_repeats(self) -> bool:
        return any(len(repeats) > 1 for repeats in self.repeats.values())

    @property
    def instances(self) -> list[str]:
        studied = {instance for instance, _ in self.runs}
        return [name for name in self.starts if name in studied]

    def runs_on(self, instance: str) -> list[Run]:
        return [self.runs[instance, bound] for bound in self.bounds if (instance, bound) in self.runs]

    def runs_with(self, bound: str) -> list[Run]:
        return [self.runs[name, bound] for name in self.instances if (name, bound) in self.runs]

    def best_value(self, instance: str) -> float | None:
        values = [self.starts[instance].value, *(run.objective for run in self.repeats_on(instance))]
        return max((value for value in values if value is not None), default=None)

    def is_proven(self, instance: str) -> bool:
        return self.starts[instance].is_optimal or any(
            run.status == "optimal" for run in self.repeats_on(instance)
        )

    def gap(self, instance: str, upper_bound: float | None) -> float:
        """In percent of the best value known. NaN if there is no bound, or no solution."""
        best = self.best_value(instance)
        return math.nan if upper_bound is None or best is None else 100 * relative_gap(best, upper_bound)

    def disagreements(self, instance: str) -> list[str]:
        """A proof is an upper bound too, so two different optima show here as well."""
        best = self.best_value(instance)
        if best is None:
            return []
        finder = next((run.bound for run in self.repeats_on(instance) if run.objective == best), "the start")
        slack = 0 if isinstance(best, int) else 2e-9 * abs(best) + 1e-12 * (abs(best) < 1e-3)

        def claim(run: Run) -> str:
            return "there is no solution" if run.upper_bound is None else f"{run.upper_bound} is the most"

        return [
            f"the bounds disagree on {instance!r}: {run.bound} proves that {claim(run)}, "
            f"but {finder} has a solution worth {best}"
            for run in self.repeats_on(instance)
            if run.status == "infeasible" or (run.upper_bound is not None and run.upper_bound < best - slack)
        ]

    @property
    def all_disagreements(self) -> list[str]:
        return [text for instance in self.instances for text in self.disagreements(instance)]
