"""Write and check proof files. docs/proofs.md specifies them.

A second search, which knows the answer, writes steps that a checker can follow in exact arithmetic. It is
kept apart from the engine's search, and works on the checker's own nodes. The bounds only suggest its steps.

In reading order:

checker.py      stands alone, and is all that has to be trusted
verify.py       hands it an instance, and words what it finds
attempt.py      what `solve` does for a proof
steps.py        the types of the header and the steps
search.py       the second search
ranges.py       steps that narrow the ranges of rows
view.py         a node as the bounds see it
certifier.py    runs the bounds on a node, and keeps what the checker accepts
multipliers.py  the bounds' multipliers as the checker's terms
penalties.py    huge penalties, which the bounds see as conflicts
writing.py      the file

The *target* is the least value that would refute the claim. A *factor* is a linear function that no choice of
a node makes negative: a *literal*, x_i or 1 - x_i, or the slack on one *side* of a row. A *fact* says that a
factor is at least some integer. A *term* is a product of factors times a multiplier. Terms come in *tables*.
"""
