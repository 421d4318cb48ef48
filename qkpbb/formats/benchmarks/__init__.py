"""The layouts in which benchmark problems and graphs are published.

Most are rows of numbers under a *header*, which is a line with the problem's sizes. An *edge* is a line
`i j profit`. In all of them n is the number of items.

In reading order:

    lines.py             step through such a file, and name the line of any fault
    standard.py          Billionnet and Soutif's layout: a triangle of profits, the capacity and the weights
    edges.py             the edge list: edges, the weights and several capacities
    triples.py           MDPLIB's and OR-Library's layouts: edges, and no weights
    graphs.py            files that say what they are: DIMACS, .qubo and Matrix Market
    networkx_files.py    GraphML, GML and networkx's edge lists
"""
