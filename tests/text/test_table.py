"""The one table and labelled facts, in each way of writing them."""

import re

from qkpbb.text.facts import facts_html, facts_text, under_one_label
from qkpbb.text.table import TextTable

PRICES = TextTable(
    header=["Name", "Price"],
    rows=[["<a>|b", "7"], ["$c\n_", "1200"]],
    title="Prices",
    note="In 100%.",
)


def cells_in(page):
    """Return the content of each cell, row by row."""
    return [re.findall(r"<t[hd].*?>(.*?)</t[hd]>", row) for row in re.findall(r"<tr>.*</tr>", page)]


def test_text_is_aligned():
    assert PRICES.text().splitlines() == ["Name   Price", "<a>|b      7", "$c _    1200"]


def test_words_in_the_last_column_get_no_padding():
    table = TextTable(header=["n", "items"], rows=[["10", "a"]], flush_left=[1])
    assert table.text().splitlines() == [" n  items", "10  a"]


def test_markdown_escapes_cells():
    assert PRICES.markdown().splitlines() == [
        "| Name | Price |",
        "| --- | ---: |",
        r"| &lt;a&gt;\|b | 7 |",
        r"| \$c \_ | 1200 |",
        "",
        "Prices. In 100%.",
    ]


def test_latex_escapes_cells_and_the_caption():
    lines = PRICES.latex().splitlines()
    assert r"\caption{Prices. In 100\%.}" in lines
    assert r"\begin{tabular}{lr}" in lines
    assert r"\$c \_ & 1200 \\" in lines


def test_html_escapes_cells_and_a_notebook_gets_no_formula():
    assert cells_in(PRICES.html()) == [["Name", "Price"], ["&lt;a&gt;|b", "7"], ["$c _", "1200"]]
    assert cells_in(PRICES.notebook_html())[2] == ["<span>$</span>c _", "1200"]


def test_a_notebook_shows_the_ends_of_a_long_table():
    table = TextTable(header=["n"], rows=[[str(n)] for n in range(100)])
    shown = [cell for (cell,) in cells_in(table.notebook_html())]
    assert shown == ["n", *map(str, range(10)), "...", *map(str, range(90, 100))]


def test_facts_without_a_label_of_their_own_belong_to_the_one_above():
    facts = [*under_one_label("limits", ["a", "b"]), ("  2", "c"), ("note", "d"), ("note", "e")]
    assert facts_text(facts[:3]).splitlines() == ["limits       a", "             b", "  2          c"]
    assert cells_in(facts_html(facts)) == [["limits", "a<br>b<br>2: c"], ["note", "d<br>e"]]
