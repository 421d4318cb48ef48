"""Tables that only look like a graph or a matrix are refused, and the advice leads to the right problem."""

import numpy as np
import pytest

import qkpbb
from tests.formats.herbs import text

SEPARATORS = [",", ";", "\t", " "]
SQUARE = np.array([[0, 6, 4, 5, 7], [6, 0, 3, 8, 5], [4, 3, 0, 6, 9], [5, 8, 6, 0, 4], [7, 5, 9, 4, 0]])
KNAPSACK = [[8, 3], [13, 8], [5, 2], [9, 5], [13, 9], [3, 2], [8, 5]]
WISHES = {"Ada": ["Ben", "Col"], "Ben": ["Dot", "Ada"], "Col": ["Eve", "Dot"], "Dot": ["Eve", "Ben"]}


def framed(labels, inner, order=None):
    order = order or range(len(labels))
    rows = [[label, *(inner[i, j] for j in order)] for i, label in enumerate(labels)]
    return [[0, *(labels[j] for j in order)], *rows]


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize(
    ("labels", "inner", "order"),
    [
        ([11, 12, 13, 14, 15], SQUARE, None),
        ([7, 8, 9], SQUARE, None),
        ([1, 2, 3, 4], SQUARE, None),
        ([5, 10, 15, 20], SQUARE, None),
        ([104, 101, 105, 102, 107], SQUARE, None),
        ([12, 10, 13, 11], SQUARE, None),
        ([2, 3, 5, 8, 12], SQUARE, None),
        ([4, 2, 7, 5, 1], SQUARE, [4, 1, 0, 3, 2]),
        ([4, 2, 7, 5, 1], np.triu(SQUARE), None),
        ([4, 2, 7, 5, 1], SQUARE * 1.125, None),
    ],
)
def test_labels_around_a_zero(read, separator, labels, inner, order):
    content = text(framed(labels, inner, order), separator)
    with pytest.raises(qkpbb.InputError, match="--first-row titles"):
        read(content, count=2)
    problem = read(content, count=2, first_row="titles")
    assert list(problem.names) == list(map(str, labels))
    assert problem.value([0, 2]) == inner[0, 2] + inner[2, 0]


@pytest.mark.parametrize("places", [[0, 1, 2, 3, 4], [0, 10, 20, 30, 40], [0, 2, 3, 7, 11, 12]])
def test_distances_along_a_line_have_no_labels(read, places):
    distances = np.abs(np.subtract.outer(places, places))
    assert read(distances.tolist(), count=2).n == len(places)


def test_sorted_distances_from_a_depot_get_a_note(read, caplog):
    assert read(framed([4, 5, 7, 8, 9], SQUARE.clip(max=7)), count=2).n == 6
    assert "--first-row titles" in caplog.text


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize("titles", [[], [["gain", "size"]]])
@pytest.mark.parametrize(("capacity", "optimum"), [(10, 22), (9, 17), (15, 30)])
@pytest.mark.parametrize("step", [1, -1])
def test_a_linear_knapsack_is_no_graph(read, separator, titles, capacity, optimum, step):
    with pytest.raises(qkpbb.InputError, match=r"linear knapsack.*profit and weight"):
        read(text([row[::step] for row in titles + KNAPSACK], separator), capacity=capacity)
    titled = text([row[::step] for row in [["profit", "weight"], *KNAPSACK]], separator)
    assert qkpbb.solve(read(titled, capacity=capacity)).objective == optimum


@pytest.mark.parametrize(("above", "below"), [([[7, 10]], []), ([[7], [10]], []), ([[7]], [[10]])])
def test_a_knapsack_s_sizes_are_to_be_deleted(read, above, below):
    with pytest.raises(qkpbb.InputError, match=r"linear knapsack.*delete"):
        read(text(above + KNAPSACK + below, " "), capacity=10)


def test_the_same_rows_as_a_graph(read, caplog):
    assert read(KNAPSACK, capacity=10, format="graph").n == 6
    assert "knapsack" not in caplog.text
    assert read(KNAPSACK, capacity=3).n == 6
    assert "linear knapsack" in caplog.text


@pytest.mark.parametrize("titles", [["from", "to"], ["Name", "Friends"], ["who", "with"]])
@pytest.mark.parametrize("join", [", ".join, ";".join, "|".join, " and ".join, " ".join, " / ".join, str])
@pytest.mark.parametrize("options", [{}, {"first_column": "1", "second_column": "2"}])
def test_a_list_in_a_cell(read, titles, join, options):
    rows = [f'{name},"{join(wishes)}"\n' for name, wishes in WISHES.items()]
    with pytest.raises(qkpbb.InputError, match=r"lists several items.*a row for each pair"):
        read(text([titles]) + "".join(rows), count=2, **options)


@pytest.mark.parametrize(
    "content",
    [
        'from,to\n"Lee, Ada","Roy, Ben"\n"Roy, Ben","Lee, Col"\n',
        'from,to\nParis,"Paris, Texas"\nParis,Rome\n',
        "from,to\nYork,New York\nYork,Hull\n",
    ],
)
def test_names_with_marks_are_no_lists(read, content):
    assert read(content, count=2).n == 3


CHOICES = [[name, *wishes] for name, wishes in WISHES.items()] + [["Eve", "Ada", "Col"]]
NUMBERED = [[1, 2, 3], [2, 4, 1], [3, 5, 4], [4, 5, 2], [5, 1, 3], [6, 2, 5]]


@pytest.mark.parametrize("separator", SEPARATORS[:3])
@pytest.mark.parametrize(
    "rows",
    [
        [["Name", "Choice 1", "Choice 2"], *CHOICES],
        [["Pupil", "First", "Second"], *CHOICES],
        [["Pupil", "Best friend", "Also"], *CHOICES[:-1], ["Eve", "Ada", ""]],
        [["Wunsch 2", "Wunsch 1", "Kind"], *(row[::-1] for row in CHOICES)],
        [["Sent", "Name", "A", "B"], *([f"May {day}", *row] for day, row in enumerate(CHOICES, 1))],
        [["id", "choice1", "choice2"], *NUMBERED],
        [["pupil", "pick 1", "pick 2"], *NUMBERED],
        CHOICES,
    ],
)
def test_several_choices_in_a_row(read, separator, rows):
    with pytest.raises(qkpbb.InputError, match=r"several choices.*a row for each pair"):
        read(text(rows, separator), count=2)


def test_numbered_edges_are_no_choices(read):
    problem = read([["id", "user1", "user2"], *NUMBERED], count=2)
    assert problem.n == 5
    assert problem.pair_profits.max() == 1
