"""Compare variants on a set of problems. `qkpbb study` and `qkpbb.compare` run one; see docs/studies.md.

A *variant* is a bound with options, and its *label* spells it, as in cpa5+branching=strong. Its *name* is
that label, or a short name that the user gave it. Stored files and reports call the name a "bound". A *run*
solves one problem with one variant, in one order of the items and with one seed. The runs of a variant on a
problem are its *repeats*. All runs on a problem get the same *start*, a good solution, so that the bounds are
compared and not their luck. A study lives in a folder, and may be continued: each time is a *sitting*.

In reading order:

    compare.py      `qkpbb.compare`
    runner.py       a sitting from start to end
    variants.py     names, labels and grids
    settings.py     what all runs share, and what a label makes of that
    sources.py      the code of users' plug-ins: its fingerprint, and how it reaches a run
    problems.py     the problems to study
    starts.py       the start for each problem
    record.py       the outcome of a run, and of the whole study
    order.py        what a run's process is told, and how it answers
    isolation.py    has that process started, and watches it
    warm.py         the process from which it is forked, and how it ends
    measure.py      what it does; machine.py tells it about memory and hardware
    permutation.py  a problem with its items in another order
    integrals.py    primal and dual integrals
    paired.py       whether a variant differs from the baseline
    store.py        the study's folder
    report/         tables, figures and report.html
    parameters.py   tuned numbers

To keep another figure about each run, give `Run` a field and fill it in measure.py. `_later_columns` in
store.py says what it is in older studies. report/__init__.py says how to show it.
"""
