"""Dynamic programming, which solves a node with few pairs or none exactly.

It works on an expanding core, after Pisinger's minknap (1997). Take a multiplier m for the capacity. The
base solution has the items without pairs whose profit per weight is above m. The others, which have pairs,
fall into small components, and each combination of their choices gives a first state. Then the items without
pairs are flipped in turn, those with a ratio nearest to m first, and each flip doubles the states.

A state is dropped if another is no heavier and earns as much, or if its bound is below the cutoff:

    profit + (c - weight) * (the best ratio among the items still to be added)      if it fits,
    profit - (weight - c) * (the worst ratio among the items still to be dropped)   if it does not.

In reading order:

    bound.py       `KnapsackBound`: the first states, the turns, and the way back to the solution
    components.py  the components of the pairs, with all their choices
    states.py      the list of states, and the kernel that merges flips into it

Terms:

    state       a choice of items, of which only the weight and the profit matter
    flip        to add an item that the base solution lacks, or to drop one that it has
    block       a run of turns whose flips a state records as the bits of one integer
    overweight  a state's weight less the capacity, which is 0 or negative if it fits
"""
