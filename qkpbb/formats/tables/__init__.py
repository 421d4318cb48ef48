"""What the cells of a grid mean. docs/formats.md states the same for users.

A table is first detected, and then read:

1. A `Table` is cut from the grid, and each of its columns gets a `Profile`.
2. The rules in detection/ turn the profiles and the flags into a *layout*, which says what each column holds,
   or into a `Doubt`. They tell the user nothing, and refuse only a table that is too large.
3. A reader takes the layout and reads the numbers. A doubt becomes an error that says how to settle it.

The guessing is complete. A new habit of writing tables gets a flag, and a message that names it.

In reading order:

    reading.py      the three steps, for one table, two tables or a workbook
    layouts.py      what detection gives and readers take; doubt.py is what it gives otherwise
    table.py        a header and its rows; trimming.py finds them among captions and footnotes
    profiles.py     what one column holds
    triangles.py    squares that were saved in part, filled up before detection
    detection/      the rules

The readers:

    items.py        a row for each item
    matrix.py       a row and a column for each item; it also writes that
    bare.py         a square of numbers alone
    edges.py        pairs without a table of items
    pairs.py        pairs beside a table of items
    weights.py      the file of --weights

What they share:

    amounts.py      the numbers in columns; units.py knows their units
    totals.py       rows that sum up the others, which only their numbers can show
    words.py        words that tell what a row or a column is
"""
