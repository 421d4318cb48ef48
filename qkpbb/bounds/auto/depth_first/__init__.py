"""A compiled depth-first search, for nodes where few items can be chosen.

model.py has a node as the search sees it, kernel.py the search and its two bounds, search.py one run of it,
and bound.py turns runs into forecasts and evaluations.
"""
