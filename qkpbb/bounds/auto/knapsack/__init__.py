"""Dynamic programming, for nodes with few pairs or none. Start at bound.py."""
