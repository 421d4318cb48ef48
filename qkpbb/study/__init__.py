"""Compare bounds on a set of problems. `qkpbb study` is its public face."""
