"""Workbooks."""

import csv
import io
import re
import zipfile

import openpyxl
import pytest

import qkpbb
from qkpbb.problem import limits
from tests.formats.samples import ITEMS, MATRIX, PAIRS
from tests.formats.tables.test_tables import SQUARE
from tests.helpers import assert_same_problem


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
