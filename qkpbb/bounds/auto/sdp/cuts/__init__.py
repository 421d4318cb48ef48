"""Inequalities that strengthen the relaxation. Each kind comes with an objective for the low-rank method.

In reading order:

    mccormick.py      the McCormick inequalities of the pairs, and their objective; for sparse nodes
    hypermetric.py    triangle, pentagonal and larger cuts; for dense nodes
    separation.py     finds the hypermetric cuts that X violates
    objective.py      the objective that keeps those cuts, from round to round and down the tree

Terms:

    literal     a sign or its negative, as a number: 2 i for s_i, and 2 i + 1 for -s_i
    family      all hypermetric cuts of one size
    equation    a triangle that a rule makes hold with equality; its multiplier may be negative
    active      a cut is active if its multiplier is not 0, and idle otherwise
"""
