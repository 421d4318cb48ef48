"""No guess without evidence: each habit gives the problem, or an error or a note that names the doubt."""

import io
import json
import re
import shlex
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.io import mmwrite

import qkpbb
from tests.formats.herbs import (
    ITEMS,
    LINKS,
    MATRIX,
    NAMES,
    OWN,
    PAIRS,
    WEIGHTS,
    P,
    assert_herbs,
    numbered,
    ods,
    rule_names,
    text,
    with_column,
)

UPPER = np.triu(P, 1)
BOTH = UPPER + UPPER.T
IDS = [105, 112, 230, 231, 404, 517]
TAGS = ["#" + name for name in NAMES[:4]] + NAMES[4:]


def links(names=NAMES, form=lambda profit: profit):
    return [[names[i], names[j], form(profit)] for i, j, profit in LINKS]


def labelled(matrix, corner="", names=NAMES):
    return [[corner, *names], *([name, *row] for name, row in zip(names, matrix, strict=True))]


def retitled(rows, *titles):
    return [list(titles), *rows[1:]]


def with_cells(rows, column, form):
    return [
        rows[0],
        *([form(cell) if k == column else cell for k, cell in enumerate(row)] for row in rows[1:]),
    ]


def graph():
    made = nx.Graph()
    made.add_nodes_from(NAMES)
    made.add_weighted_edges_from(links())
    return made


def written(write, value):
    write(stream := io.BytesIO(), value)
    return stream.getvalue()


def assert_links(instance):
    """The same pairs, under any names."""
    assert instance.n == 6 and not instance.item_profits.any()
    assert sorted(instance.pair_profits.sum(axis=1)) == sorted(BOTH.sum(axis=1))


ALONE = {
    "hashtags": ([PAIRS[0], *links(TAGS)], {}),
    "hashtags without titles": (links(TAGS), {}),
    "an edge in a comment": (text([*links(), ["#sage", "dill", 50]]), {}),
    "the number first": ([["mails", "user1", "user2"], *([p, i + 1, j + 1] for i, j, p in LINKS)], {}),
    "foreign titles": ([["Nutzen", "Kraut", "Nachbar"], *(row[::-1] for row in links())], {}),
    "numbers under unknown titles": ([["herb", "neighbour", "value"], *links(IDS)], {}),
    "ids with a point": ([PAIRS[0], *([i + 1, f"{j + 1}.0", p] for i, j, p in LINKS)], {}),
    "a weight on each edge": ([["a", "b", "weight"], *links()], {}),
    "a named column": (
        with_column(retitled(PAIRS, "ID1", "ID2", "kinship"), "markers", range(500, 507), 2),
        {"profit_column": "kinship"},
    ),
    "columns by place": ([row[::-1] for row in links(IDS)], {"first_column": "2", "second_column": "3"}),
    "a total": ([*PAIRS, ["Summe", "", 34]], {"totals": "skip"}),
    "counted edges": (text([[6, 7], *links(range(1, 7))], " "), {}),
    "networkx's edge list": ("\n".join(nx.generate_edgelist(graph())), {}),
    "GraphML": ("\n".join(nx.generate_graphml(graph())), {}),
    "GML": ("\n".join(nx.generate_gml(graph())), {}),
    "a dense Matrix Market file": (written(mmwrite, UPPER), {}),
    "a QUBO": (text([["c", "herbs"], ["p", "qubo", 0, 6, 0, 7], *links(range(6))], " "), {}),
    "a size above a square": (text([[6], *UPPER], " "), {}),
    "a ragged triangle": (text([row[: k + 1] for k, row in enumerate(BOTH)], " "), {}),
    "one without its diagonal": (text([[6], *(row[k + 1 :] for k, row in enumerate(BOTH[:-1]))], " "), {}),
    "PHYLIP": ("    6\n" + text(labelled(BOTH)[1:], " "), {"pairs_once": True}),
    "PHYLIP's triangle": ("6\n" + text([row[:k] for k, row in enumerate(labelled(BOTH))][1:], " "), {}),
    "a trimmed triangle": ([row[:1] + row[2:] for row in labelled(UPPER, "x")[:-1]], {}),
    "labels around a 0": (labelled(BOTH, 0, IDS), {"first_row": "titles", "pairs_once": True}),
}


