"""`sdp`, the semidefinite bound.

Write a choice in signs: s_i = 2 x_i - 1 for the n free items, and a last entry s_n = 1. The objective is
then offset + s'Cs. The relaxation replaces ss' by a matrix X:

    maximise    offset + <C, X>
    subject to  X_ii = 1,   X positive semidefinite
                b' X b <= r^2   for each slab
                the cuts, if any

A solver finds multipliers for these constraints. It is not trusted: certificate/ proves a bound from any
multipliers, with margins for rounding. So a poor solver can make the bound weak, but never false.

In reading order:

    model.py        the objective in signs, and the limits as slabs
    certificate/    from multipliers to a bound, to fixings, or to a small node's best solutions
    solvers/        an interior-point method for small nodes, and a low-rank method for the rest
    cuts/           McCormick inequalities for sparse nodes, and hypermetric cuts for dense ones
    moments.py      what X says about where to branch
    bound.py        picks the solver and the cuts for each node

Terms:

    slab            a range low <= a . x <= high, written as |b . s| <= r
    y, g            the multipliers of X_ii = 1, and those of the slabs
    estimate        what a solver believes the bound to be; it proves nothing
    certificate     a concave quadratic that lies above the value of every solution
    peak            that quadratic's maximum, which is the bound
    cutoff          the value that a solution must reach to matter; minus infinity while none is known
    gap             the distance from the bound or the estimate to the cutoff
    done            a node is done if it is closed, or if so much is fixed that it should be bounded afresh
    wide            a node is wide if it has so many items that branching hardly lowers its bound
"""
