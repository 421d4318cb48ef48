"""The task of a run, and the arrays that hold all its state, so that the kernel can stop at any point."""

from typing import NamedTuple

from qkpbb.bounds.auto.depth_first.model import SearchMargins
from qkpbb.runtime.arrays import Floats, IndexMatrix, Indices, IntMatrix, Ints, Masks, Matrix

# The columns of `SearchStack.levels`.
SIZE = 0  # how many candidates the level has
CURSOR = 1  # the candidates from this place on have had their turn; or FRESH
FIRST_CHILD = 2  # the candidates before this place get no turn, since a rule needs one of the later ones
ROOM = 3  # the capacity that is left
ITEM = 4  # the candidate that is chosen now
LEVEL_COLUMNS = 5

FRESH = -1  # the cursor of a level whose candidates have no bounds yet

# The places in `SearchStack.counters`.
LEVEL = 0  # the present level, or -1 once the run is finished
FOUND = 1  # how many solutions are kept
NEXT_SLOT = 2  # where the next one goes: a free slot, or that of the worst
RANDOM = 3  # the state of the random numbers
PROBES = 4  # how many probes have ended
COUNTER_PLACES = 5

# The places in `SearchStack.totals`.
TARGET = 0
ESTIMATE = 1  # the sum of the probes' estimates of the whole search's work
MULTIPLICITY = 2  # how many nodes the probe's present node stands for
TOTAL_PLACES = 3


class SearchTask(NamedTuple):
    """What a run is to do. With neither flag, it searches for the best solutions."""

    min_count: int
    max_count: int
    margins: SearchMargins
    dolls: Matrix  # the dolls' table, by item and count. If it is empty, colouring gives the bounds.
    doll_profits: Floats  # the items' own profits, as that table includes them
    filled_count: int  # the table is filled up to this count
    is_probing: bool = False  # make probes until the budget is spent
    is_filling: bool = False  # fill the table for `max_count`, from the smallest doll up


class SearchStack(NamedTuple):
    """The state of a run."""

    # A row for each level.
    levels: IntMatrix
    values: Floats  # of the chosen items
    candidates: IndexMatrix
    gains: Matrix  # of each candidate
    bounds: Matrix  # on what each candidate and the earlier ones can add to the value

    counters: Ints
    totals: Floats

    # The best solutions, in no order.
    solutions: Masks
    solution_values: Floats

    # For each rule.
    activities: Ints  # what the chosen items add up to
    reach: IntMatrix  # what the candidates can do to it; rules.py has the columns

    # Working space for the bounds. dolls.py and colouring.py each say what they keep there.
    first_scratch: Floats
    second_scratch: Floats
    kinds: Indices
