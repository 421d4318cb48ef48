"""Node bounds. protocol.py says what one is, and names.py builds one from its name."""
