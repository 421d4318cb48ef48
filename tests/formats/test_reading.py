"""Every format reads however it was saved, and a faulty file gets an error that names the cause."""

import gzip
import random

import pytest

import qkpbb
from qkpbb.problem import limits
from tests.formats.samples import EDGES, ITEMS, JSON, LP, MATRIX, MPS, PAIRS, SINGLE_FILES, STANDARD
from tests.helpers import SHARED, assert_same_problem, needs_shared

SAVED_AS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "bare utf-16": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("name", SINGLE_FILES)
def test_every_format_however_it_was_saved(read, six, name, saved_as):
    instance = read(SAVED_AS[saved_as](SINGLE_FILES[name]), capacity=12 if name == "matrix" else None)
    assert_same_problem(instance, six)
    assert instance.names == (None if name in ("standard", "edges") else six.names)


def reverse_columns(table):
    return "".join(",".join(row.split(",")[::-1]) + "\n" for row in table.splitlines())


def capitalise_titles(table):
    titles, rows = table.split("\n", 1)
    return f"{titles.upper()}\n{rows}"


TABLE_HABITS = [
    lambda table: table,
    lambda table: table.replace(",", ";").replace(".", ","),
    lambda table: table.replace(",", "\t"),
    lambda table: table.replace(",", " , "),
    lambda table: "Trees, by weight and profit\n,,\n" + table.replace("\n", ",,\n"),
    lambda table: "2026\n" + table,
    capitalise_titles,
    lambda table: table.replace(",10", ",1e1").replace(",4,", ",4.0,"),
    lambda table: table.replace("\n", ",checked\n"),
    reverse_columns,
]


@pytest.mark.parametrize("habit", TABLE_HABITS)
def test_tables_as_spreadsheets_save_them(read, six, habit):
    assert_same_problem(read(habit(MATRIX), capacity=12), six)
    assert_same_problem(read(habit(ITEMS), habit(PAIRS), capacity=12), six)


@pytest.mark.parametrize(
    "text",
    [
        STANDARD.removeprefix("trees\n"),
        STANDARD.replace("trees", "17"),
        STANDARD.replace("trees", "Max profit from 6 trees, 2026"),
        STANDARD.replace(" ", "\t") + "\nComments\n\nDensity : 33,3 %\n",
        STANDARD.replace("\n\n0\n", "\n96.0\n0\n") + "1 0 1 0 1 0\n",
        STANDARD.replace("\n12\n", "\n1.2e1\n"),
        STANDARD.replace("21", "21,0"),
        "A title\n" + EDGES.replace(" int", ""),
        LP.replace(
            "room: 4 oak + 6 elm + 3 ash + 7 yew + 5 fir + 2 box <= 12",
            "-4 oak -6 elm -3 ash -7 yew -5 fir -2 box >= -12",
        ),
        MPS.replace("QUADOBJ", "QMATRIX").replace(
            "ENDATA", " ash oak 35\n fir oak 17\n fir ash 28\n box elm 19\n box yew 13\nENDATA"
        ),
    ],
)
def test_circulating_forms(read, six, text):
    assert_same_problem(read(text), six)


def test_a_triangular_matrix_may_leave_one_side_empty(read):
    assert read("item,weight,a,b\na,1,2,7\nb,1,,3\n", capacity=2).value([0, 1]) == 12


def test_a_code_page_is_announced_and_can_be_named(read, caplog):
    assert read(MATRIX.replace("oak", "chêne").encode("cp1252"), capacity=12).names[0] == "chêne"
    assert "Windows-1252" in caplog.text

    cyrillic = MATRIX.replace("oak", "дуб").encode("cp1251")
    assert read(cyrillic, capacity=12, encoding="cp1251").names[0] == "дуб"


def test_a_minimising_model_is_negated_with_a_note(read, caplog):
    assert read("Minimize\n -3 a + [ -8 a * b ] / 2\nst\n a + b <= 2\nbin\n a b\nend\n").value([0, 1]) == 7
    assert "minimises" in caplog.text


