"""How much work the long runs get: a share of the bounds' work that follows the gap.

They get nothing while a proof is near, and twice the bounds' work while it is far. Once independent runs keep
ending at one value they get little, unless the bound has stalled too:

    share = min(1, work / warm_up) * min(1, gap / wide_gap)^2 * max(min_share, wide_share / (1 + repeats)^2.5)
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from qkpbb.search.incumbent import Incumbent


@dataclass(frozen=True)
class CreditParameters:
    """The numbers of the share. Gaps are relative. Set by hand."""

    warm_up: float = 3e8  # of the bounds' work, over which the share grows from 0
    wide_gap: float = 0.01
    wide_share: float = 2.0
    min_share: float = 0.02
    stalled_share: float = 1.0  # takes the place of `min_share` while the bound has stalled
    repeat_exponent: float = 2.5
    repeats_a_miss: float = 0.1  # a run that ends below the best value counts as this much of a repeat
    max_credit_after_repeat: float = 8e7

    # Until a run has done better than the other heuristics, most of the credit is held back.
    share_before_a_win: float = 0.08
    hopeless_gap: float = 0.06  # above this nothing is held back, and the bound may count as stalled
    stalled_gap: float = 0.75  # a stalled gap keeps this share of itself, while the work about trebles
    max_bound_to_value: float = (
        100  # the gap is relative to the value, or to this part of the bound if larger
    )


PARAMETERS = CreditParameters()


class _Milestone(NamedTuple):
    """Where the bound stood after so much work."""

    work: float
    bound: float


class Credit:
    """The account of the long runs. `balance` is the work that they may do now, and they subtract from it."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.balance = 0.0
        self._incumbent = incumbent
        self._bounds_work = 0.0
        self._held_back = 0.0
        self._has_won = False
        self._repeats = 0.0  # since the last win
        # The last two moments at which the bounds' work had doubled
        self._newer = _Milestone(PARAMETERS.warm_up, math.inf)
        self._older = self._newer

    def earn(self, work: float, bound: float, will_finish: bool) -> None:
        """Add the share of this work, after which the bounds stand at `bound`.

        `will_finish` says that the work will search its node to the end, however little its bound moves.
        """
        self._bounds_work += work
        if self._bounds_work >= 2 * self._newer.work:
            self._older = self._newer
            self._newer = _Milestone(self._bounds_work, bound)

        best = max(self._incumbent.value, self._incumbent.cutoff)  # a worker knows only the cutoff
        gap = self._relative_gap(best, bound)
        is_hopeless = gap > PARAMETERS.hopeless_gap
        is_stalled = is_hopeless and bound - best > PARAMETERS.stalled_gap * (self._older.bound - best)

        warmth = min(1.0, self._bounds_work / PARAMETERS.warm_up)
        need = warmth * min(1.0, gap / PARAMETERS.wide_gap) ** 2
        min_share = PARAMETERS.stalled_share if is_stalled and not will_finish else PARAMETERS.min_share
        share = max(min_share, PARAMETERS.wide_share / (1 + self._repeats) ** PARAMETERS.repeat_exponent)
        earned = work * need * share

        paid = earned if self._has_won or is_hopeless else PARAMETERS.share_before_a_win * earned
        self.balance += paid
        self._held_back = self._held_back + earned - paid

    def note_win(self) -> None:
        """Pay out what was held back, since a run has found a better solution."""
        self.balance += self._held_back
        self._held_back = 0.0
        self._has_won = True
        self._repeats = 0.0

    def note_failure(self, is_repeat: bool) -> None:
        """Lower the share, since an independent run has ended at the best known value, or below it."""
        self._repeats += 1 if is_repeat else PARAMETERS.repeats_a_miss

    def drop_savings(self) -> None:
        """Give up a large balance, since more runs would probably find the same value again."""
        self.balance = min(self.balance, PARAMETERS.max_credit_after_repeat)

    def _relative_gap(self, best: float, bound: float) -> float:
        value = abs(best + self._incumbent.problem.constant)
        scale = max(value, abs(bound) / PARAMETERS.max_bound_to_value)
        return max(0.0, bound - best) / (scale or 1)
