"""The six items of tests/helpers.py, in each format as someone else would write it."""

STANDARD = "trees\n6\n10 21 0 30 6 3\n0 35 0 17 0\n0 0 0 19\n0 28 0\n0 13\n0\n\n0\n12\n4 6 3 7 5 2\n"
EDGES = """6 10 int
0 0 10.000
1 1 21
3 3 30
4 4 6
5 5 3
0 2 35
4 0 17
2 4 28
1 5 19
3 5 13
4 6 3 7 5 2
12
"""
MATRIX = """item,weight,oak,elm,ash,yew,fir,box
oak,4,10,0,17.5,0,8.5,0
elm,6,0,21,0,0,0,9.5
ash,3,17.5,0,0,0,14,0
yew,7,0,0,0,30,0,6.5
fir,5,8.5,0,14,0,6,0
box,2,0,9.5,0,6.5,0,3
"""
ITEMS = "item,weight,profit\noak,4,10\nelm,6,21\nash,3,0\nyew,7,30\nfir,5,6\nbox,2,3\n"
PAIRS = "first,second,profit\noak,ash,35\nfir,oak,17\nash,fir,28\nelm,box,19\nyew,box,13\n"
JSON = """{"capacity": 12, "names": ["oak", "elm", "ash", "yew", "fir", "box"],
"weights": [4, 6, 3, 7, 5, 2], "item_profits": [10, 21, 0, 30, 6, 3],
"pairs": [[0, 2, 35], ["fir", "oak", 17], [2, 4, 28], [1, 5, 19], [3, 5, 13]]}
"""
LP = """\\ trees
MAXIMIZE
 gain: 10 oak + 21elm + 0 ash + 30 yew + 3 fir + 3 box + [ 70 oak * ash + 34 fir*oak + 6 fir ^2
   + 56 ash * fir + 38 elm * box + 26 yew * box ]/2
Subject To
 room: 4 oak + 6 elm + 3 ash + 7 yew + 5 fir + 2 box <= 12
Bounds
 0 <= box <= 1
Binaries
 oak elm ash yew fir
Generals
 box
End
"""
MPS = """NAME trees
OBJSENSE MAX
ROWS
 N gain
 L room
COLUMNS
 M 'MARKER' 'INTORG'
 oak gain 10 room 4
 elm gain 21 room 6
 ash room 3
 yew gain 30 room 7
 fir gain 3 room 5
 M 'MARKER' 'INTEND'
 box gain 3 room 2
RHS
 rhs room 12
BOUNDS
 UP b oak 1
 BV b box
QUADOBJ
 oak ash 35
 oak fir 17
 fir fir 6
 ash fir 28
 elm box 19
 yew box 13
ENDATA
"""
SINGLE_FILES = {"standard": STANDARD, "edges": EDGES, "matrix": MATRIX, "json": JSON, "lp": LP, "mps": MPS}
