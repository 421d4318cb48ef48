"""From multipliers to what is proven: a bound, fixings, or a small node's best solutions.

In reading order:

    cholesky.py       checks multipliers by a factorisation, and probes all items with it
    enumeration.py    searches the sign vectors that a certificate still allows
    prover.py         gathers what these two find out about a node

Terms:

    H           minus half the Hessian of the certificate's quadratic
    centre      the point at which that quadratic has its peak
    loss        how far it lies below its peak at a point s: (s - centre)' H (s - centre)
    shift       a number that is added to all of y, and so to the diagonal of H
"""
