"""The bound by column generation, and the proof. The rest of the folder uses only `bound.ColumnBound`.

A split is a set partitioning of the items, with a column for each feasible team T. Give each item i a dual
y_i, which must be at least 0 if items may stay out. A team's *priced profit* is profit(T) - y(T). If B_k is
the highest priced profit of a team of kind k, and there are m_k such teams, then no split is worth more than

    L(y) = sum_i y_i + sum_k m_k * B_k

This Lagrangian bound holds for any duals, so the LP solver need not be believed. A team's *reduced cost* is
B_k less its priced profit, and that of an item which stays out is y_i. Every split is worth L(y) less the sum
of its reduced costs. So a better split than the incumbent uses only teams with reduced costs within the gap.

bound.py            the two phases, one after the other
work.py             the count of their work, which a node limit holds
generation.py       the first phase, which finds good duals
master.py           its restricted master: the LP over the teams that are known
pricing.py          the best teams at given duals, and L(y)
enumeration.py      the second phase, which lists all teams within the gap
partitioning.py     its search for the best split among the listed teams
"""
