"""Read and write problems, and the answers to them. docs/formats.md describes the formats.

Reading has four steps. A path is loaded as a `Source`, which is text, bytes or a frame. Its format is
detected. That format's *reader* turns the source into a `Parsed`: the problem as the file states it. From
that, an `Instance` is built for each capacity.

A file that is misread gives a false optimum, so nothing unclear is decided in silence. The reader either
stops and names the flag that would settle the doubt, or makes a *guess* and tells the user in a *note*.
The `Account` of a reading keeps both.

In reading order:

    reading.py        `read`, and the four steps
    options.py        what a user can say about a file
    column_lists.py   the lists of columns in --wishes and --balance
    source.py         from a path to a `Source`, through unpacking.py and decoding.py
    account.py        the record of a reading; summary.py puts it into words
    detect.py         which format a file has
    readers.py        the table of readers, and the options that each takes
    parsed.py         what readers give, and what writers take from a problem
    numbers.py        numbers as text; decimal_marks.py knows the customs of commas and points
    sides.py          pairs that are given both as (i, j) and as (j, i)
    writing.py        `write`, and the table of writers

The formats of problems:

    benchmarks/       the layouts of published problems, and graphs
    sheets/           from CSV, workbooks and frames to grids of cells
    tables/           what the cells of a grid mean
    points/           coordinates
    models/           LP, MPS, QPLIB and OPB
    rules/            the rules that flags ask for
    rosters/          the wishes, households and marks in a list of people
    arrays.py         NumPy's and MATLAB's files
    json_form.py      our own format; json_writing.py writes it, and json_text.py parses any JSON

Other files:

    solution.py       stored solutions and splits; answer_table.py reads those that are tables
    tree_file.py      a recorded search tree
    output_paths.py   the names of output files
    folders.py        the problem files in a folder
"""
