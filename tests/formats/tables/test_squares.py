"""Squares as programs save them: in part, under sizes, and with names that also mean something else."""

import numpy as np
import pandas as pd
import pytest

import qkpbb
from tests.formats.herbs import text

UPPER = np.array([[0, 4, 9, 1, 6], [0, 0, 3, 8, 5], [0, 0, 0, 7, 2], [0, 0, 0, 0, 11], [0, 0, 0, 0, 0]])
SQUARE = UPPER + UPPER.T
NAMES = ["ash", "box", "elm", "fig", "oak"]


def assert_pairs(problem, square=SQUARE):
    assert problem.pair_profits.toarray().tolist() == square.tolist()


def triangle(n, side, gap, has_diagonal):
    """Rows of SQUARE's corner, with `gap` on the other side. With None for a gap, they are ragged."""
    is_kept = np.tri(n, k=0 if has_diagonal else -1, dtype=bool)
    rows = np.where(is_kept if side == "lower" else is_kept.T, SQUARE[:n, :n].astype(object), gap).tolist()
    return [[cell for cell in row if cell is not None] for row in rows]


def framed(edge, inner):
    return [[0, *edge], *([label, *row] for label, row in zip(edge, inner, strict=True))]


@pytest.mark.parametrize("n", [3, 5])
@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("gap", ["", "NA", "-"])
@pytest.mark.parametrize("has_diagonal", [True, False])
def test_a_padded_triangle(read, n, side, gap, has_diagonal):
    assert_pairs(read(triangle(n, side, gap, has_diagonal), count=2), SQUARE[:n, :n])


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_padded_triangle_under_titles(read, side):
    problem = read([NAMES[:3], *triangle(3, side, "NA", has_diagonal=True)], count=2)
    assert list(problem.names) == NAMES[:3]
    assert_pairs(problem, SQUARE[:3, :3])


def test_a_blank_line_and_column_around_a_triangle_are_no_item(read):
    rows = [[*row, ""] for row in triangle(5, "lower", "", has_diagonal=True)]
    assert_pairs(read([[""] * 6, *rows], count=2))


@pytest.mark.parametrize("separator", [" ", ",", ";"])
@pytest.mark.parametrize(
    ("sizes", "side", "has_diagonal"),
    [([5], "lower", False), ([5], "upper", False), ([5, 5], "lower", True), ([], "upper", True)],
)
def test_a_ragged_triangle(read, separator, sizes, side, has_diagonal):
    assert_pairs(read(text([sizes, *triangle(5, side, None, has_diagonal)], separator), count=2))


def test_a_long_upper_triangle(read):
    rows = [[0, *[1234567.0625 + i] * (44 - i)] for i in range(45)]
    assert read(text(rows).replace("0625", "0625000000000000"), count=2).value([43, 44]) == 1234610.0625


@pytest.mark.parametrize(
    ("first", "first_row"), [([5, 2], "sizes"), ([5, 2, 3], "sizes"), ([31, 12, 77, 40, 58], "titles")]
)
def test_the_error_names_the_flag_for_a_row_above_a_square(read, first, first_row):
    content = text([first, *UPPER], " ")
    with pytest.raises(qkpbb.InputError, match=f"give --first-row {first_row}"):
        read(content, count=2)
    assert_pairs(read(content, count=2, first_row=first_row))


@pytest.mark.parametrize("titles", ["ID B C D E", "A B name D E", "A COST VALUE D E"])
def test_titles_that_only_happen_to_be_keywords(read, titles):
    problem = read([titles.split(), *SQUARE], count=2, pairs_once=True)
    assert list(problem.names) == titles.split()
    assert_pairs(problem)


def test_three_numbered_titles_are_no_pair_and_its_profit(read):
    content = [["P1", "P2", "P3"], [5, 2, 0], [0, 4, 0], [0, 0, 3]]
    with pytest.raises(qkpbb.InputError, match="--format bare"):
        read(content, count=2)
    assert read(content, count=2, format="bare").value(["P1", "P2"]) == 11


