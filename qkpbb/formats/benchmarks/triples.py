"""Two published layouts that have edges `i j profit` and no weights.

MDPLIB's, for maximum diversity, has `n m` and then every pair. Exactly m items are chosen.

OR-Library's bqp, for unconstrained problems, has the number of problems, and for each `n m` and m edges. They
are one side of a symmetric matrix Q, with items from 1, and the objective is x'Qx.
"""

import re

from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.formats.benchmarks.edges import read_edges
from qkpbb.formats.benchmarks.lines import EDGE_HEADER, STANDARD_HEADER, Lines
from qkpbb.formats.numbers import parse_count
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.rules import Rule

_EDGE = r"[ \t]*\d+[ \t]+\d+[ \t]+\S+[ \t]*(?:\n|$)"
_SIZES = r"[ \t]*(?P<n>\d{1,9})[ \t]+(?P<m>\d{1,9})[ \t]*\n\s*"
_MDPLIB_START = re.compile(rf"\s*{_SIZES}{_EDGE}")
_BQP_START = re.compile(rf"\s*\d{{1,4}}[ \t]*\n\s*{_SIZES}{_EDGE}")


def layout_of(text: str) -> str | None:
    """Return "bqp" or "mdplib", if the text has that layout."""
    if _is_bqp(text):
        return "bqp"
    if _is_mdplib(text):
        return "mdplib"
    return None


def _is_bqp(text: str) -> bool:
    """Tell whether a text starts with a count, two sizes and an edge."""
    start = _BQP_START.match(text)
    if start is None:
        return False

    # A lower triangle also starts with rows of 1, 2 and 3 numbers, but goes on with 4.
    fourth_row = text[start.end() : start.end() + 1000].partition("\n")[0]
    return len(fourth_row.split()) != 4


def _is_mdplib(text: str) -> bool:
    """Tell whether a text has two sizes, then an edge for every pair, and nothing else."""
    start = _MDPLIB_START.match(text)
    if start is None:
        return False

    n = int(start["n"])
    m = int(start["m"])
    pair_count = n * (n - 1) // 2
    if m > n or m == pair_count:  # then m counts the edges, as in other layouts
        return False
    if len(text.split()) != 2 + 3 * pair_count:
        return False
    last_row = text.rstrip().rpartition("\n")[2]
    return len(last_row.split()) == 3


def read_mdplib(source: Source) -> Parsed:
    """Read a problem in MDPLIB's layout. Its items run from 0 or from 1."""
    lines = Lines(source, EDGE_HEADER, "the numbers of items and of those to choose")
    n, count = lines.sizes("the header")
    limits.check_dense(n, lines.number)

    edges = read_edges(source, lines, n * (n - 1) // 2)
    first_item = 1 if (edges.ends > 0).all() else 0
    profits = edges.matrix(n, first_item)
    lines.expect_end()

    if source.options.count:
        source.note(f"--count stands in for the file's {count} items")
        return Parsed(profits, weights=None)
    return Parsed(profits, weights=None, rules=[Rule.count(count)])


def read_bqp(source: Source) -> Parsed:
    """Read one problem of a file in OR-Library's layout. The others are checked too."""
    lines = Lines(source, STANDARD_HEADER, "the number of problems")
    count = parse_count(lines.take("the header").strip(), lines.number, "the number of problems")

    wanted = source.options.problem
    if wanted is None and count == 1:
        wanted = 1
    if wanted is None or not 1 <= wanted <= count:
        raise InputError(f"the file has {count} problems; choose one with --problem, from 1 to {count}")

    for number in range(1, count + 1):
        n, m = lines.sizes(f"the sizes of problem {number}")
        limits.check_size(n, m - n, lines.number)  # up to n of the edges are no pairs
        one_side = read_edges(source, lines, m).matrix(n, first_item=1)
        if number == wanted:
            profits = one_side + sparse.triu(one_side, 1)
    lines.expect_end()
    return Parsed(profits, weights=None)
