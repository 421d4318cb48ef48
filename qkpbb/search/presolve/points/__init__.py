"""The step of presolve that chooses among points without the matrix of their distances.

A choice x earns p'x + x'Dx / 2, with the points' *own* profits p and their distances D. If the rules only
count points, they are *quotas*, and the *tangent bound* applies. It fixes most points, and the rest become
the *core* of the usual search. While that is large, other searches try to shrink it, or to finish without it.

In reading order:

    plan.py             whether a problem can do without its matrix
    exactness.py        whether whole distances are solved exactly
    quotas.py           the rules that only count, and the best choice under them for linear values
    recognition.py      from a problem's rules to quotas
    tangent.py          the tangent bound
    descent.py          the loop that lowers a tangent
    step.py             the whole step, from all points to a core
    choices.py          the first choices; greedy.py has one of them
    counts.py           a tangent for each count, and the points that those fix
    core.py             the subproblem of the points that are not fixed
    nodes.py            the one tree that all searches on points form
    side_trees.py       the usual search on some of the points, for a while
    regions.py          a search that branches on how many points a region holds; region_splits.py says how
    race.py             the turns of the regions and the usual search
"""
