"""How numbers, names and tables are written. It knows nothing of problems.

Names come from users' files. Whatever is written here keeps them as text: they cannot steer a terminal,
nor become tags or formulas.

In reading order:

    words.py        numbers, names and lists within a line
    table.py        the one table, as aligned text, Markdown, LaTeX and HTML
    facts.py        labelled lines, such as a result's summary, as text and HTML
    escaping.py     how text stays text in each of those languages
"""
