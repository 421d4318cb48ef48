"""Tables as people have them."""

import re

import numpy as np
import pytest

import qkpbb
from tests.formats.samples import EDGES, ITEMS, MATRIX, MPS, PAIRS, STANDARD
from tests.helpers import assert_same_problem

SQUARE = ",oak,ash,fir,elm,yew,box\noak,-,35,17,,,\nash,35,-,28,,,\nfir,17,28,-,,,\nbox,,,,19,13,0\n"
WHOLE_ON_BOTH_SIDES = re.sub(r"\d+\.5", lambda half: f"{2 * float(half[0]):g}", MATRIX).replace("14", "28")
UNTITLED = PAIRS.partition("\n")[2]


def with_cells(table, column, form):
    header, *rows = (line.split(",") for line in table.splitlines())
    rows = [[form.format(cell) if k == column else cell for k, cell in enumerate(row)] for row in rows]
    return "".join(",".join(row) + "\n" for row in [header, *rows])


@pytest.mark.parametrize(
    ("items", "pairs", "options"),
    [
        (with_cells(ITEMS, 1, "{} kg"), PAIRS, {}),
        (with_cells(ITEMS, 2, "${}.00"), with_cells(PAIRS, 2, "$ {}"), {}),
        (with_cells(ITEMS, 2, "{} €"), PAIRS, {}),
        (ITEMS.replace("ash,3,0", "ash,3,"), PAIRS + "oak,elm,\n", {}),
        (ITEMS.replace("item", "Tree"), PAIRS.replace("first,second,profit", "One,Other,Bonus"), {}),
        (
            ITEMS.replace("weight,profit", "Size,Gain (%)"),
            PAIRS,
            {"weight_column": "SIZE", "profit_column": "gain"},
        ),
        ("kind," + ITEMS.replace("item", "tree").replace("\n", "\nwood,", 6), PAIRS, {"item_column": "Tree"}),
        (ITEMS, UNTITLED, {}),
        (ITEMS, "a,b,bonus,by\n" + UNTITLED.replace("\n", ",Jo\n"), {}),
        (ITEMS, UNTITLED.replace(",", " "), {}),
        (ITEMS, "Bonuses\n" + re.sub(r"(.*),(\d+)", r"\2;\1", UNTITLED).replace(",", ";"), {}),
        (ITEMS, PAIRS.upper(), {}),
        (ITEMS, PAIRS + re.sub(r"(\w+),(\w+),", r"\2,\1,", UNTITLED), {}),
        (ITEMS, SQUARE, {}),
        (MATRIX.replace(",0,", ",,").replace(",0\n", ",\n"), None, {}),
        (WHOLE_ON_BOTH_SIDES, None, {"pairs_once": True}),
        (MATRIX.replace("item,weight", "tree,size"), None, {"weight_column": "size"}),
    ],
)
def test_tables(read, six, items, pairs, options):
    instance = read(items, pairs, capacity=12, **options)
    assert_same_problem(instance, six)
    assert instance.names == six.names


def test_money(read):
    instance = read('item,cost,value\na,"$1,600",($5)\nb,$800,$ -\n', "a,b,-$2\n", capacity=1)
    assert (instance.weights.tolist(), instance.profits.toarray().tolist()) == (
        [1600, 800],
        [[-5, -2], [0, 0]],
    )


def test_a_matrix_may_have_a_column_of_profits(read):
    assert read(",weight,profit,a,b\na,1,5,,3\nb,1,7,,\n", capacity=2).value([0, 1]) == 15


@pytest.mark.parametrize(
    ("items", "pairs", "message"),
    [
        (with_cells(ITEMS, 1, "{} kg").replace("6 kg", "6 g"), PAIRS, "line 3: '4 kg' and '6 g'"),
        (ITEMS.replace("6,21", "6k,21"), PAIRS, "line 3: '4' and '6k'"),
        (with_cells(ITEMS, 2, "{}k"), PAIRS, "'k' and the pairs' no unit"),
        (ITEMS.replace("weight,profit", "Size,Net gain"), PAIRS,
         "'item', 'Size', 'Net gain'.* with --weight-column and --profit-column"),
        (ITEMS, PAIRS.replace("yew", "yews"), "line 6: unknown item 'yews': did you mean 'yew'"),
        (ITEMS, UNTITLED.replace("oak,ash", "oka,sah"), "line 1: unknown item 'oka'"),
        (ITEMS, PAIRS + "ash,oak,34\n", "line 7: .* given twice, first on line 2"),
        (ITEMS, SQUARE.replace("ash,35", "ash,34"), "two profits, 35 and 34"),
        (ITEMS + "OAK,1,1\n", PAIRS.replace("oak", "Oak"), "unknown item 'Oak'"),
    ],
)  # fmt: skip
def test_faults_in_tables(read, items, pairs, message):
    with pytest.raises(qkpbb.InputError, match=message):
        read(items, pairs, capacity=12)


@pytest.mark.parametrize(
    ("text", "pairs", "note"),
    [
        (ITEMS.replace("profit", "profit,cost").replace("\n", ",1\n").replace("cost,1", "cost"),
         PAIRS, "--weight-column cost"),
        ("item\tweight\noak\t1.600\nash\t800\n", "oak,ash,1\n", "--decimal"),
        (MATRIX, None, "--pairs-once"),
        (MPS.replace("QUADOBJ", "QMATRIX"), None, "not symmetric"),
        (STANDARD + "\nagain\n" + STANDARD, None, "line 16: more data follows"),
        (EDGES + "96\n", None, "line 14: 96 is taken for a best value"),
        (ITEMS, "first,second,profit\n", "no pairs"),
    ],
)  # fmt: skip
def test_what_is_unclear_gets_a_note(read, caplog, text, pairs, note):
    read(text, pairs, capacity=12)
    assert note in caplog.text


def test_an_option_for_another_format_is_refused(read):
    with pytest.raises(qkpbb.InputError, match="--pairs-once does not go with the standard layout"):
        read(STANDARD, pairs_once=True)


def test_a_capacity_that_may_be_a_thousand(run, tmp_path):
    (tmp_path / "table").write_text("item;weight;a\na;1.600;2,5\n")
    solve = "solve", tmp_path / "table", "--decimal", ",", "--capacity"
    assert "write 1600 or" in run(*solve, "1.600")[2]
    assert "1600 of 1600.5" in run(*solve, "1.600,5")[1]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("shape", [(1, 6), (6, 1)])
def test_a_bare_matrix(tmp_path, six, delimiter, shape):
    np.savetxt(tmp_path / "p", six.profits.toarray(), delimiter=delimiter, header="profits")
    np.savetxt(tmp_path / "w", six.weights.reshape(shape), delimiter=delimiter)
    assert_same_problem(qkpbb.read(tmp_path / "p", weights=tmp_path / "w", capacity=12), six)
