"""What each budget buys: the best profit against the capacity, or against another limit.

The best profit is a step function of the limit. A run at one limit gives a choice that uses some amount of
it, and that choice is the best for every limit in between. So the next run is just below that amount, and the
whole curve takes about one run for each step.

trace.py        `frontier` itself
varied.py       the limit that is varied
stretches.py    the range of levels, and its parts
tracer.py       the turns that the stretches take, here or in workers
sweep.py        the runs of one stretch
findings.py     from the samples to the curve
steps.py        `Curve` and `Step`, and their table
output.py       the curve as CSV and as JSON

Terms:
    level     The limit's value. A lower limit is negated, so that a higher level always allows more.
    grain     Every sum of the limit's amounts is a multiple of this.
    sample    What the run at one level has found.
    stretch   The levels between two ends, which are solved from the top down.
    sampled   Of a curve: only single levels are solved, and not every step between them.
"""
