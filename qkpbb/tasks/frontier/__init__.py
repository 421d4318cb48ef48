"""The best profit against the capacity, or against another limit. Start at trace.py."""
