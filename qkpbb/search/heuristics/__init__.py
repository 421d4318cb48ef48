"""Heuristics: they find good solutions early, so that the bounds can prune and fix.

They prove nothing. Each solution goes to the incumbent, which checks it, so a fault here can cost time but
cannot make an answer wrong.

A *choice* x is a mask over a subproblem's free items, and to *flip* an item is to add or drop it. An item's
*gain* is what it earns in x, or would earn if it were added: g = p + Qx. A heuristic's *credit* is the work
that it may still do. It earns credit as a share of the bounds' counted work, so a run repeats exactly.

The heuristics work on `with_rules_in_view(normal_form(sub))`. That has the subproblem's items and gives its
solutions the same values, but is better scaled, and has the limits on the count among its rules.

In reading order:

    schedule.py         when each heuristic runs

Those that use no random numbers, and no annealer:

    greedy.py           make any choice fit the capacity, and fill it up
    swaps.py            the best choices that are one swap away, and the local search that follows them
    neighbours.py       offer a solution, and those around it if several are wanted
    own.py              a user's heuristic

Simulated annealing:

    annealing.py        its runs; moves.py is the kernel, and penalty_model.py the problem as that sees it
    polishing.py        short runs on the few items that a rounded point leaves in doubt
    long_runs.py        long runs on all items; credit.py says how much work they get
    recombination.py    between long runs: anneal what two good solutions differ in
    tabu.py             between long runs: tabu search, where few items are chosen out of many
"""
