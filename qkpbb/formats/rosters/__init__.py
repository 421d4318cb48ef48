"""Read what the flags say of a *roster*, which is a table with a row for each person.

reading.py   adds all of it to a problem
columns.py   finds the columns that a flag names, and reads --together
wishes.py    --wishes: each row's wishes; cells.py finds the names in one cell
balance.py   --balance: a column as numbers or as categories

problem/survey.py turns wishes and balanced columns into profits.
"""
