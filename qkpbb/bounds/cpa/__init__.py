"""The bounds `cpaK` and `lp`: the cutting-plane algorithm (CPA) of Costa, Fampa and Lubke (2015).

A new variable X_ij stands for x_i x_j, and Y = [[1, x'], [x, X]] has x on its diagonal too. With item profits
p, pair profits q, weights w and the capacity c, the paper's LP-tilde is

    maximise    sum_i p_i x_i + sum_{i<j} q_ij X_ij
    subject to  w . x <= c                       the capacity
                sum_j w_j X_ij <= c x_i          its product with each x_i
                X_ij <= x_i,   X_ij <= x_j       the upper McCormick inequalities
                0 <= x_i <= 1,   X_ij >= 0.

A negative pair also gets the lower McCormick inequality X_ij >= x_i + x_j - 1, and rules are further rows.

Every solution has Y = (1, x)(1, x)', and so satisfies the cut v'Yv >= 0 for any vector v. If the LP's Y has a
negative eigenvalue, it breaks the cut of that eigenvector. `cpaK` adds up to K such cuts in each round, and
so moves from the LP towards a semidefinite programme. `lp` adds none.

All these rows are linear in Y, so a mean of several solutions' matrices satisfies them too. That is how
tasks/split/ bounds all teams at once, with the steps of pdhg/ and other limits on x.

In reading order:

    bound.py        the cutting-plane loop on one node, and when it ends
    engine.py       what the loop asks of an LP engine
    separation.py   from Y to cuts
    first_order.py  the default engine, which takes a few cheap steps in each round; its parts are in pdhg/
    simplex.py      the paper's engine, which solves the LP in each round; its parts are in highs/
    options.py      what a user may choose
    parameters.py   every tuned number

Terms:

    moments       the matrix Y. Its row and column 0 belong to the constant, so item i is at i + 1
    cut           a vector v, which stands for v'Yv >= 0. Several cuts are the rows of a matrix
    round         one separation, and the work on the LP that follows it
    safe bound    a bound that is rebuilt from multipliers, with a margin for rounding. Any multipliers
                  that are not negative give one, so no solver is trusted
    warm start    what a node's children inherit: its cuts, and its point and multipliers or its basis
    ranges        rows beyond the paper's, for the node's limits on the item count and its least weight,
                  the products of all rows with 1 - x_i, and the lower McCormick inequality of every pair
    in a tree     with a cutoff above minus infinity. Without one, the bound is wanted for its own sake
"""