def test_thousands_marks(read):
    table = "item;weight;a\na;1.500;{}\n"
    assert read(table.format("1.234,5"), capacity=1).weights.tolist() == [1500]
    assert read(table.format("2"), capacity=1, decimal=".").weights.tolist() == [1.5]
    with pytest.raises(qkpbb.InputError, match=r"line 2: '1\.500' may be"):
        read(table.format("2"), capacity=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file is empty"),
        ("just words\n", "cannot tell the format"),
        (STANDARD.replace("0 28 0", "0 28"), "line 6: the row is too short"),
        (STANDARD.replace("0 28 0", "0 28 0 1"), "line 6: the row is too long"),
        (STANDARD.replace("35", "many"), "line 4: a profit must be a number, not 'many'"),
        (STANDARD.replace("35", "NaN"), "line 4: a profit must be a number"),
        (STANDARD[:45], "line 6: the row is too short"),
        (STANDARD.removesuffix("4 6 3 7 5 2\n"), "line 11: the file is truncated"),
        (STANDARD.replace("\n0\n12", "\n1\n12"), "line 10: .* equality"),
        (STANDARD.replace("\n12\n", "\n-12\n"), "line 11: the capacity is negative"),
        (STANDARD.replace("4 6 3", "4 -6 3"), "line 12: the weight of item 1 is negative"),
        (STANDARD + "7 7\n", "line 13: there are more numbers"),
        ("1000000000\n1 2\n", "line 1: 1,000,000,000 items are past the limit"),
        ("1000000000 1 int\n0 0 1\n", "line 1: .* past the limit"),
        ("900000 40000000 int\n0 0 1\n", "line 2: the file is truncated"),
        (EDGES.replace("3 5 13", "3 6 13"), "line 11: unknown item 6"),
        (EDGES.replace("3 5 13", "2 0 13"), r"line 11: the pair \(2, 0\) is given twice"),
        (EDGES.replace("3 5 13", "3 5"), "line 11: the row is too short"),
        (EDGES.removesuffix("12\n"), "the capacity is missing"),
        (EDGES.replace("\n12\n", "\n12 9\n"), "several capacities"),
        (MATRIX, "the capacity is missing"),
        (MATRIX.replace("0,0,0,9.5", "0,0,9.5"), "line 3: the row is too short"),
        (MATRIX.replace("elm,6", "elm,"), "line 3: the weight of 'elm' must be a number, not empty"),
        (MATRIX.replace("0,9.5", '0,"9,5,x"', 1), "line 3: .*'9,5,x'"),
        (EDGES.replace("3 5 13", "3 4.5 13"), "line 11: an item number must be a whole number"),
        (EDGES.replace("3 5 13", "3 5 1e-400"), "line 11: a profit is nearer to 0"),
        (STANDARD.replace("35", "1E-400"), "line 4: a profit is nearer to 0"),
        (JSON.replace("35", "1e-400"), "a profit is nearer to 0"),
        (JSON.replace("[4, 6", f"[{10**400}, 6"), "the weight of item 0 is outside"),
        ("3 9\n4 6 3 1\n1 2 3\n", "line 2: .* .read as an edge list .*--weights FILE"),
        (LP.replace("+ [", "+ 0 ["), r"line 3: \[ must follow"),
        *(
            (MPS.replace("UP b oak 1", bound), "'oak' is not binary")
            for bound in ("LI b oak 0", "LO b oak 0", "PL b oak")
        ),
        (MATRIX.replace("\nelm", "\nolm"), "line 3: unknown item 'olm'"),
        (MATRIX.rsplit("box,", 1)[0], "line 6: the column 'box' has no row"),
        ("item,weight\noak,4\nelm,6\n", "--pairs"),
        (JSON[:100], "line 2: not valid JSON"),
        (JSON.replace("35", "NaN"), r"pairs\[0\] must be a number"),
        (JSON.replace('"weights"', '"wieghts"'), "unknown key 'wieghts'"),
        (JSON.replace("{", '{"version": 4, '), "version 4"),
        (LP.replace(" 0 <= box <= 1\n", ""), "line 3: .* 'box' is not binary"),
        (LP.replace("30 yew", "thirty yew"), "line 3: expected a term"),
        (LP.removesuffix("End\n"), "line 12: the file is truncated"),
        (MPS.replace("ash fir 28", "ash oak 28"), "line 24: the pair .* is given twice"),
        (MPS.replace("ash fir 28", "ash fig 28"), "line 24: unknown item 'fig'"),
        (MPS.replace("RHS\n rhs room 12\n", ""), "the capacity is missing"),
        (MPS.removesuffix("ENDATA\n"), "line 26: the file is truncated"),
        (gzip.compress(STANDARD.encode(), mtime=0)[:-12], "gzip data is truncated"),
    ],
)
def test_errors_name_the_line_and_the_cause(read, text, message):
    with pytest.raises(qkpbb.InputError, match=message) as caught:
        read(text)
    assert caught.value.file.endswith("problem")


