"""The bound by column generation: first good duals, and then the proof that they allow."""

from collections.abc import Iterator

import numpy as np

from qkpbb.runtime.arrays import Floats
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.columns.enumeration import TeamEnumeration
from qkpbb.tasks.split.columns.generation import ColumnGeneration
from qkpbb.tasks.split.columns.pricing import Pricing
from qkpbb.tasks.split.columns.work import WorkCounter
from qkpbb.tasks.split.state import SplitState, ValuedSplit


class ColumnBound:
    """Tightens the state's bound until the best split is proven, and offers the splits that it meets."""

    def __init__(
        self,
        state: SplitState,
        budget: Budget,
        rng: np.random.Generator,
        work: WorkCounter,
        *,
        first_duals: Floats,
        heuristics: bool,
    ) -> None:
        pricing = Pricing(state.problem, budget, rng, work)
        self._generation = ColumnGeneration(state, budget, pricing, work, first_duals)
        self._enumeration = TeamEnumeration(state, budget, pricing, work, heuristics)

    def turns(self) -> Iterator[None]:
        """Work until the search is over. Pause after each step, for others' turns."""
        duals = yield from self._generation.converge()
        if duals is not None:
            yield from self._enumeration.prove(duals)

    def aim_at(self, duals: Floats) -> None:
        """Look for the best duals near these."""
        self._generation.aim_at(duals)

    def learn_from(self, found: ValuedSplit) -> None:
        """Take the teams of a good split as columns."""
        self._generation.add_teams(found)
