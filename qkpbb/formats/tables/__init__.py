"""What a grid's cells mean. docs/formats.md has the rules, and reading.py is where to start."""
