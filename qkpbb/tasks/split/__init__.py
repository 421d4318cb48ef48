"""Split items into teams. A pair earns only within a team, and the capacity and the rules hold for each.

A local search finds good splits, CPA bounds all splits, and column generation tightens that bound and proves
the best. They know nothing of each other. All report to one `SplitState`, and search.py lets them take turns.

splitting.py      `split` itself
problem.py        the teams to be filled, and what is wrong with a split
loads.py          what each team weighs, and uses of each rule
placements.py     a user's start, and the items that are to be kept in their teams
keeping.py        those items as a table has them, and why they allow no split
team_count.py     the fewest teams, where only their size is given
presolve.py       the smaller problem that is searched
state.py          the incumbent and the best bound
search.py         whose turn it is
counting.py       what needs no search: the first bound, and reasons why there is no split
local/            the local search
balance_bound.py  what a roster's balance must cost
mean_bound.py     the paper's bound, for all teams at once; mean_relaxation.py takes its steps
columns/          column generation, and the proof that builds on its duals
clash.py          the rules that clash, if there is no split
outcome.py        from the last state to the `Split` of result.py

Terms:
    pin     An item may be pinned to a team. It must then be in that one.
    kind    Teams with the same capacity and no pins are of one kind, and can change places.
    work    Effort is counted, and not timed, so that a run repeats exactly.
"""