@pytest.mark.parametrize("names", ["item1 item2 item3 item4 item5", "g h i j k"])
@pytest.mark.parametrize("has_row_names", [True, False])
def test_items_may_be_called_as_a_pair_s_columns_are(read, names, has_row_names):
    items = [["name", "weight"], *([name, 1] for name in names.split())]
    square = pd.DataFrame(SQUARE, names.split(), names.split()).to_csv(index=has_row_names)
    assert_pairs(read(items, square, capacity=2))


@pytest.mark.parametrize("corner", ["", "NaN"])
def test_a_missing_first_entry_makes_no_labels(read, corner):
    content = [[corner, 6.5, 4, 5], [6.5, 0, 3, 8], [4, 3, 0, 2], [5, 8, 2, 0]]
    with pytest.raises(qkpbb.InputError, match="--first-row data"):
        read(content, count=2)
    assert read(content, count=2, first_row="titles").n == 3


def test_sorted_fractions_are_labels(read):
    years = [0.5, 1, 2, 5, 10]
    assert_pairs(read(pd.DataFrame(UPPER, years, years).to_csv(), count=2))


@pytest.mark.parametrize(("n", "largest_label", "largest_entry"), [(60, 99, 99), (20, 60, 999)])
def test_a_large_square_shows_labels_in_no_order(read, n, largest_label, largest_entry):
    rng = np.random.default_rng(0)
    upper = np.triu(rng.integers(1, largest_entry + 1, (n, n)), 1)
    content = framed(rng.permutation(largest_label)[:n] + 1, upper + upper.T)
    with pytest.raises(qkpbb.InputError, match="--first-row titles"):
        read(content, count=2)
    assert read(content, count=2, first_row="titles").n == n


def test_a_few_such_labels_get_a_note(read, caplog):
    assert read(framed([2, 4, 1, 5, 3], 3 * SQUARE), count=2).n == 6
    assert "--first-row titles" in caplog.text


def test_the_products_of_a_small_item_are_no_labels(read, caplog):
    sizes = np.array([1, *(np.random.default_rng(0).permutation(60)[:20] + 2)])
    products = np.outer(sizes, sizes) - np.diag(sizes**2)
    assert read(products.tolist(), count=2).n == 21
    assert "--first-row" not in caplog.text


def test_a_far_depot_s_distances_may_start_as_ids_do(read):
    places = np.array([[-2101, 0], [0, 0], [300, 400], [90, 120], [500, -60]])
    distances = np.linalg.norm(places[:, None] - places, axis=2).round().astype(int)
    assert read(distances.tolist(), count=2).n == 5


@pytest.mark.parametrize("aggregate", ["sum", "mean"])
@pytest.mark.parametrize("name", ["All", "Total", "Gesamt"])
@pytest.mark.parametrize("fill", [None, 0])
def test_margins_are_refused_by_both_ways_in(aggregate, name, fill):
    pairs = pd.DataFrame(SQUARE, NAMES, NAMES).stack().rename("gain").reset_index().query("gain > 0")
    pivot = pairs.pivot_table(
        "gain", "level_0", "level_1", aggregate, margins=True, margins_name=name, fill_value=fill
    )
    with pytest.raises(qkpbb.InputError, match="sums up"):
        qkpbb.Instance(pivot)
    with pytest.raises(qkpbb.InputError, match="sums up"):
        qkpbb.read(pivot, count=2)
    assert_pairs(qkpbb.read(pivot, count=2, totals="skip", pairs_once=True))
    assert qkpbb.read(pivot, count=2, totals="keep").n == 6


def test_equal_profits_are_no_margins():
    assert qkpbb.Instance(pd.DataFrame(np.ones((5, 5)), NAMES, NAMES)).n == 5
