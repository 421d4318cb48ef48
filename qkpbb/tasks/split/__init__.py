"""Split items into teams, on top of `solve`. Start at splitting.py.

setting.py      the teams and their rules, and what counting shows of them
local_search.py a good split at once
master.py       the LP over teams, whose prices give the bound; pricing.py finds its teams
covering.py     the proof: a branching search over all teams that a better split could use
"""