@pytest.mark.parametrize("habit", ALONE)
def test_pairs_that_come_alone(read, habit):
    content, options = ALONE[habit]
    assert_links(read(content, count=3, **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            with_column([["herb", "yield"], *zip(NAMES, OWN, strict=True)], "bed", ["east", "west"] * 3, 1),
            "--profit-column yield",
        ),
        (text(zip(range(1, 7), WEIGHTS, OWN, strict=True), " "), "put titles such as item"),
        ([["herb", "bed", "score"], *zip(range(1, 7), [1, 2, 1, 3, 2, 3], OWN, strict=True)], "edges"),
        ([["herb", "neighbour", "value"], *links(IDS), [IDS[0], IDS[0], 4]], "--first-column herb"),
        (text([[6, 14], *zip(OWN, WEIGHTS, strict=True)], " "), "linear knapsack"),
        ([*PAIRS, ["Grand total", "all", 34]], "--totals skip"),
        ([["Freund", "Bekannter"], *(row[:2] for row in links())], "--first-row titles or --first-row data"),
        (with_column([row[:2] for row in PAIRS], "year", range(2001, 2008)), "--ignore-column year"),
        ("# vartype=SPIN\n0 0 1\n0 1 -2\n", "spins"),
        (labelled(BOTH, 0, IDS), "--first-row titles"),
        ([*links(), ["#fennel", "rue", 3]], "--comments keep or --comments skip"),
        ("7\n4 5\n6 7 8\n9 1 2 3\n5 5 5 5 4\n", "diagonal"),
        (
            [["herb", "follows", "value"], *zip(NAMES, NAMES[1:] + NAMES[:1], OWN, strict=True)],
            "--first-column herb",
        ),
        (
            ods(
                a=[ITEMS[0], ["sage", '<t:table-cell o:value-type="time"><x:p>3.30</x:p></t:table-cell>', 4]]
            ),
            "a time",
        ),
    ],
)
def test_a_table_alone_without_evidence(read, content, message):
    with pytest.raises(qkpbb.InputError, match=message):
        read(content, count=3)


def test_items_with_a_group_are_no_graph(read):
    rows = with_column([["name", "value"], *zip(NAMES, OWN, strict=True)], "bed", ["east", "west"] * 3, 1)
    assert_herbs(read(rows, count=3), np.diag(OWN))


def test_numbers_of_unnamed_items_are_no_graph_if_a_rule_names_them(read):
    rows = [["height", "spread", "value"], *links(range(1, 7))]
    assert read(rows, limits="height=5").n == len(LINKS)


def test_a_budget_by_any_name_is_not_chosen_under_a_rule(read):
    rows = [*ITEMS, ["Plafond", 14, ""]]
    assert read(rows, PAIRS, capacity=14).n == 7  # it earns nothing, and so does no harm
    with pytest.raises(qkpbb.InputError, match="--totals skip"):
        read(rows, PAIRS, count=3, minimize=True)


def test_amounts_that_double_are_no_total(read):
    assert read([ITEMS[0], *([name, 2**k, 2**k] for k, name in enumerate(NAMES))], capacity=40).n == 6


def test_coordinates_are_never_suggested_as_profits(read):
    with pytest.raises(qkpbb.InputError) as caught:
        read("name,lat,lon\nmill,51.5,7.25\ndam,50.75,6.5\nwell,52.0,8.5\n", count=2)
    assert "column lat" not in str(caught.value) and "column lon" not in str(caught.value)


def test_edges_without_profits_under_their_count(read):
    edges = [[i + 1, j + 1] for i, j, _ in LINKS]
    assert read(text([[6, 7], *edges], " "), capacity=3).pair_profits.nnz == 14
    assert read(text([[6, 7], *edges], " "), capacity=3, first_row="data").n == 7


