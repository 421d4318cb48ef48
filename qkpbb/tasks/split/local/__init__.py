"""The local search for a good split. The rest of the folder uses only `restarts.LocalSearch`.

restarts.py     when the search runs, and for how long
annealing.py    one run of simulated annealing
"""
