"""Proof files. A second search, which knows the answer, writes steps that the checker can follow.

checker.py      stands alone, and is all that has to be trusted
verify.py       hands it an instance, and words what it finds
attempt.py      what `solve` does for a proof
search.py       the second search, over the checker's own nodes
ranges.py       steps that narrow the ranges of rows
certifier.py    runs the bounds on a node, and keeps what the checker accepts
view.py         a node as the bounds see it
penalties.py    huge penalties, which they see as conflicts
multipliers.py  the bounds' multipliers as the checker's terms
writing.py      the file
"""
