"""`auto`. bound.py chooses among the methods of methods.py and finishers.py."""
