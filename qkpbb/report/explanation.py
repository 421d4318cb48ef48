"""`explain`: the item table, with the losses that tasks/explain/ finds."""

from collections.abc import Iterable

import numpy as np

from qkpbb.errors import InputError
from qkpbb.problem.instance import Instance, faults_of
from qkpbb.report.answers import chosen_by
from qkpbb.report.item_table import Columns, columns_for, typed
from qkpbb.result import Choice, Result
from qkpbb.search.budget import Budget, Callback, Limits
from qkpbb.search.settings import Settings
from qkpbb.tasks.explain.explanation import Explanation


def explain(
    instance: Instance,
    result: Result | Choice,
    *,
    items: Iterable[int | str] | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    memory_limit: float | None = None,
    threads: int = 1,
    callback: Callback | None = None,
    verbose: bool = False,
) -> Columns:
    """Return the columns of `item_table`, and what it costs to force each item the other way.

    `loss` is how much worse the best choice is that drops a chosen item, or takes one that was left out. It
    is infinite if the rules forbid that. `enters` and `leaves` list what would change, with the item itself.
    Where `loss_proven` is False, the true loss lies between `loss_at_least` and `loss`, and `loss` is None
    if no such choice was found.

    Args:
        result: a result of this problem, or one of its choices. Unless it is optimal, a loss may be negative.
        items: explain only these, by name or number. The others have None in the new columns.
        time_limit, memory_limit: for all items together. The closest calls come first.
        node_limit: for all items together. Each solve counts as one node at least. Once none is left, up to
            16 more items get what heuristics and presolve give.
        gap: for each of the solves.
        threads: as in `solve`.
        callback: gets a `Progress` several times a second. Return True to stop.
        verbose: show a progress bar.

    Ctrl-C raises `KeyboardInterrupt`.
    """
    settings = Settings(threads=threads).resolved()
    limits = Limits(
        time_limit=time_limit, node_limit=node_limit, gap=gap, memory_limit=memory_limit
    ).checked()
    faults = faults_of(instance, np.flatnonzero(chosen_by(instance, result)).tolist())
    if faults:
        raise InputError(f"the answer is to another problem: {faults[0]}")

    budget = Budget(limits, callback)
    explanation = Explanation.of(instance, result, items, settings=settings, budget=budget, verbose=verbose)
    if explanation.is_interrupted:
        raise KeyboardInterrupt
    return typed(columns_for(instance, result, explanation.columns()))
