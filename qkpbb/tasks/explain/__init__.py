"""Other choices than the best, each the answer to the problem with one more rule."""
