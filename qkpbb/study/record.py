"""The outcome of one run, and of a whole study. All values are profits, also of a problem that minimises."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

from qkpbb.result import relative_gap
from qkpbb.study.settings import RunSettings, StudySettings

# With decimal profits, a proof holds to a tolerance. Only a bound that is further below a solution is false.
_RELATIVE_TOLERANCE = 2e-9
_ABSOLUTE_TOLERANCE = 1e-12  # on top of that, for a value near 0
_NEAR_ZERO = 1e-3

History = list[tuple[float, float]]  # (seconds, value), in the order of time


class Repeat(NamedTuple):
    """Which of a variant's runs on a problem it is."""

    permutation: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class Run:
    """The outcome of one run. The fields up to `variant` are columns of results.csv, in this order.

    Attributes:
        instance, bound: the problem's name, and the variant's.
        status: that of a `Result` or a `RootBound`; or "crashed", "hung" or "refused", with a `message`.
        permutation: the number of its order of the items.
        variant: the variant in full, as it was resolved.
        items: its best solution, in the problem's own order of the items.
        history, incumbents: the upper bound at some moments, and the value of each better solution.
        sitting: in which it was made, counted from 1; or 0 if that is not known.
        machine: the hardware and the software that it ran on.
        tree: the name of its tree's file, if it recorded one.
    """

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
    permutation: int = 0
    evaluations: int | None = None
    variant: str = ""
    items: list[int] | None = None
    history: History = field(default_factory=list)
    incumbents: History = field(default_factory=list)
    sitting: int = 0
    machine: str = ""
    tree: str = ""

    @property
    def repeat(self) -> Repeat:
        """Its order of the items and its seed."""
        return Repeat(self.permutation, self.seed)

    @property
    def is_solved(self) -> bool:
        """Whether it came to its end: a proof, or a root bound that has converged."""
        return self.status in ("optimal", "infeasible", "finished")

    @property
    def has_failed(self) -> bool:
        """Whether it ended without any figures."""
        return self.status in ("crashed", "hung", "refused")

    @property
    def root_value(self) -> float | None:
        """The root bound. A run that ended in presolve or in its first node has only its last bound."""
        return self.upper_bound if self.root_bound is None else self.root_bound


@dataclass(frozen=True)
class Start:
    """The solution that every variant begins with on one problem, and the problem's shape."""

    fingerprint: str
    items: list[int] | None  # None if no solution is known
    value: float | None
    is_optimal: bool  # or proven infeasible
    n: int | None = None
    density: float | None = None  # percent of the pairs that earn
    capacity: float | None = None
    capacity_share: float | None = None  # percent of the total weight


class Sitting(TypedDict):
    """How the runs were shared out, one time that the study was run."""

    workers: int
    cluster: bool


