"""The bound `auto`: at each node, the methods that cost least.

No one bound is best on all problems, or even at all nodes of one tree. So each method says whether it suits
a node and what it would cost. The quick methods run first. If they leave the node open, one finisher runs.
Costs are counted work and not time, so a run without a time limit repeats exactly.

The choice, in reading order:

    bound.py      `AutoBound`, which takes a node through the methods
    node.py       the node as the methods see it, and the two kinds of method
    methods.py    the quick methods: when each suits a node, and what it costs
    finishers.py  the same for the two finishers
    forms.py      reformulations of a node that are better for the methods

The methods themselves, each of which can be read alone:

    counts.py     a bound for each number of items
    planes.py     upper planes
    knapsack/     dynamic programming, where there are few pairs
    depth_first/  a compiled depth-first search, where few items can be chosen
    sdp/          a semidefinite relaxation
    ../bc/        minimum cuts

Terms:

    quick method  a cheap bound, which may prune the node or fix so many items that it is bounded again
    finisher      a method that can solve the node, alone or with a tree below it
    count         the number of free items that a solution takes
    entries       the nonzeros of the pair matrix, which are two for each pair
    degree        the entries per item, which is the mean number of an item's partners

Each method returns an `Evaluation`. Besides a bound, that may say:

    handed_over     the solutions that the method has found
    partial_search  a part of the node that it has searched, with `others_value` as a bound on the solutions
                    there that it does not hand over
    is_provisional  that the node should be bounded again as soon as anything is fixed
    is_enumerated   that it has searched the whole node. This is for reports, and closes nothing.
"""
