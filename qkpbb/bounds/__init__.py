"""Bounds: how much the solutions of a node can be worth at most.

The bounds that the paper of Costa, Fampa and Lubke compares have a folder each:

    cpa/   `cpaK`, the paper's cutting-plane algorithm, and `lp`, the LP that it starts from
    bc/    `bc`, the LP of Billionnet and Calmels, solved by minimum cuts
    hrw/   `hrw`, the SDP of Helmberg, Rendl and Weismantel

The default bound is not from the paper:

    auto/  `auto`, which picks the cheapest methods at each node. The methods that only it uses are there too,
           and so is its SDP, which can be chosen alone as `sdp`.

The files beside these folders are common to all bounds. In reading order:

    protocol.py    `Bound`, the one method that the search calls
    evaluation.py  `Evaluation`, which that method returns
    registry.py    the table that turns a name such as `cpa5` into a bound. A new bound gets a row there.
    variant.py     a name with options, such as `cpa5+cut_age=5`
    context.py     what a bound may know of its run: threads, memory and so on
    fixing.py      how hard a bound tries to fix items
    dense_rows.py  a node's limits and rules as dense rows, for the relaxations
    checker.py     `check_bound`, which tests any bound against brute force

Terms:

    rule        a linear constraint besides the capacity
    cutoff      the value that a solution must reach to be of use. A bound below it prunes the node.
    warm start  what a bound leaves at a node for the node's descendants
    work        a bound's own count of its effort, in roughly nanoseconds. Unlike time, it repeats exactly.

docs/bounds.md has the formulas of all relaxations.
"""