@pytest.mark.parametrize(
    ("items", "pairs", "message"),
    [
        (ITEMS, PAIRS + "ash,oak,1\n", "pairs, line 7: the pair .* is given twice"),
        (ITEMS, PAIRS + "ash,fig,1\n", "pairs, line 7: unknown item 'fig'"),
        (ITEMS, PAIRS + "ash,ash,1\n", "pairs, line 7: .* with itself"),
        (ITEMS + "Total,27,70\n", PAIRS, "problem, line 8: .* sums up the others"),
        (ITEMS + "ash,1,1\n", PAIRS, "problem, line 8: the item 'ash' is given twice"),
        (ITEMS.replace("profit", "proft"), PAIRS, "problem, line 1: .* no column 'profit'"),
        (ITEMS.replace("6,21", "6,2,1"), PAIRS, "problem, line 3: the row is too long"),
    ],
)
def test_errors_in_two_tables_name_the_right_file(read, items, pairs, message):
    with pytest.raises(qkpbb.InputError, match=message):
        read(items, pairs, capacity=12)


def test_the_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**26)
    with pytest.raises(qkpbb.TooLargeError, match="unpacked"):
        read(gzip.compress(b" " * 2**24) * 5)


JUNK = [
    b"",
    b"\n",
    b" ",
    b",",
    b";",
    b'"',
    b"-",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"9" * 5000,
    b"[",
    b"]",
    b".",
    b"0",
]


def damage(text, rng):
    """Replace up to three stretches of a text by junk, by random bytes, or by a repeat of the text."""
    data = bytearray(text.encode())
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        repeat = data[start : start + 20] * 2
        replacement = rng.choice([*JUNK, rng.randbytes(2), repeat])
        length = rng.choice([0, 1, 1, 5, 999])
        data[start : start + length] = replacement
    return bytes(data)


def damaged_files(name, trial, rng):
    """Return a problem's files in this format, with damage in one of them."""
    if name != "tables":
        return [damage(SINGLE_FILES[name], rng)]
    if trial % 2:
        return [damage(ITEMS, rng), PAIRS]
    return [ITEMS, damage(PAIRS, rng)]


@pytest.mark.parametrize("name", [*SINGLE_FILES, "tables"])
def test_a_damaged_file_gives_a_problem_or_our_own_error(read, name):
    rng = random.Random(0)
    refused = 0
    for trial in range(1000):
        files = damaged_files(name, trial, rng)
        stated_format = name if trial % 3 else None
        try:
            assert isinstance(read(*files, capacity=12, format=stated_format), qkpbb.Instance)
        except qkpbb.InputError as error:
            assert error.file
            refused += 1
    assert 300 < refused < 1000


@needs_shared
def test_the_public_examples():
    examples = SHARED / "examples"
    instances = [qkpbb.read(path) for path in examples.glob("standard*")]
    instances.append(qkpbb.read(examples / "matrix.csv", capacity=14))
    instances.append(qkpbb.read(examples / "items.csv", pairs=examples / "pairs.csv", capacity=14))
    instances += qkpbb.read_all(examples / "edge_list.txt")
    assert [qkpbb.solve(instance).objective for instance in instances] == [140] * 7 + [72]
