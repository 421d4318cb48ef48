"""Pass a search's events on to the user's listener and to the file of the tree, in the user's terms."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from qkpbb.errors import InputError
from qkpbb.formats.tree_file import TreeWriter
from qkpbb.problem.instance import Instance
from qkpbb.result import TreeNode
from qkpbb.runtime.files import PathLike
from qkpbb.search.events import Visited
from qkpbb.search.node import Decision
from qkpbb.search.outcome import checked_choice
from qkpbb.search.run import Run
from qkpbb.text.words import printable

_METHODS = ("on_node", "on_solution", "on_answer")


def check_listener(listener: Any) -> None:
    has_method = any(callable(getattr(listener, name, None)) for name in _METHODS)
    if listener is not None and (isinstance(listener, type) or not has_method):
        raise InputError(f"a listener is an object with {' or '.join(_METHODS)}; {listener!r} is none")


def attach(listener: Any, run: Run, instance: Instance) -> None:
    incumbent = run.state.incumbent

    def tell_of_solution() -> None:
        if incumbent.items is not None:
            listener.on_solution(checked_choice(instance, incumbent.items.tolist(), incumbent.value))

    if hasattr(listener, "on_solution"):
        run.events.solution.append(tell_of_solution)
        tell_of_solution()  # the one that the run starts from
    if hasattr(listener, "on_node"):
        run.events.node.append(partial(_tell_of_node, listener.on_node, run, instance))


@contextmanager
def recording(path: PathLike | None, run: Run, instance: Instance) -> Iterator[None]:
    if path is None:
        yield
        return
    with closing(TreeWriter(path)) as writer:
        run.events.node.append(partial(_tell_of_node, writer.write, run, instance))
        run.events.progress.append(lambda _: writer.flush())
        yield


def _tell_of_node(tell: Callable[[TreeNode], None], run: Run, instance: Instance, node: Visited) -> None:
    def signed(value: float | None) -> Any:
        return None if value is None or math.isinf(value) else 0 - value if instance.minimize else value

    origin = node.origin
    tell(TreeNode(
        node.number, origin.parent if origin else None, origin.depth if origin else 0,
        _text_of(origin.decision, instance) if origin else "", signed(float(node.bound) + instance.constant),
        node.free_items, int(node.cuts_inherited), int(node.cuts_added), node.outcome,
        round(run.state.seconds, 6), signed(run.state.incumbent.reported()),
    ))  # fmt: skip


def _text_of(decision: Decision, instance: Instance) -> str:
    if decision.item is None:
        return f"count>={decision.most + 1}" if decision.is_upper else f"count<={decision.most}"
    name = printable(instance.names[decision.item]) if instance.names else decision.item
    return f"x[{name}]={decision.is_upper:d}"
