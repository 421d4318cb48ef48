"""File formats. registry.py reads and writes through the other modules."""
