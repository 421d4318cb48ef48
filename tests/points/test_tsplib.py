"""Files of TSPLIB: matrices in every layout, and a word on all that is left out."""

import io
from itertools import combinations

import pytest

from qkpbb import InputError, read

# The pairs of four nodes are 1 to 6 apart, in the order 12, 13, 14, 23, 24, 34.
LAYOUTS = {
    "FULL_MATRIX": "0 1 2 3\n1 0 4 5\n2 4 0 6\n3 5 6 0",
    "UPPER_ROW": "1 2 3\n4 5\n6",
    "LOWER_ROW": "1\n2 4\n3 5 6",
    "UPPER_DIAG_ROW": "0 1 2 3 0\n4 5 0 6 0",
    "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
    "UPPER_COL": "1 2 4 3 5 6",
    "LOWER_COL": "1 2 3 4 5 6",
    "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
    "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
}


def explicit(layout, numbers, **options):
    head = f"NAME: t\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return read(io.StringIO(f"{head}EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"), count=2, **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_pair_earns_its_distance_once(layout):
    problem = explicit(layout, LAYOUTS[layout], distance_factor=10)
    assert [problem.value(list(pair)) for pair in combinations(range(4), 2)] == [10, 20, 30, 40, 50, 60]
    assert problem.names == ("1", "2", "3", "4")


@pytest.mark.parametrize(
    "layout, numbers, options, words",
    [
        ("UPPER_ROW", "1 2 3 4 5", {}, "has 6 numbers, but there are 5"),
        ("FUNCTION", "1", {}, "EDGE_WEIGHT_FORMAT 'FUNCTION'"),
        ("FULL_MATRIX", "0 9 2 3 1 0 4 5 2 4 0 6 3 5 6 0", {}, "9 from node 1 to 2, and 1 back"),
        ("UPPER_ROW", "1 2 3 4 5 6", {"metric": "cosine"}, "--metric does not go"),
    ],
)
def test_a_refusal_names_its_cause(layout, numbers, options, words):
    with pytest.raises(InputError, match=words):
        explicit(layout, numbers, **options)


def test_what_differs_from_tsplib_or_is_left_out_gets_a_note(caplog):
    head = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nCAPACITY: 9\nNODE_COORD_SECTION\n1 0 0\n2 0 10.30\n"
    problem = read(io.StringIO(head + "DEMAND_SECTION\n1 0\n2 6\nDEPOT_SECTION\n1\n-1\n"), count=2)
    assert problem.value([0, 1]) == pytest.approx(10.5 * 111.195, abs=0.01)
    for word in ("radius", "CAPACITY", "line 7: not used: DEMAND_SECTION", "DEPOT_SECTION"):
        assert word in caplog.text