def test_a_graph_with_weights(read, save):
    nodes = graph()
    for name, weight, own in ITEMS[1:]:
        nodes.add_node(name, weight=weight, profit=own)
    assert_herbs(read("\n".join(nx.generate_graphml(nodes)), capacity=14))
    weights = [row[:2] for row in ITEMS]
    assert_herbs(read(PAIRS, weights=save(weights), capacity=14), UPPER)
    assert read(PAIRS, weights=save([*weights, ["fennel", 1]]), capacity=14).n == 7
    with pytest.raises(qkpbb.InputError, match="name beside it"):
        read(PAIRS, weights=save([[weight] for weight in WEIGHTS]), capacity=14)


def margins(matrix):
    framed = np.pad(matrix, (0, 1))
    framed[-1] = framed.sum(axis=0)
    framed[:, -1] = framed.sum(axis=1)
    return [["Sum of profit", "Column Labels"], *labelled(framed, "Row Labels", [*NAMES, "Grand Total"])]


LAKHS = {5: "5,00,000", 2: "2,00,000", 7: "7,00,000", 3: "3,00,000", 4: "4,00,000", 6: "6,00,000"}
TWO_TABLES = {
    "numbers as names": (
        [["plot", "cost", "value"], *zip(IDS, WEIGHTS, OWN, strict=True)],
        [PAIRS[0], *links(IDS)],
    ),
    "the number first": (
        [["id", "cost", "value"], *zip(range(6), WEIGHTS, OWN, strict=True)],
        [["bond", "herb_a", "herb_b"], *([p, i, j] for i, j, p in LINKS)],
    ),
    "plurals": (retitled(ITEMS, "Herb", "Costs", "Values"), PAIRS),
    "German": (retitled(ITEMS, "Kraut", "Gewicht in kg", "Wert"), retitled(PAIRS, "von", "nach", "Wert")),
    "units in titles": (retitled(ITEMS, "herb", "Weight [t]", "value_eur"), PAIRS),
    "NA in a triangle": (ITEMS, labelled(np.where(np.tri(6, k=-1), BOTH.astype(str), "NA"))),
    "a ragged triangle": (ITEMS, [row[: k or None] for k, row in enumerate(labelled(BOTH))]),
    "a pivot table": (ITEMS, margins(BOTH)),
    "a stacked frame": (ITEMS, pd.DataFrame(BOTH, NAMES, NAMES).stack().reset_index().to_csv(index=False)),
    "a diagonal in single precision": (
        ITEMS,
        labelled(BOTH + np.diag([20, 19.999998, 20, 20, 20.000002, 20])),
    ),
    "Gephi": (
        ITEMS,
        [
            ["Source", "Target", "Type", "Id", "Label", "Weight"],
            *([a, b, "Undirected", k, "", p] for k, (a, b, p) in enumerate(links())),
        ],
    ),
    "unticked boxes": ([*with_column(ITEMS, "Take?", ["FALSE"] * 6), *[["", "", "", "FALSE"]] * 4], PAIRS),
    "a bare square": (ITEMS, BOTH.tolist()),
    "headings": ([ITEMS[0], ["Sunny", "", ""], *ITEMS[1:4], ["Shady", "", ""], *ITEMS[4:]], PAIRS),
    "titles again": ([*ITEMS[:4], *ITEMS[:1], *ITEMS[4:]], [*PAIRS[:3], *PAIRS[:1], *PAIRS[3:]]),
    "own profits among the pairs": (
        [row[:2] for row in ITEMS],
        [*PAIRS, *zip(NAMES, NAMES, OWN, strict=True)],
    ),
    "accounts": (ITEMS, with_cells(PAIRS, 2, lambda p: f" ${p}.00 " if p > 0 else f" $({-p}.00)")),
    "dashes": (ITEMS, with_cells(PAIRS, 2, lambda p: str(p).replace("-", "\u2013"))),
    "a budget below": ([*ITEMS, [], ["Budget", 14, ""]], PAIRS),
    "years above": ([ITEMS[0], ["Season", 2025, 2025], *ITEMS[1:]], PAIRS),
    "a rounded total": ([*ITEMS, ["Garden total", 28, 60]], [*PAIRS, ["Total", "", 34]]),
    "a rounded total by any name": ([*ITEMS, ["Whole garden", 28, 60]], PAIRS),
    "Parquet": (pd.DataFrame(ITEMS[1:], columns=ITEMS[0]).set_index("item").to_parquet(), PAIRS),
}


