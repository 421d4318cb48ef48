"""Graphs as they are published: plain edge lists with any labels, DIMACS and Matrix Market.

Every node weighs 1, and an edge earns 1 unless a third column says otherwise.
"""

import re

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.numbers import is_number, parse_count, parse_profit, with_decimal_points
from qkpbb.formats.parsed import Parsed, unless_numbered, without_mirrors
from qkpbb.formats.source import Source
from qkpbb.formats.tables.pairs import ENDS
from qkpbb.formats.tables.sheet import guess_delimiter, name_in, rows_of, title_key
from qkpbb.problem import limits

_Row = tuple[int, list[str]]
DIMACS_HEADER = re.compile(r"^[ \t]*p[ \t]+[a-z]+[ \t]+(\d{1,18})[ \t]+(\d{1,18})\s*?$", re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*[#%].*|[ \t]+(?:\{\})?$", re.MULTILINE)  # networkx ends an edge with {}
_TITLES = (
    *ENDS,
    ("u", "v"),
    ("item", "requires"),
    ("item", "needs"),
    ("node1", "node2"),
    ("src", "dst"),
    ("id1", "id2"),
    ("fromnodeid", "tonodeid"),
)


def read(source: Source) -> Parsed:
    if header := DIMACS_HEADER.search(source.text):
        return _read_dimacs(source, int(header[1]), int(header[2]))
    rows = edge_rows(source.text)
    if rows and (source.text.startswith("%%MatrixMarket") or _states_sizes(rows)):
        (line, sizes), *rows = rows
        n, m = (parse_count(word, line, "a size") for word in (sizes[0], sizes[-1]))
        limits.check_size(n, m, line)
        _check_count(rows, m)
        start = 0 if any("0" in words[:2] for _, words in rows) else 1
        return _graph(source, rows, [str(node) for node in range(start, start + n)])
    labels = list(dict.fromkeys(label for _, words in rows for label in words[:2]))
    if all(re.fullmatch(r"[0-9]{1,30}", label) for label in labels):
        labels.sort(key=int)
    return _graph(source, rows, labels)


def edge_rows(text: str) -> list[_Row]:
    """The lines that are no comments and no titles, in words."""
    text = _COMMENT.sub("", text)
    rows = []
    for line, cells in rows_of(text, guess_delimiter(text)):
        if words := [name_in(cell) for cell in cells if cell.strip()]:
            rows.append((line, words))
    return rows[1:] if rows and _is_header(rows[0][1], [words for _, words in rows[1:100]]) else rows


def has_node_titles(words: list[str]) -> bool:
    return tuple(map(title_key, words[:2])) in _TITLES


def _is_header(first: list[str], others: list[list[str]]) -> bool:
    if any(map(is_number, first)) or not others:
        return False
    is_node = any(label in words[:2] for words in others for label in first[:2])
    return (has_node_titles(first) and not is_node) or all(
        is_number(words[-1].replace(",", "")) for words in others
    )


def _states_sizes(rows: list[_Row]) -> bool:
    """A first line `n m`, above m edges with profits."""
    return (
        rows[0][1][1:] == [str(len(rows) - 1)]
        and all(len(words) == 3 for _, words in rows[1:])
        and len(rows) > 1
    )


def _read_dimacs(source: Source, n: int, m: int) -> Parsed:
    limits.check_size(n, m)
    rows = []
    for line, text in enumerate(source.text.split("\n"), 1):
        kind, *words = text.split() or ["c"]
        if kind in ("e", "a"):
            rows.append((line, words))
        elif kind == "n":
            raise InputError("the nodes have values; give these as a table of items, with --pairs", line=line)
        elif kind[0] not in "cp#%" and rows:
            raise InputError("expected an edge, such as 'e 1 2'", line=line)
    if 2 * len(rows) != m:  # some files count each edge from both ends
        _check_count(rows, m)
    return _graph(source, rows, [str(node) for node in range(1, n + 1)])


def _check_count(rows: list[_Row], stated: int) -> None:
    if len(rows) < stated:
        cause = f"the file is truncated: it has {len(rows)} of {stated} edges"
        raise InputError(cause, line=rows[-1][0] if rows else 1)


def _graph(source: Source, rows: list[_Row], labels: list[str]) -> Parsed:
    limits.check_size(len(labels), len(rows) // 2)
    numbers, width = {label: k for k, label in enumerate(labels)}, len(rows[0][1]) if rows else 2
    for line, words in rows:
        if len(words) != width or not 2 <= width <= 3:
            expected = "two nodes and a profit" if width > 2 else "two nodes"
            raise InputError(f"expected {expected}, found {len(words)} words", line=line)
        if words[0] not in numbers or words[1] not in numbers:
            raise InputError(f"a node is not among the {len(labels)} that the file states", line=line)
    first, second = (np.array([numbers[words[k]] for _, words in rows], np.int64) for k in (0, 1))
    lines = np.array([line for line, _ in rows], np.int64)
    if width == 3:
        texts = "\n".join(" ".join(words[2].split()) for _, words in rows)
        texts = with_decimal_points(texts, source.options.decimal, False, lines.tolist())
        profits = np.array(list(map(parse_profit, texts.split("\n"), lines.tolist())))
    else:
        kept = np.sort(np.unique(first * len(labels) + second, return_index=True)[1])
        kept = kept[first[kept] != second[kept]]
        if len(kept) < len(rows):
            source.note("loops and repeated edges are ignored")
        first, second, lines, profits = first[kept], second[kept], lines[kept], np.ones(len(kept))
    matrix = without_mirrors(source, first, second, profits, lines.tolist(), labels)
    return Parsed(matrix, [1] * len(labels), names=unless_numbered(labels), is_graph=True)
