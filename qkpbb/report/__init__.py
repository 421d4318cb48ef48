"""Answers for people: tables, pictures and explanations. Names from users stay text in each.

An *answer* is a `Result`, a `Choice` or a `Split`. Inside qkpbb all values are profits; here those of a
problem that minimises are shown as costs again. Each public `plot_` function draws into a user's axes, and
the `save_` function beside it writes the file that a command asks for.

In reading order:

    answers.py          which items an answer has, once it is sure to belong to the problem
    item_table.py       a row for each item; table_file.py writes it as CSV or as a workbook
    explanation.py      why an item is in the answer or not
    drawing.py          what all pictures share; labels.py keeps their labels apart
    answer_plot.py      the picture of an answer, by choice_plot.py, points_plot.py or split_plot.py
    survey_plot.py      a roster's teams, with their wishes, sums and mixes
    progress_plot.py    a run's bound and incumbent against time
    curve_plot.py       what `frontier` found; curve_items_plot.py adds the items along it
    tree_plot.py        a search tree
"""
