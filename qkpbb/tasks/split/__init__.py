"""Split items into teams. A pair earns only within a team, and the capacity and the rules hold for each.

A local search finds good splits, and column generation bounds all splits and proves the best. The two know
nothing of each other. Both report to one `SplitState`, and splitting.py lets them take turns.

splitting.py    `split` itself
problem.py      the teams to be filled, and what is wrong with a split
loads.py        what each team weighs, and uses of each rule
counting.py     what needs no search: the first bound, and reasons why there is no split
state.py        the incumbent and the best bound
local/          the local search
columns/        column generation, and the proof that builds on its duals
outcome.py      from the last state to the `Split` of result.py

Terms:
    kind    Teams with the same capacity are of one kind, and can change places.
    work    Effort is counted, and not timed, so that a run repeats exactly.
"""
