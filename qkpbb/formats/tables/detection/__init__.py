"""The rules that tell a table's layout, from the profiles of its columns and from the user's flags.

Each gives a layout or a `Doubt`. None writes a note, and a doubt becomes an error only in the readers.
The one thing that is refused here is a table that is too large to read.

In reading order:

    alone.py        the ordered rules for a table that comes by itself
    items.py        the header of a table of items, and its columns of weights and profits
    names.py        its column of names
    matrix.py       whether a table of items also has a column for each
    squares.py      whether a table by itself is a square, and has labels
    numeric_labels.py   whether a square's first row and column only number the items
    first_row.py    whether a list of pairs starts with titles
    edges.py        whether rows are pairs, and in which columns
    lookalikes.py   tables that look like pairs, and are something else
    pairs.py        the table of pairs beside a table of items
    sheets.py       which sheet of a workbook holds what

The titles that are understood are in problem/titles.py. problem/pair_ends.py has the rules that frames share.
"""