@dataclass(kw_only=True)
class Study:
    """All that a study's folder holds.

    Attributes:
        starts: by the problem's name.
        bounds: the variants' names. The first is the baseline.
        labels: by name, the label of each variant that has a short name.
        permutations, seeds: how many of each the last sitting asked for.
        plug_ins: by import path, the fingerprint of each of the user's classes.
        former_defaults: CPA's options whose defaults have changed since the study began, as they were.
        repeats: all runs, by the names of the problem and the variant, and then by repeat.
        runs: likewise, the run that stands for the repeats where only one can: that with the median time.
    """

    settings: StudySettings
    starts: dict[str, Start] = field(default_factory=dict)
    bounds: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    permutations: int = 1
    seeds: int = 1
    plug_ins: dict[str, str] = field(default_factory=dict)
    former_defaults: dict[str, object] = field(default_factory=dict)
    sittings: list[Sitting] = field(default_factory=list)
    repeats: dict[tuple[str, str], dict[Repeat, Run]] = field(default_factory=dict)
    runs: dict[tuple[str, str], Run] = field(default_factory=dict)

    @property
    def variants(self) -> dict[str, str]:
        """Each variant's label, by its name."""
        return {name: self.labels.get(name, name) for name in self.bounds}

    def settings_of(self, name: str) -> RunSettings:
        """Return what a variant's name, or a label, stands for in this study."""
        return RunSettings.of(self.labels.get(name, name), self.settings, self.former_defaults)

    def add(self, run: Run) -> None:
        """Add a run, in place of any with the same problem, variant and repeat."""
        repeats = self.repeats.setdefault((run.instance, run.bound), {})
        repeats[run.repeat] = run
        ranked = sorted(repeats.values(), key=_fastest_first)
        self.runs[run.instance, run.bound] = ranked[len(ranked) // 2]

    # Finding runs

    @property
    def instances(self) -> list[str]:
        """The names of the problems that have a run."""
        studied = {instance for instance, _ in self.runs}
        return [name for name in self.starts if name in studied]

    @property
    def has_repeats(self) -> bool:
        """Whether anything was run in several orders or with several seeds."""
        return any(len(repeats) > 1 for repeats in self.repeats.values())

    @property
    def all_repeats(self) -> list[Run]:
        """All runs, by problem, variant and repeat."""
        return [run for instance in self.instances for run in self.repeats_on(instance)]

    def find(self, instance: str, bound: str, seed: int, permutation: int = 0) -> Run | None:
        """Return this very run, if it was made."""
        return self.repeats.get((instance, bound), {}).get(Repeat(permutation, seed))

    def repeats_of(self, instance: str, bound: str) -> list[Run]:
        """Return a variant's runs on a problem, by their order of the items and their seed."""
        repeats = self.repeats.get((instance, bound), {})
        return [repeats[repeat] for repeat in sorted(repeats)]

    def paired_repeats(self, instance: str, bound: str, other: str) -> list[tuple[Run, Run]]:
        """Return the runs of two variants on a problem side by side, for each repeat that both have."""
        others = self.repeats.get((instance, other), {})
        return [(run, others[run.repeat]) for run in self.repeats_of(instance, bound) if run.repeat in others]

    def repeats_on(self, instance: str) -> list[Run]:
        """Return all runs on a problem, with every variant and repeat."""
        return [run for bound in self.bounds for run in self.repeats_of(instance, bound)]

    def runs_on(self, instance: str) -> list[Run]:
        """Return the run that counts for each variant on a problem."""
        return [self.runs[instance, bound] for bound in self.bounds if (instance, bound) in self.runs]

    def runs_with(self, bound: str, instances: list[str] | None = None) -> list[Run]:
        """Return a variant's run that counts on each of these problems, or on each of all."""
        names = self.instances if instances is None else instances
        return [self.runs[name, bound] for name in names if (name, bound) in self.runs]

    def paired_runs(self, bound: str, other: str) -> list[tuple[Run, Run]]:
        """Return the runs of two variants side by side, on each problem that has both."""
        return [
            (run, self.runs[run.instance, other])
            for run in self.runs_with(bound)
            if (run.instance, other) in self.runs
        ]

    def solved_by_all(self, instances: list[str]) -> list[str]:
        """Return those of these problems that every variant has solved, in all of its repeats."""
        complete = [name for name in instances if len(self.runs_on(name)) == len(self.bounds)]
        return [name for name in complete if all(run.is_solved for run in self.repeats_on(name))]

    # What is known of a problem

    def best_value(self, instance: str) -> float | None:
        """Return the value of the best solution that the start or any run has."""
        values = [self.starts[instance].value, *(run.objective for run in self.repeats_on(instance))]
        return max((value for value in values if value is not None), default=None)

    def is_proven(self, instance: str) -> bool:
        """Return whether the best value is known to be the optimum."""
        if self.starts[instance].is_optimal:
            return True
        return any(run.status == "optimal" for run in self.repeats_on(instance))

    def gap(self, instance: str, upper_bound: float | None) -> float:
        """Return a bound's gap in percent of the best value. NaN if there is no bound, or no solution."""
        best = self.best_value(instance)
        if upper_bound is None or best is None:
            return math.nan
        return 100 * relative_gap(best, upper_bound)

    def root_gap(self, run: Run) -> float:
        """Return a run's gap after its first node."""
        return self.gap(run.instance, run.root_value)

    def final_gap(self, run: Run) -> float:
        """Return a run's gap at its end."""
        return self.gap(run.instance, run.upper_bound)

    def disagreements(self, instance: str) -> list[str]:
        """Return a sentence for each run whose bound is below a known solution.

        A proof is an upper bound too, so two different optima show here as well.
        """
        best = self.best_value(instance)
        if best is None:
            return []

        runs = self.repeats_on(instance)
        finder = next((run.bound for run in runs if run.objective == best), "the start")
        return [
            f"the bounds disagree on {instance!r}: {run.bound} proves that {_claim(run)}, "
            f"but {finder} has a solution worth {best}"
            for run in runs
            if _rules_out(run, best)
        ]

    @property
    def all_disagreements(self) -> list[str]:
        """The disagreements on all problems."""
        return [text for instance in self.instances for text in self.disagreements(instance)]


def _fastest_first(run: Run) -> tuple[bool, float]:
    """Rank solved runs by their time, then those that were stopped, and failed ones last."""
    return not run.is_solved, run.seconds or math.inf


def _rules_out(run: Run, value: float) -> bool:
    """Return whether a run claims that no solution has this value."""
    if run.status == "infeasible":
        return True
    return run.upper_bound is not None and run.upper_bound < value - _tolerance(value)


def _tolerance(value: float) -> float:
    """Return how far a true bound may be below a solution of this value."""
    if isinstance(value, int):
        return 0
    tolerance = _RELATIVE_TOLERANCE * abs(value)
    if abs(value) < _NEAR_ZERO:
        tolerance += _ABSOLUTE_TOLERANCE
    return tolerance


def _claim(run: Run) -> str:
    return "there is no solution" if run.upper_bound is None else f"{run.upper_bound} is the most"
