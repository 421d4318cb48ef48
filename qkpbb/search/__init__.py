"""The branch-and-bound. It knows bounds only through `qkpbb.bounds.protocol`."""
