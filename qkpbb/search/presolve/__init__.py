"""What happens to a problem before the tree gets it: a list of steps, each of which keeps an optimum.

root.py         the first subproblem; products.py takes out the items that are products of others
steps.py        which steps a run takes, and in what order
points/         from many points to a core, without the matrix of their distances
conflicts.py    huge penalties become conflicts
shrink.py       fixing items by a bound, again and again; probing.py tries harder
"""
