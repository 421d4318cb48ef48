"""From text, workbooks and frames to one kind of grid. What its cells mean is the business of tables/.

A *grid* is a list of rows of cells, and a *cell* is a text. In a workbook or a frame the cells are *typed*:
they are known to be numbers or not. In delimited text they are not.

In reading order:

    grid.py         the grid, and the types of its cells
    opening.py      the grids of any source
    delimited.py    text with commas, semicolons, tabs, bars or spaces between its cells
    comments.py     which lines of such text are comments
    workbook.py     from a workbook's sheets to grids
    cells.py        a sheet as a workbook stores it, which xlsx.py and ods.py read
"""
