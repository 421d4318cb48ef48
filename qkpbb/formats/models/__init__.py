"""Models for general solvers. model.py turns their variables and rows into a problem."""
