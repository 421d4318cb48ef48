"""`lp` and `cpaK`. Start at bound.py."""