@pytest.mark.parametrize("habit", TWO_TABLES)
def test_two_tables(read, habit):
    assert_herbs(read(*TWO_TABLES[habit], capacity=14, totals="skip"))


@pytest.mark.parametrize(
    "habit", [each for each in TWO_TABLES if re.search("pivot|budget|years|total", each)]
)
def test_rows_that_are_no_items_wait_for_a_flag(read, habit):
    with pytest.raises(qkpbb.InputError, match="--totals skip"):
        read(*TWO_TABLES[habit], count=3)


@pytest.mark.parametrize("habit", [*ALONE, *(f"two: {name}" for name in TWO_TABLES)])
def test_inspect_prints_flags_that_repeat_its_reading(run, save, habit):
    if habit in ALONE:
        content, options = ALONE[habit]
        words = [
            f"--{name.replace('_', '-')}" + f"={value}" * (value is not True)
            for name, value in options.items()
        ]
    else:
        content, pairs = TWO_TABLES[habit.removeprefix("two: ")]
        words = ["--pairs", save(pairs), "--totals", "skip"]
    path = save(content)
    *_, flags = run("inspect", path, "--count", 3, *words)[1].splitlines()
    assert flags.startswith("flags") and "--format" in flags
    again = run("convert", path, "-", "--to", "json", *shlex.split(flags)[1:])
    assert again[:2] == run("convert", path, "-", "--to", "json", "--count", 3, *words)[:2] and not again[0]


def test_units_and_marks(read, run, save):
    lakhs = read(with_cells(ITEMS, 1, lambda weight: f"Rs {LAKHS[weight]}"), PAIRS, capacity="Rs 14,00,000")
    assert (lakhs.capacity, lakhs.weights[0]) == (1_400_000, 500_000)
    dollars = save(with_cells(ITEMS, 1, "${}.00".format)), "--pairs", save(PAIRS)
    assert json.loads(run("solve", *dollars, "--capacity", "$14", "--json")[1])["capacity"] == 14
    assert "file's unit" in run("solve", *dollars, "--capacity", "14 kg")[2]
    with pytest.raises(qkpbb.InputError, match="write 14000 or"):
        read(text(with_cells(ITEMS, 1, "{}.000,00 €".format), ";"), PAIRS, capacity="14.000")
    with pytest.raises(qkpbb.InputError, match="differ in unit"):
        read(
            retitled(ITEMS, "item", "cost", "value ($M)"),
            retitled(PAIRS, "from", "to", "value ($K)"),
            capacity=14,
        )
    mixed = pd.DataFrame({"item": ["a", "b"], "weight": [Decimal("1.600"), "1,5"], "profit": [1, 2]})
    assert qkpbb.read(mixed, capacity=2).weights.tolist() == [1.6, 1.5]


