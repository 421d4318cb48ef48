"""Read the rules that flags, and the files that they name, add to a problem.

flags.py         goes through the flags, and is the way in
ranges.py        the numbers in a flag, such as 3, 2:5 or cost<=40
columns.py       --limit and --group, which read a column of the items' table
lists.py         --conflicts and --requires: what each row of names means
name_rows.py     finds those rows in a file: its sheet, its titles, and the items in each cell
name_columns.py  tells the columns of names from those of remarks
thresholds.py    --conflicts-above and --conflicts-below, which read a number for each pair

A *conflict* allows at most one of its items. A *prerequisite* lets one item be chosen only with another.
A *quota* limits how many items of a group are chosen.
"""
