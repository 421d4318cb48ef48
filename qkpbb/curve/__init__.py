"""The best profit against the capacity. Start at trace.py."""
