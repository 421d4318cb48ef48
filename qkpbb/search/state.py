"""All that a run has found out so far. A checkpoint holds most of it."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.plug_ins import NodeContext
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Progress, relative_gap
from qkpbb.runtime import clock
from qkpbb.runtime.arrays import EPSILON
from qkpbb.runtime.lazy import lazy
from qkpbb.search.budget import Watched
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.node import ActiveNode, Core
from qkpbb.search.open_nodes import OpenNodes

_HISTORY_GROWTH = 1.01  # a new bound is kept once the run is so many times as old as at the last one


@dataclass
class Effort:
    """What the bounds have done."""

    nodes: int = 0
    evaluations: int = 0
    cuts: int = 0
    lp_iterations: int = 0
    work: float = 0.0
    methods: Counter[str] = field(default_factory=Counter)  # the work of each

    def count(self, evaluation: Evaluation, bound_name: str, work: float) -> None:
        """Add an evaluation. Its work goes to the methods that it names, or else to its bound."""
        self.evaluations += 1 + evaluation.probes
        self.cuts += evaluation.cuts
        self.lp_iterations += evaluation.lp_iterations
        self.work += work
        work_by_method = evaluation.methods or {bound_name: work}
        for name, part in work_by_method.items():
            self.methods[name] += round(part)

    def add(self, other: "Effort") -> None:
        """Add a worker's effort."""
        self.nodes += other.nodes
        self.evaluations += other.evaluations
        self.cuts += other.cuts
        self.lp_iterations += other.lp_iterations
        self.work += other.work
        self.methods += other.methods


@dataclass
class SearchState(Watched):
    """The open nodes, the incumbent, and the record of a run."""

    open_nodes: OpenNodes
    incumbent: Incumbent
    effort: Effort = field(default_factory=Effort)
    started: float = field(default_factory=clock.now)
    is_fresh: bool = True  # False if it comes from a checkpoint
    presolved: bool = False  # whether presolve has come to its end, so that a resumed run skips it
    presolve_fixed: int = 0
    presolve_seconds: float = 0.0
    was_shrunk_by_bounds: bool = False  # whether presolve has used bounds in this run
    root_bound: float | None = None
    history: list[Progress] = field(default_factory=list)  # of this run alone
    seed: int | None = 0  # of the plug-ins' generator

    @classmethod
    def at_root(cls, root: Subproblem, incumbent: Incumbent, started: float) -> Self:
        """Return the state in which the root is the one open node."""
        open_nodes = OpenNodes(Core(root))
        open_nodes.push(open_nodes.core.pack(ActiveNode(root, all_gains(root))))
        return cls(open_nodes, incumbent, started=started)

    @classmethod
    def without_root(cls, incumbent: Incumbent, started: float) -> Self:
        """Return the state in which presolve holds the whole problem, and has yet to make a node of it."""
        open_nodes = OpenNodes()
        open_nodes.withheld_bound = math.inf
        return cls(open_nodes, incumbent, started=started)

    @property
    def seconds(self) -> float:
        return clock.now() - self.started

    @property
    def is_solved(self) -> bool:
        """Whether no open node can beat the incumbent."""
        return self.open_nodes.bound < self.incumbent.cutoff

    @property
    def may_drop(self) -> bool:
        """Whether a solution may be passed over because one with an item less is no worse."""
        return self.incumbent.wanted == 1 and not self.incumbent.problem.has_rounded_rules

    @lazy
    def _rng(self) -> np.random.Generator:
        """The plug-ins' own stream, so that drawing from it leaves the heuristics as they are."""
        return np.random.default_rng(self.seed).spawn(1)[0]

    def context_at(self, depth: int, bound: float) -> NodeContext:
        """Return what a plug-in may ask about a node of this depth and bound."""
        incumbent = None if self.incumbent.items is None else self.incumbent.value
        return NodeContext(depth=depth, bound=bound, incumbent=incumbent, rng=self._rng)

    def progress(self) -> Progress:
        """Return how the run stands."""
        return Progress(
            seconds=self.seconds,
            nodes=self.effort.nodes,
            open_nodes=len(self.open_nodes),
            objective=self.incumbent.reported(),
            upper_bound=self.incumbent.reported(self.open_nodes.bound),
            minimize=self.incumbent.problem.minimize,
        )

    def gap(self) -> float:
        """Return the relative gap. Of several solutions, it is that of the last, which is furthest off."""
        incumbent = self.incumbent
        if incumbent.last_value == -math.inf:
            return math.inf
        constant = incumbent.problem.constant
        open_bound = self.open_nodes.bound
        # The bound as it is reported, rounded down, but not lifted to the best of several solutions.
        upper_bound = min(incumbent.reported(open_bound) or 0, open_bound + constant)
        return relative_gap(incumbent.last_value + constant, upper_bound)

    def save_memory(self) -> bool:
        """Go depth first from now on. Return False if the search does so already."""
        if self.open_nodes.is_saving_memory:
            return False
        self.open_nodes.save_memory()
        return True

    def remember(self, now: Progress) -> None:
        """Add to the history each better solution, and changes of the bound at growing intervals."""
        if self.history and now.objective == self.history[-1].objective:
            last = self.history[-1]
            if now.upper_bound == last.upper_bound or now.seconds <= _HISTORY_GROWTH * last.seconds:
                return
        self.history.append(now)


def all_gains(sub: Subproblem) -> float:
    """Return the bound that needs no work: every positive profit is earned."""
    gains = np.maximum(sub.profits, 0).sum() + np.maximum(sub.pairs.profits, 0).sum() / 2
    # NumPy adds in pairs, so the error of a sum grows only with the logarithm of its length.
    margin = 64 * EPSILON * (abs(sub.constant) + gains)
    return float(sub.constant + gains + margin)
