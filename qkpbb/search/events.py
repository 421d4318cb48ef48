"""What a search tells others. The heuristics and the user's listeners subscribe here."""

from collections.abc import Callable
from typing import Generic, NamedTuple, ParamSpec

from qkpbb.plug_ins import NodeContext
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import BranchingScores
from qkpbb.runtime.arrays import Floats
from qkpbb.search.node import Origin

P = ParamSpec("P")


class Event(list[Callable[P, object]], Generic[P]):
    """A list of listeners. Calling it calls them all."""

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> None:
        for listener in self:
            listener(*arguments, **keywords)


class FinishedNode(NamedTuple):
    """A node that the tree has finished with. A user sees it as a `TreeNode`, which describes the fields."""

    number: int
    origin: Origin | None
    bound: float
    free_items: int
    cuts_inherited: int
    cuts_added: int
    outcome: str
    scores: BranchingScores | None = None


class Events:
    """The events of one search. Each comes at a moment when its state is valid.

    Attributes:
        solution: the incumbent is a better one.
        node: a node is finished.
        note: a line for the progress table.
        point: a bound has given a fractional x. It comes with the subproblem and the bound's work.
        proposal: the same, for a user's heuristic, which gets the node's context in place of the work.
        work: the bounds have done more work. It comes with the items that are worth searching, the amount of
            work, the value at which the bounds stand, and whether that work will finish its node.
    """

    def __init__(self) -> None:
        self.solution: Event[[]] = Event()
        self.node: Event[[FinishedNode]] = Event()
        self.note: Event[[str]] = Event()
        self.point: Event[[Subproblem, Floats | None, float]] = Event()
        self.proposal: Event[[Subproblem, Floats | None, Callable[[], NodeContext]]] = Event()
        self.work: Event[[Subproblem, float, float, bool]] = Event()
