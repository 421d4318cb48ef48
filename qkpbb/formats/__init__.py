"""File formats, a module for each. Start at reading.py and writing.py."""
