"""Pass a search's events on to those outside it, in the user's terms."""

import copy
import math
from dataclasses import dataclass, field
from typing import Self

from qkpbb.errors import InputError
from qkpbb.problem.instance import Instance
from qkpbb.result import BranchingScores, Choice, Result, TreeNode
from qkpbb.search.events import Event, Events, FinishedNode
from qkpbb.search.node import Decision
from qkpbb.search.outcome import checked_choice
from qkpbb.search.state import SearchState
from qkpbb.text.words import printable

_METHODS = ("on_node", "on_scores", "on_solution", "on_answer")


@dataclass
class Listeners:
    """Those who want to hear of a run.

    Attributes:
        node, solution: they get each finished node, and each better choice.
        scores: they get what strong branching has found at each node.
        note: they get each line for the progress table.
        answer: they get the result, before its proof is written.
    """

    node: Event[[TreeNode]] = field(default_factory=Event)
    scores: Event[[BranchingScores]] = field(default_factory=Event)
    solution: Event[[Choice]] = field(default_factory=Event)
    note: Event[[str]] = field(default_factory=Event)
    answer: Event[[Result]] = field(default_factory=Event)

    @classmethod
    def of(cls, listener: object) -> Self:
        """Take the methods of a user's listener, which may be None. Raise `InputError` if it has none."""
        listeners = cls()
        if listener is None:
            return listeners
        has_method = any(callable(getattr(listener, name, None)) for name in _METHODS)
        if isinstance(listener, type) or not has_method:
            raise InputError(f"a listener is an object with {' or '.join(_METHODS)}; {listener!r} is none")
        if hasattr(listener, "on_node"):
            listeners.node.append(listener.on_node)
        if hasattr(listener, "on_scores"):
            listeners.scores.append(listener.on_scores)
        if hasattr(listener, "on_solution"):
            listeners.solution.append(listener.on_solution)
        if hasattr(listener, "on_answer"):
            listeners.answer.append(listener.on_answer)
        return listeners

    def attach(self, events: Events, state: SearchState, problem: Instance) -> None:
        """Subscribe to a search's events. Only those that someone wants, since nodes then take memory."""
        events.note.append(self.note)
        if self.node:
            events.node.append(lambda node: self._tell_of_node(node, state, problem))
        if self.scores:
            events.node.append(self._tell_of_scores)
        if self.solution:
            events.solution.append(lambda: self._tell_of_solution(state, problem))
            self._tell_of_solution(state, problem)  # the one that the run starts from

    def _tell_of_solution(self, state: SearchState, problem: Instance) -> None:
        incumbent = state.incumbent
        if incumbent.items is None:
            return
        self.solution(checked_choice(problem, incumbent.items.tolist(), incumbent.value))

    def _tell_of_scores(self, node: FinishedNode) -> None:
        if node.scores:
            self.scores(copy.deepcopy(node.scores._replace(node=node.number)))

    def _tell_of_node(self, node: FinishedNode, state: SearchState, problem: Instance) -> None:
        """Describe a node with the problem's names, constant and sign."""
        origin = node.origin
        described = TreeNode(
            node=node.number,
            parent=origin.parent if origin else None,
            depth=origin.depth if origin else 0,
            decision=_text_of(origin.decision, problem) if origin else "",
            bound=_as_user_sees(float(node.bound) + problem.constant, problem),
            free_items=node.free_items,
            cuts_inherited=int(node.cuts_inherited),
            cuts_added=int(node.cuts_added),
            outcome=node.outcome,
            seconds=round(state.seconds, 6),
            best=_as_user_sees(state.incumbent.reported(), problem),
        )
        self.node(described)


def _as_user_sees(profit: float | None, problem: Instance) -> float | None:
    """Return the profit, or the cost if the problem minimises. None stands for infinity."""
    if profit is None or math.isinf(profit):
        return None
    return 0 - profit if problem.minimize else profit  # unlike a minus sign, this never gives -0.0


def _text_of(decision: Decision, problem: Instance) -> str:
    """Write a decision as in x[7]=1 or count<=12, unless it has a text of its own."""
    if decision.text:
        return decision.text
    if decision.item is not None:
        name = printable(problem.names[decision.item]) if problem.names else decision.item
        return f"x[{name}]={decision.is_upper:d}"
    if decision.is_upper:
        return f"count>={decision.split_count + 1}"
    return f"count<={decision.split_count}"
