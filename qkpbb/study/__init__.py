"""Compare bounds on a set of problems. `qkpbb study` is its public face, and docs/studies.md its manual.

A *variant* is a bound with options, and its *label* spells it, as in cpa5+branching=strong. Stored files and
reports call a label a "bound". A *run* solves one problem with one variant and one seed. All runs on a
problem get the same *start*, a good solution, so that the bounds are compared and not their luck. A study
lives in a folder, and may be continued: each time that it is run is a *sitting*.

In reading order:

    runner.py       a sitting from start to end
    settings.py     what all runs share, and what a label makes of that
    problems.py     the problems to study
    starts.py       the start for each problem
    record.py       the outcome of a run, and of the whole study
    order.py        what a run's process is told, and how it answers
    isolation.py    starts that process and watches it
    measure.py      what that process does; machine.py tells it about memory and hardware
    store.py        the study's folder
    report/         tables, figures and report.html
    parameters.py   tuned numbers

To keep another figure about each run, give `Run` a field and fill it in measure.py. `_later_columns` in
store.py says what it is in older studies. report/__init__.py says how to show it.
"""
