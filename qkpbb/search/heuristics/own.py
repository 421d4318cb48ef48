"""A user's heuristic. What it proposes is checked like any other solution."""

import copy
from collections.abc import Callable

import numpy as np

from qkpbb.plug_ins import NodeContext, PlugIn
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.search.incumbent import Incumbent


class OwnHeuristic:
    """Listens to the bounds' fractional points, and passes each to the user's `propose`."""

    def __init__(self, given: object, incumbent: Incumbent) -> None:
        self._plug_in = PlugIn("heuristic", given, "propose")
        self._incumbent = incumbent

    def __call__(self, sub: Subproblem, point: Floats | None, context: Callable[[], NodeContext]) -> None:
        """Ask for a proposal, and offer it. The user gets copies, so that a change to them does no harm."""
        point = np.full(sub.n, 0.5) if point is None else point.copy()
        with self._plug_in.blamed():
            x = self._plug_in.call(copy.deepcopy(sub), point, context=context)
            if x is None:
                return
            if np.shape(x) != (sub.n,) or not np.isin(x, (0, 1)).all():
                raise ValueError(f"propose must return None, or 0 or 1 for each of the {sub.n} free items")
        self._incumbent.offer(sub, np.array(x, np.bool_))
