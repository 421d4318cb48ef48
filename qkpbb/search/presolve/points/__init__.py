"""Choose among points without the matrix of their distances.

quotas.py has the rules that this can take, tangent.py the bound, and core.py what is left for the search.
greedy.py has a first choice, and exactness.py decides whether whole distances are solved exactly.
"""
