"""All that a run has found out so far: what a checkpoint holds."""

import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Progress
from qkpbb.runtime.arrays import EPSILON
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.node import ActiveNode, Core
from qkpbb.search.open_nodes import OpenNodes

_HISTORY_GROWTH = 1.01


@dataclass
class Effort:
    nodes: int = 0
    cuts: int = 0
    lp_iterations: int = 0
    work: float = 0.0
    methods: Counter[str] = field(default_factory=Counter)  # the work of each

    def count(self, evaluation: Evaluation, bound: str, work: float) -> None:
        self.cuts += evaluation.cuts
        self.lp_iterations += evaluation.lp_iterations
        self.work += work
        self.methods.update(
            {name: round(part) for name, part in (evaluation.methods or {bound: work}).items()}
        )

    def add(self, other: "Effort") -> None:
        for name, amount in vars(other).items():
            setattr(self, name, getattr(self, name) + amount)


@dataclass
class SearchState:
    open_nodes: OpenNodes
    incumbent: Incumbent
    effort: Effort = field(default_factory=Effort)
    presolved: bool = False
    presolve_fixed: int = 0
    presolve_seconds: float = 0.0
    root_bound: float | None = None
    started: float = field(default_factory=time.perf_counter)
    history: list[Progress] = field(default_factory=list)  # of this run alone: no checkpoint holds it

    @classmethod
    def at_root(cls, root: Subproblem, incumbent: Incumbent, started: float) -> Self:
        state = cls(OpenNodes(Core(root)), incumbent, started=started)
        state.open_nodes.push(state.open_nodes.core.pack(ActiveNode(root, all_gains(root))))
        return state

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def may_drop(self) -> bool:
        """Whether a solution may be passed over because one with an item less is no worse."""
        return self.incumbent.wanted == 1 and not self.incumbent.problem.has_rounded_rules

    def remember(self, now: Progress) -> None:
        """Keep the changes of the incumbent and of the bound. A long run keeps ever fewer of its bounds."""
        last = self.history[-1] if self.history else None
        if (
            last is None
            or now.objective != last.objective
            or (now.upper_bound != last.upper_bound and now.seconds > _HISTORY_GROWTH * last.seconds)
        ):
            self.history.append(now)

    def progress(self) -> Progress:
        return Progress(
            seconds=self.seconds,
            nodes=self.effort.nodes,
            open_nodes=len(self.open_nodes),
            objective=self.incumbent.reported(),
            upper_bound=self.incumbent.reported(self.open_nodes.bound),
            minimize=self.incumbent.problem.minimize,
        )


def all_gains(sub: Subproblem) -> float:
    """The bound that needs no work: every positive profit is earned."""
    gains = np.maximum(sub.profits, 0).sum() + np.maximum(sub.pairs.profits, 0).sum() / 2
    return float(sub.constant + gains + 64 * EPSILON * (abs(sub.constant) + gains))
