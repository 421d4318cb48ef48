"""Tell a file's format from its content."""

import re

from qkpbb.errors import UnknownFormatError
from qkpbb.formats import lines, lp, sheet, tables
from qkpbb.formats.source import Source

_HEAD = 2**22
_MPS_SECTIONS = re.compile(
    r"^[ \t]*ROWS[ \t]*\n(?:.*\n){0,1000}?[ \t]*[NLGE][ \t]+\S", re.MULTILINE | re.IGNORECASE
)


def detect_format(source: Source) -> str:
    text = source.text
    if not text or text.isspace():
        raise UnknownFormatError("the file is empty", line=1)
    head = text[:_HEAD]
    if re.match(r'\s*\{\s*(?:["}]|$)', head) or '"weights":' in head:
        return "json"
    header = lines.find_header(head.split("\n", 1000)[:1000], lines.STANDARD_HEADER, lines.EDGE_HEADER)
    table = sheet.find_header(
        head[: head.find("\n", 200_000)] if len(head) > 200_000 else head, tables.WEIGHT
    )
    model = _model_format(re.sub(r"\A(?:[\\*].*\n)+", "", text)[:200_000])
    if model:
        return model
    if table and (header is None or _is_table(head, table[1], header[0])):
        return "matrix"
    if header:
        return "standard" if header[1] is lines.STANDARD_HEADER else "edges"
    if sheet.find_header(head[:200_000], tables.PROFIT):
        raise UnknownFormatError(
            "the table has no column 'weight'; a table of pairs goes after --pairs", line=1
        )
    if head.lstrip().startswith("{"):
        return "json"
    raise UnknownFormatError(
        "cannot tell the format: found no item count, no column 'weight', and no LP or MPS section",
        line=1,
    )


def _model_format(head: str) -> str | None:
    if _MPS_SECTIONS.search(head):
        return "mps"
    text = re.sub(r"\\.*", "", head)
    first = lp.SECTION.search(text)
    if first and first.lastgroup in ("max", "min"):
        following = text[first.end() :]
        # A title may start with "Max" too, but an objective or a further section does not follow it.
        if lp.SECTION.search(following) or re.match(r"\s*\n\s*(?:\w+:|\S+ \S+ [+-] )", following):
            return "lp"
    return None


def _is_table(head: str, header_line: int, count_index: int) -> bool:
    """Both a count and a header row were found: either may be a title."""
    rows = [row for row in head.split("\n", 1000)[:1000][max(header_line, count_index + 1) :] if row.strip()]
    return (
        bool(rows)
        and header_line - 1 <= count_index + 2
        and re.search(r"[^\d\s.,+-]|,.*,", rows[0]) is not None
    )
