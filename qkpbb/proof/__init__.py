"""Proof files. A second search, which knows the answer, writes steps that the checker can follow.

checker.py      stands alone, and is all that has to be trusted
verify.py       hands it an instance, and words what it finds
attempt.py      what `solve` does for a proof
search.py       the second search, over the checker's own nodes
certifier.py    runs the bounds on such a node, and keeps what the checker accepts
view.py         such a node as the bounds see it
ranges.py       steps that narrow the ranges of rows
multipliers.py  the bounds' multipliers as the checker's terms
writing.py      the file
"""
