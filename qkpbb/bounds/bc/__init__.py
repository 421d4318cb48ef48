"""The bound `bc`: the linear relaxation of Billionnet and Calmels (1996), solved by minimum cuts.

With item profits p, pair profits q, weights w and the capacity c, the relaxation is

    maximise    sum_i p_i x_i + sum_{i<j} q_ij X_ij
    subject to  w . x <= c,   0 <= x_i <= 1,
                0 <= X_ij <= x_i,   X_ij <= x_j,   x_i + x_j <= 1 + X_ij.

No LP solver is needed. Once the capacity has a multiplier, what remains is a minimum cut.

In reading order:

    bound.py             `MinCutBound`, which takes a node through the files below
    lagrangian.py        the bound for one multiplier of the capacity, and the search for the best one
    flow.py              the maximum flow that splits the pairs' profits
    mirror.py            an equivalent problem without negative pairs
    rule_multipliers.py  subgradient steps on the multipliers of the rules

Terms:

    share         the part of a pair's profit that is credited to one of its two items
    reduced cost  an item's profit and shares, less its weight times the multiplier of the capacity
"""
