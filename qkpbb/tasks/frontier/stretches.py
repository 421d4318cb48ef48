"""The levels that a curve covers, and the stretches into which they are divided."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem.limits import MAX_STEPS
from qkpbb.problem.weights import exact_amount, plain
from qkpbb.result import Choice
from qkpbb.search.budget import Budget
from qkpbb.tasks.frontier.varied import EXACTLY, Varied


@dataclass(frozen=True)
class StretchParameters:
    """How a whole curve is divided. Set by hand."""

    count: int = 16  # they take turns, so that a curve that is cut short knows something of its whole range
    min_units: int = 4  # unless each would be longer than so many units of the amounts, there is only one


PARAMETERS = StretchParameters()


class LevelRange(NamedTuple):
    """The lowest and the highest level of a curve."""

    low: Fraction
    high: Fraction


class Sample(NamedTuple):
    """What the run at one level has found. Values leave out the problem's constant."""

    level: Fraction
    upper_bound: float  # minus infinity if nothing is feasible
    choice: Choice | None
    used: Fraction  # the level that the choice uses
    below: Fraction  # the highest level at which it no longer fits


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """The levels from `high` down to `low`."""

    high: Fraction
    low: Fraction
    neighbour: Sample | None = None  # from just above; its choice is the warm start
    ends_the_curve: bool = False  # then it goes on below `low` while lighter choices are as good


def level_range(varied: Varied, first: object, last: object, budget: Budget) -> LevelRange:
    """Check the user's least and greatest limit, and return their levels. None stands for the default."""
    is_signed = varied.rule is not None
    if first is None or last is None:
        low, high = varied.own_range(budget)
    if first is not None:
        low = exact_amount(first, "the first limit", signed=is_signed)
    if last is not None:
        high = exact_amount(last, "the last limit", signed=is_signed)

    if low > high:
        raise InputError(f"the curve cannot start at {plain(low)}, above its end at {plain(high)}")
    return LevelRange(low, high) if varied.sign > 0 else LevelRange(-high, -low)


def whole_stretches(varied: Varied, levels: LevelRange) -> list[Stretch]:
    """Divide all levels into stretches of equal length, the highest first."""
    length = levels.high - levels.low
    is_long = length > PARAMETERS.count * PARAMETERS.min_units * varied.amounts.unit
    count = PARAMETERS.count if is_long else 1
    ends = [levels.high - length * part / count for part in range(count + 1)]
    return [Stretch(high=high, low=low, ends_the_curve=low == levels.low) for high, low in pairwise(ends)]


def single_levels(varied: Varied, levels: LevelRange, steps: int | None) -> list[Stretch]:
    """Return so many evenly spaced levels, the highest first, each as a stretch of its own.

    An exact limit takes only multiples of the grain, and by default each of them.
    """
    low, high = levels
    grain = varied.amounts.grain
    first = math.ceil(low / grain)
    last = math.floor(high / grain)
    is_on_grid = varied.sense == EXACTLY and first <= last

    count = steps or 1
    if is_on_grid:
        low = first * grain
        high = last * grain
        on_grid = last - first + 1
        count = min(steps or on_grid, on_grid)
    if count > MAX_STEPS:
        way = "give fewer with --steps" if is_on_grid else "leave it out for every step"
        raise TooLargeError(f"{count:,} steps are past the limit of {MAX_STEPS:,}; {way}")

    spaced = [high - (high - low) * step / max(1, count - 1) for step in range(count)]
    if is_on_grid:
        spaced = [round(level / grain) * grain for level in spaced]
    return [Stretch(high=level, low=level) for level in dict.fromkeys(spaced)]
