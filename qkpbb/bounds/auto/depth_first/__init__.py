"""A compiled depth-first search, for nodes at which few items can be chosen.

At level l of the search, l items are chosen, and a list holds the candidates that can still join them. The
children take the candidates from the last to the first, and each keeps only the earlier candidates. So each
candidate needs a bound on the solutions in which it is the last. Either of two methods gives these bounds:
Russian dolls, where the count is small, or colouring, where many pairs are in conflict.

In reading order:

    model.py      the node as the search sees it, and the margins for rounding
    stack.py      the task of a run, and the arrays that hold its state
    kernel.py     the search itself
    rules.py      how it keeps to the rules
    dolls.py      the bound by Russian dolls, and their table
    colouring.py  the bound by colouring
    run.py        one run of the kernel, which can be stopped and taken up again
    bound.py      `NodeSearch`, which turns runs into forecasts of work, and into an evaluation

Terms:

    gain    what a candidate would add: its own profit, and its pairs with the chosen items
    target  the cutoff less the node's constant. It rises as solutions are found.
    doll    the first i items of a fixed order. Each doll contains all smaller ones.
    probe   a random walk from the root to a leaf. Knuth's method estimates the tree's size from a few.
"""
