"""Methods that propose multipliers. Nothing here is trusted, so nothing here needs a margin for rounding.

In reading order:

    interior.py    the interior-point method, for small nodes
    lowrank.py     the low-rank method, for the rest
    terms.py       the objective as that method sees it
    gradient.py    the gradient of its augmented Lagrangian
    unrolled.py    that gradient's innermost loops for the cuts
    descent.py     L-BFGS
    threaded.py    the same, with the gradient shared among threads
    rounds.py      how long the cuts' multipliers are improved, and when a certificate is tried

Terms of the low-rank method:

    vectors, V        a unit vector v_i for each sign, as the rows of a matrix; X = VV'
    rank              the length of those vectors
    descent           some steps of L-BFGS, with all multipliers held
    round             a descent, and then an update of the multipliers
    penalty           the weight of a constraint's squared violation, and the step size of its multiplier
    preconditioner    for each vector, an estimate of the curvature that it meets
    accuracy          the share of the gap to within which the bound must be known
    scale             the unit of profit in which the method works, in single precision
"""
