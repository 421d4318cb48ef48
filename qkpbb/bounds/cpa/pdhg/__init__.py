"""The parts of CPA's first-order engine: the primal-dual hybrid gradient method (PDHG).

In reading order:

    model.py       the node's LP as dense matrices
    steps.py       the Lagrangian, and the kernel that takes steps on it
    step_sizes.py  how long those steps are
    cut_pool.py    the cuts, with their multipliers
    lanczos.py     new cuts, from approximate eigenvectors
    safe_bound.py  from the multipliers to a bound and to fixings
    shares.py      the kernels for that, which split each pair's profit between its items
    warm_start.py  where the steps start, and what children inherit

Terms:

    iterate        Y, and the multipliers of all rows but the cuts
    products       the multipliers of a linear row, and of its products with each x_i
    complements    the multipliers of its products with each 1 - x_i, which only ranges have
    padded         with columns of zeros, up to a whole number of vector registers
    gradient term  what the cuts and the linear rows add to the profits, in the Lagrangian
    residual       a pair's profit plus its gradient term
    share          the part of a residual that is credited to one item of the pair
    reduced cost   an item's profit plus its gradient term and its shares
"""