@pytest.mark.parametrize(
    ("items", "pairs", "options", "note"),
    [
        (with_cells(ITEMS, 1, "${}K".format), PAIRS, {"capacity": 14000}, "'$K', so all items fit"),
        (
            retitled(ITEMS, "item", "cost", "value (h)"),
            retitled(PAIRS, "from", "to", "value (min)"),
            {"capacity": 14},
            "as if in one unit",
        ),
        (ITEMS, retitled(PAIRS, "from", "to", "Strafe"), {"capacity": 14}, "if that is a loss"),
        (with_column(ITEMS, "bed", ["a", "a", "N/A"] * 2), PAIRS, {"groups": "bed=:1"}, "for no group"),
        (
            with_column(ITEMS, "use", ["tea", "tea; oil", "oil"] * 2),
            PAIRS,
            {"groups": "use:tea=:1"},
            "not several",
        ),
        (
            with_column(ITEMS, "bed", ["Süd", "Sud", "Nord"] * 2),
            PAIRS,
            {"groups": "bed=:1"},
            "spell them alike",
        ),
        (",a,b,c\na,4,,\nb,-3,5,\nc,0,0,1\n", None, {"count": 2, "minimize": True}, "--pairs-twice"),
    ],
)
def test_a_doubt_gets_a_note(read, caplog, items, pairs, options, note):
    read(items, pairs, **options)
    assert note in caplog.text


def test_a_triangle_of_covariances(read):
    problem = read(",a,b,c\na,4,,\nb,-3,5,\nc,0,0,1\n", count=2, minimize=True, pairs_twice=True)
    assert qkpbb.solve(problem).cost == 3


APART = np.isin(BOTH, (7, 12))


@pytest.mark.parametrize(
    "rows",
    [
        labelled(APART * 1),
        labelled(np.where(np.triu(APART), "x", "")),
        (APART * 1).tolist(),
        [["a", "b", "conflict"], ["sage", "mint", 1], ["dill", "rue", 0], ["sage", "rue", 1]],
        [
            ["Konflikt", "Kraut", "Nachbar"],
            ["ja", "sage", "mint"],
            ["nein", "dill", "rue"],
            ["ja", "sage", "rue"],
        ],
        [["herb", "clashes with"], ["sage", "mint; rue"], ["dill", "-"], ["basil", "none"]],
    ],
)
def test_conflicts_as_people_list_them(read, save, rows):
    assert rule_names(read(MATRIX, conflicts=save(rows))) == ["sage, mint", "sage, rue"]


@pytest.mark.parametrize(
    ("flag", "rows", "message"),
    [
        ("conflicts", [["first", "second"], ["sage", "mint"], ["", "rue"]], "line 3: .* only one"),
        ("conflicts", [["first", "second"], ["rue", ""]], "line 2: .* only one"),
        ("requires", [["item", "needs"], ["", "rue"]], "which item needs"),
        ("conflicts", [["herb", "avoid 1", "avoid 2"], ["sage", "mint", "rue"]], "two readings"),
        (
            "conflicts",
            [["a", "b", "friends"], ["sage", "mint", "yes"], ["rue", "dill", "no"]],
            "which rows are rules",
        ),
    ],
)
def test_unclear_rules(read, save, flag, rows, message):
    with pytest.raises(qkpbb.InputError, match=message):
        read(MATRIX, **{flag: save(rows)})


def test_marks_in_an_unknown_language_get_a_note(read, save, caplog):
    rows = [["a", "b", "conflict"], ["sage", "mint", "evet"], ["rue", "dill", "yok"]]
    assert len(rule_names(read(MATRIX, conflicts=save(rows)))) == 2
    assert "every row is a rule" in caplog.text


def test_a_column_of_other_numbers_beside_numbered_items(read, save):
    items = numbered([row[1:] for row in ITEMS])
    for titles in (["week", "herb x", "herb y"], ["Woche", "Kraut", "Nachbar"]):
        with pytest.raises(qkpbb.InputError, match=f"--ignore-column {titles[0]}"):
            read(items, capacity=14, conflicts=save([titles, [6, 5, 2], [6, 3, 1]]))


def test_yes_and_no_count_in_a_limit_and_a_dash_needs_nothing(read, save):
    problem = read(
        with_column(ITEMS, "hardy", ["yes", "no", "Yes", "", "no", "no"]),
        PAIRS,
        limits="hardy=1",
        requires=save([["herb", "depends on"], ["sage", "-"], ["mint", "rue"]]),
    )
    assert [problem.fits(items) for items in ([0], [0, 2], [1], [1, 3])] == [True, False, False, True]
