"""Inequalities that strengthen the relaxation, each family as an objective for the low-rank method."""
