"""The command line: a module for each command."""

from qkpbb.cli.program import main, run

__all__ = ["main", "run"]
