"""`bc`. Start at bound.py."""
