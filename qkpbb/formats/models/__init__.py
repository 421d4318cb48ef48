"""Read and write the models of general solvers: LP, MPS, QPLIB and OPB.

A reader fills in a `Model`, which has variables, constraints and an objective, as the file states them.
If the variables are binary and the constraints linear, the model then becomes a problem. Its variables are
the items, one constraint may be the capacity, and the others are rules.

model.py          the `Model`, with its variables, constraints and terms
tokens.py         bounds, amounts and limits, as solvers write them
reformulation.py  takes out the continuous variables that modelling tools add
conversion.py     turns a model into a problem
writing.py        the rows and names that all writers share
lp.py             the LP format, whose expressions lp_scanner.py takes apart
mps.py            the MPS format, whose lines of data mps_sections.py reads
qplib.py          the format of QPLIB
opb.py            the pseudo-Boolean format, which is only read

A *bound* holds a variable, and a *limit* holds a constraint's sum. A *range* is a constraint with two limits.
An *amount* is a coefficient of a constraint, and is exact. A *cost* is one of the objective, and is a double.
"""
