"""From multipliers to what is proven: a bound, fixings, or a small node's best solution."""
