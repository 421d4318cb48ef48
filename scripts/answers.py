"""What a solver answers in a benchmark, and whether that agrees with the reference value."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cases import BenchmarkCase

WRONG = "WRONG"  # the verdict on an answer that contradicts the reference value


class Snapshot(NamedTuple):
    """The best value and the bound at one moment of a run."""

    seconds: float
    objective: float
    upper_bound: float


@dataclass(frozen=True)
class Answer:
    """The outcome of one run, in the same form for every solver."""

    proven: bool  # to be optimal or infeasible
    objective: float  # -inf without a solution
    upper_bound: float
    seconds: float
    nodes: int = 0
    lp_iterations: int = 0
    n: int = 0  # the number of items
    snapshots: tuple[Snapshot, ...] = ()  # in order of time; only qkpbb reports them
    proof_mb: float = 0.0


def verdict(case: BenchmarkCase, answer: Answer) -> str:
    """Compare an answer with the reference value. Return an empty text if there is none."""
    if case.reference is None:
        return ""
    if answer.upper_bound < case.reference.value - case.reference.tolerance:
        return WRONG
    if answer.objective > case.reference.value + case.reference.tolerance:
        return WRONG if case.reference.is_optimal else "better than the reference"
    return "ok"


def status(answer: Answer) -> str:
    """Say what the run has proven, or else which gap is left."""
    if answer.objective == -math.inf:
        return "infeasible" if answer.proven else "no solution"
    if answer.proven:
        return "optimal"
    gap = 100 * (answer.upper_bound - answer.objective) / abs(answer.objective or 1)
    return f"gap {gap:.3f}%"
