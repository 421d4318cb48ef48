"""The engine: one branch-and-bound, on which every task stands.

A run has three inputs: a problem, `Settings` that say how to search, and a `Budget` that says when to stop.
Presolve shrinks the problem to its *core*, the items that it cannot fix. The tree then splits the core into
*nodes*, and prunes each whose bound is below the *cutoff*: the least value that would beat the *incumbent*,
the best solution so far. *Work* is effort that is counted and not timed, in roughly nanoseconds. Methods
get their turns by work, so that a run repeats exactly.

A problem's *rules* are its linear constraints besides the capacity. A node's *point* is the fractional x of
its relaxation. A problem *of points* is another matter: its items have coordinates, and its pair profits are
their distances.

In reading order:

    run.py          a run from start to end
    settings.py     how to search
    budget.py       when to stop
    assembly.py     the parts of a run, put together from the settings
    presolve/       the steps before the tree
    tree.py         the loop of the branch-and-bound
    evaluator.py    what happens at one node: bound it, collect solutions, fix items
    branching.py    how a node is split; trials.py makes the children, and bounds some on trial
    selection.py    which node comes next
    heuristics/     greedy and local search
    state.py        all that a run has found out: incumbent.py, open_nodes.py, node.py and queues.py
    outcome.py      from that state to a `Result`
    events.py       what the search tells others: listeners.py, log.py and checkpoint.py listen
    parallel.py     sharing the tree among threads or processes; worker.py is their side
"""
