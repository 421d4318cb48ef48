"""The bound `hrw`: the semidefinite relaxation of Helmberg, Rendl and Weismantel, solved by SCS.

With item profits p, pair profits q, weights w and the capacity c, the relaxation is

    maximise    sum_i p_i x_i + sum_{i<j} q_ij X_ij
    subject to  sum_j w_j X_ij <= c x_i   for each item i,
                X_ii = x_i,   and   Y = [[1, x'], [x, X]] is positive semidefinite.

The rows are the capacity times each x_i. Rules are multiplied in the same way.

In reading order:

    bound.py        `HrwBound`: batches of SCS's iterations, each followed by a certificate
    products.py     the rows: each limit times each item
    scs_model.py    the dual problem as SCS wants it, and the way to and from its variables
    scs_process.py  the process in which SCS runs

Terms:

    signs        a choice written as s_i = 2 x_i - 1, with a last entry s_n = 1, as in the bound `sdp`
    slack        the vector a for which a limit reads a . s >= 0
    product      the inequality (s_i + s_n)(a . s) >= 0
    certificate  a Cholesky factorisation that proves a bound from approximate multipliers, as in `sdp`
    peak         that bound: the certified maximum of the Lagrangian over all signs
"""
