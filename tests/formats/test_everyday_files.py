"""Files as people have them: spreadsheets, published graphs, and other solvers' models."""

import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pyscipopt
import pytest

import qkpbb
from qkpbb.problem import limits
from tests.formats.samples import EDGES, ITEMS, LP, MATRIX, MPS, PAIRS, STANDARD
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
         "'item', 'Size', 'Net gain'.* --weight-column Size --profit-column 'Net gain'"),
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


def workbook(**tables):
    book = openpyxl.Workbook()
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(table.splitlines()):
            sheet.append([float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None for cell in row])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "tables",
    [
        {"a": "Our trees\n\n" + MATRIX},
        {"a": PAIRS, "notes": "Made in May", "c": ITEMS},
        {"a": PAIRS.replace("profit", "weight"), "b": ITEMS},
        {"a": ITEMS, "b": SQUARE},
    ],
)
def test_workbooks(read, six, tables):
    assert_same_problem(read(workbook(**tables), capacity=12), six)


def test_two_workbooks_and_their_decimals(read):
    instance = read(
        workbook(a="item,weight\nx,1.234\ny,0.30000000000000004"), workbook(b="x,y,2"), capacity=2
    )
    assert instance.weights.tolist() == [1.234, 0.3] and instance.value([0, 1]) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            lambda: workbook(a=ITEMS, b=PAIRS.replace("35", "=5*7")),
            "sheet 'b': the formula in C2 has no result",
        ),
        (lambda: workbook(a=ITEMS, b=PAIRS.replace("elm", "elk")), "sheet 'b', line 5: unknown item 'elk'"),
        (lambda: workbook(a=ITEMS, b=ITEMS, c=PAIRS), "'a' and 'b' all look like tables of items"),
        (lambda: workbook(a=MATRIX)[:-99], "truncated or damaged"),
    ],
)
def test_faults_in_workbooks(read, content, message):
    with pytest.raises(qkpbb.InputError, match=message):
        read(content(), capacity=12)


def test_the_size_limits_hold_for_workbooks(read, monkeypatch):
    with zipfile.ZipFile(stream := io.BytesIO(workbook(a=MATRIX)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", " " * 2**21)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(qkpbb.TooLargeError, match="unpacked"):
        read(stream.getvalue(), capacity=12)


@pytest.mark.parametrize(
    ("text", "names", "value"),
    [
        ("# a kite\n0\t1\n1\t2\n2\t0\n2\t3\n1\t0\n3\t3\n", None, 3),
        ("% a kite\n70 9\n9 12\n12 70\n12 5\n", ["9", "12", "70"], 3),
        ("ann bo {}\nbo cy {}\ncy ann {}\ncy di {}\n", ["ann", "bo", "cy"], 3),
        ("source,target,weight\nAnn Li,bo,2.5\nbo,cy,1\ncy,di,1\n", ["Ann Li", "bo", "cy"], 3.5),
        ("1 2 5\n2 3 4\n3 4 1\n", ["1", "2", "3"], 9),
        ("c a kite\np edge 5 4\ne 1 2\ne 2 3\ne 3 1\ne 3 4\n", ["1", "2", "3"], 3),
        (
            "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 4\n2 1\n3 2\n3 1\n4 3\n",
            ["1", "2", "3"],
            3,
        ),
    ],
)
def test_graphs(read, text, names, value):
    result = qkpbb.solve(read(text, capacity=3))
    assert (result.names, result.objective) == (names, value)


def test_a_truncated_graph_is_refused(read):
    with pytest.raises(qkpbb.InputError, match="2 of 3 edges"):
        read("p edge 3 3\ne 1 2\ne 2 3\n", capacity=2)


def test_an_edge_list_numbered_from_one(read, six):
    shifted = re.sub(
        r"(?m)^(\d) (\d) (\S+)$", lambda row: f"{int(row[1]) + 1} {int(row[2]) + 1} {row[3]}", EDGES
    )
    assert_same_problem(read(shifted), six)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("shape", [(1, 6), (6, 1)])
def test_a_bare_matrix(tmp_path, six, delimiter, shape):
    np.savetxt(tmp_path / "p", six.profits.toarray(), delimiter=delimiter, header="profits")
    np.savetxt(tmp_path / "w", six.weights.reshape(shape), delimiter=delimiter)
    assert_same_problem(qkpbb.read(tmp_path / "p", weights=tmp_path / "w", capacity=12), six)


def test_names_with_hyphens_in_brackets(read, six):
    assert_same_problem(read(LP.replace("oak", "x[old-oak]")), six)


@pytest.mark.parametrize("ending", [".lp", ".mps"])
@pytest.mark.parametrize("sign", [1, -1])
def test_we_read_what_scip_writes(tmp_path, six, ending, sign):
    model = pyscipopt.Model()
    model.hideOutput()
    x, total = [model.addVar(name, "B") for name in six.names], model.addVar("total", lb=None)
    profit = pyscipopt.quicksum(p * x[i] * x[j] for (i, j), p in six.profits.todok().items())
    model.addCons(sign * total <= profit)
    model.addCons(pyscipopt.quicksum(w * item for w, item in zip(six.weights, x, strict=True)) <= 12)
    model.setObjective(total, "maximize" if sign > 0 else "minimize")
    model.writeProblem(str(tmp_path / f"model{ending}"), verbose=False)
    result = qkpbb.solve(qkpbb.read(tmp_path / f"model{ending}"))
    assert (result.objective, sorted(result.names)) == (96, ["ash", "fir", "oak"])


@pytest.mark.parametrize("fault", [("t free", "t >= 0"), (">= 0", "<= 0"), ("a + b <=", "a + b + t <=")])
def test_only_a_true_stand_in_for_the_objective_is_taken_for_one(read, fault):
    model = "max\n t\nst\n - t + [ 3 a * b ] >= 0\n a + b <= 2\nbounds\n t free\nbin\n a b\nend\n"
    assert read(model).value([0, 1]) == 3
    with pytest.raises(qkpbb.InputError, match="quadratic constraint"):
        read(model.replace(*fault))


def test_a_sense_in_a_comment(read, six):
    text = "*SENSE:Maximize\n" + MPS.replace("OBJSENSE MAX\n", "")
    with pytest.raises(qkpbb.InputError, match="--sense max"):
        read(text)
    assert_same_problem(read(text, sense="max"), six)
    negated = re.sub(r"(gain|QUADOBJ\n \w+ \w+|\n \w{3} (?:ash|fir|box)) (?=\d)", r"\1 -", text)
    assert_same_problem(read(negated), six)
