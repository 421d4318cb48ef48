"""Read points, from a table with a row for each, an array, or a file of TSPLIB. Each pair earns its distance.

reading.py  chooses the reader, and reads an array
flags.py    what --points, --metric and --distance-factor say
table.py    reads a table, with the points' names, weights and profits
header.py   finds its titles, or that it has none
columns.py  finds its coordinates, and tells them from ids
vectors.py  reads a column with a whole vector in each cell
tsplib.py   reads a file of TSPLIB

An *id* is a column of numbers that only tells the rows apart. A frame's *index* holds its row labels.
"""
