"""A study's report: report.html, and beside it each table as Markdown and LaTeX and each figure as PDF.

To add a column, add a `ReportColumn` to its table's list. To add a table or a figure, write a function that
returns it, and name that in `tables_of` or `plots_of`. The page and the files beside it follow.

In reading order:

    page.py             the page, and the files beside it
    tables.py           which tables there are, and those of problems, repeats and runs
    summary.py          the tables that sum up each variant's trees
    comparison.py       each variant against the baseline: tests, verdicts and their figure
    root_tables.py      the tables of a study of root bounds
    legend.py           the table that says what each variant is
    columns.py          how a table is made of columns, and the columns that several share
    groups.py           problems by size and density
    ranking.py          the note on root gaps that are in an unexpected order
    cells.py            averages, and how numbers are written in a cell
    figures.py          which figures there are
    tree_figures.py     the figures of a study of trees
    root_figures.py     the figures of a study of root bounds
    charts.py           performance profiles and marks for runs, which benchmarks draw too
    axes.py             what all figures share: looks, panels, logarithmic axes and legends
"""
