"""The problem: as users build it, and as the solver sees it.

    maximise     constant + sum of p_i x_i + sum over i < j of q_ij x_i x_j
    subject to   weights . x <= capacity,   low_r <= amounts_r . x <= high_r for each rule r,   x in {0, 1}^n

The p_i are the *item profits*, and the q_ij the *pair profits*. Costs to be minimised are held negated. An
item has a *number*, which is its position, and may have a *name*, which is text. A *label* is what a user's
dict, series or frame calls it. Weights and a rule's coefficients are *amounts*. They are exact, and the
search counts them in whole *units*.

The folder has three jobs. In reading order:

1. What users build

    instance.py            `Instance`, the public face of a problem
    rules.py               `Rule`; conflicts.py and groups.py make many at once
    blanks.py              words such as "none", which stand for no label
    survey.py              a roster's wishes.py and its columns to balance.py, as profits
    points.py              pair profits that are distances; metrics.py checks them, and distances.py measures
    generator.py           random problems
    description.py         a problem in words
    limits.py              how large a problem may be

2. Converting Python's containers, without mixing up labels and positions

    argument_types.py      what the public functions take
    containers.py          lists, dicts, arrays, series and frames, as `Values` and `Frame`
    roster.py              matching those to the items; labels.py finds items by name
    profits.py             checking a matrix of profits
    squares.py             finding that matrix in a frame or a dict; pivots.py knows pivot tables
    pair_rows.py           pairs as rows, a frame or a dict; pair_ends.py finds their items, for files too
    pair_lists.py          profits from a list of pairs, or from a networkx graph
    linear_constraints.py  rules from SciPy's `LinearConstraint`, and back
    titles.py              the titles of columns that are understood; axes.py has those of coordinates

3. The solver's view

    exact.py               `ExactForm`: the whole problem, which values and checks solutions
    weights.py             exact amounts
    rule_table.py          all rules, exactly
    recognition.py         which rules are counts and capacities
    subproblem.py          `Subproblem`: what is left at a node, and the dominance rule
    rows.py                a subproblem's rules, in units
    reductions.py          fixing items without a bound
    normal_form.py         other forms of a subproblem, with the same values
    graph.py               adjacency lists for kernels

Files with kernels compile when they are imported, so an `Instance` of a matrix imports none of them.
"""
