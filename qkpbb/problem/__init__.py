"""The problem: its checks, its exact form, its subproblems and their reductions."""
