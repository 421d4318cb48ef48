"""The rules that flags, and the files that they name, add to a problem."""
