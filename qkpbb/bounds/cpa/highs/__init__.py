"""The parts of CPA's simplex engine, which solves its LPs with HiGHS.

In reading order:

    model.py       the columns and the rows of a node's LP
    rows.py        the sparse form in which rows are kept
    node_lp.py     the LP in HiGHS: adding rows, solving, and dropping slack rows
    safe_bound.py  from HiGHS's duals to a bound and to fixings
    warm_start.py  what children inherit

Terms:

    z          the LP's variables: x, and then X_ij for each listed pair
    base rows  the capacity and its products, which every LP has
"""
