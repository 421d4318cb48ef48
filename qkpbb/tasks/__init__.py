"""What stands on `search.run`. A task has one `Budget`, and gives each of its runs a share of it.

frontier/       the best profit against the capacity, or against another limit
split/          the best split of the items into teams
explain/        what it costs to force each item the other way
many_runs.py    what curves and explanations share
differing.py    several good choices that differ from each other
repair.py       the nearest choice that fits, for a start that does not
stored_start.py the start for each capacity, from a file of solutions
batch.py        several files, of which a bad one does not stop the rest
survey_text.py  the wishes and the balance of a roster's answer, in words
check.py        whether a stored solution or split fits, and is what its file claims
diagnosis/      which rules clash, and notes on answers that are probably not what was meant
proof/          a proof that can be checked in exact arithmetic, and its checker
"""
