"""Good solutions, early. Start at schedule.py."""
