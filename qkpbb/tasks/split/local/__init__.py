"""The local search for a good split. The rest of the folder uses only `restarts.LocalSearch`.

restarts.py     when the search runs, and for how long
annealing.py    one run of simulated annealing: where it starts, and its tuned numbers
model.py        the problem as arrays
moves.py        the kernel that makes the moves

Terms:
    row     The weight, or a rule: a sum over a team's items that must lie in a range.
    place   A team, or the place of the items that stay out. That comes last, and has no profits or limits.
    visit   One item's turn to find a move.
    look    A pause between visits, in which the temperature and the penalties change.
"""
