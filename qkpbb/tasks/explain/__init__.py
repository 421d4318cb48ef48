"""Other choices than the best, each the answer to the problem with one more rule.

`solve` calls some of these, so it is passed to them.
"""
