"""`hrw`. Start at bound.py."""
