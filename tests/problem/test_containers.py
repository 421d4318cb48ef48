"""Python's containers keep their labels, masks and dtypes, or are refused by name."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import qkpbb
from qkpbb import Instance, Rule
from tests.formats.herbs import ITEMS, NAMES, OWN, PAIRS, WEIGHTS, P, assert_herbs, text

FRAME = pd.DataFrame(P, NAMES, NAMES)
UPPER = np.triu(P, 1)
BY_NAME = dict(zip(NAMES, WEIGHTS, strict=True))
OWN_BY_NAME = dict(zip(NAMES, OWN, strict=True))
ITEM_FRAME = pd.DataFrame(ITEMS[1:], columns=ITEMS[0])
PAIR_FRAME = pd.DataFrame(PAIRS[1:], columns=["a", "b", "gain"])
PIVOT = PAIR_FRAME.pivot(index="a", columns="b", values="gain")
CUBE = xr.DataArray(P, coords={"i": NAMES, "j": NAMES})
MASK = np.array([False, True, True, False, False, True])


def vector(values):
    return xr.DataArray(values, coords={"i": NAMES})


@pytest.mark.parametrize(
    ("profits", "weights"),
    [
        (CUBE, vector(WEIGHTS).sortby("i")),
        (CUBE.sortby("j"), WEIGHTS),
        (CUBE, pd.Series(BY_NAME).sort_index()),
        (np.ma.masked_equal(np.where(P == 0, -99, P), -99), WEIGHTS),
        (FRAME.to_dict("index"), BY_NAME),
        ({pair: profit for pair, profit in FRAME.stack().items() if profit}, BY_NAME),
        ({(i, j): P[i, j] for i, j in np.argwhere(P)[::-1].tolist()}, WEIGHTS),
        (FRAME.stack(), BY_NAME),
        (pd.read_csv(io.StringIO(pd.DataFrame(P, range(1, 7), range(1, 7)).to_csv()), index_col=0), WEIGHTS),
        (P, np.reshape(WEIGHTS, (-1, 1))),
        (P, BY_NAME.values()),
        (FRAME, pd.Series(BY_NAME).sort_index().to_frame()),
        (pa.Table.from_pandas(FRAME, preserve_index=False), pa.array(WEIGHTS)),
    ],
)
def test_squares(profits, weights):
    assert_herbs(Instance(profits, weights, 14))


@pytest.mark.parametrize("pivot", [PIVOT, PIVOT.fillna(0), PIVOT.reindex(index=NAMES, columns=NAMES)])
def test_pivots(pivot):
    assert_herbs(Instance(pivot, BY_NAME, 14), UPPER)


@pytest.mark.parametrize(
    "pairs",
    [
        pd.DataFrame(UPPER, NAMES, NAMES).to_dict("index"),
        pd.DataFrame(UPPER + UPPER.T, NAMES, NAMES).stack(),
        PAIR_FRAME.set_index(["a", "b"])["gain"],
        nx.from_pandas_edgelist(PAIR_FRAME, "a", "b", "gain").edges(data=True),
        PAIR_FRAME[["gain", "a", "b"]].set_axis(["Nutzen", "Kraut", "Nachbar"], axis=1),
    ],
)
def test_pairs(pairs):
    assert_herbs(Instance.from_pairs(pairs, BY_NAME, 14, item_profits=OWN_BY_NAME))


@pytest.mark.parametrize(
    ("items", "pairs"),
    [
        (ITEM_FRAME, PAIR_FRAME.set_index(["a", "b"])),
        (pa.Table.from_pandas(ITEM_FRAME), PAIR_FRAME.set_index(["a", "b"])["gain"]),
        (pl.from_pandas(ITEM_FRAME).lazy(), PAIR_FRAME),
        (io.StringIO(text(ITEMS)), io.BytesIO(text(PAIRS).encode())),
    ],
)
def test_tables(items, pairs):
    assert_herbs(qkpbb.read(items, pairs=pairs, capacity=14))


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas, pa.Table.from_pandas])
def test_single_precision_and_booleans_in_a_table(convert):
    items = convert(ITEM_FRAME.assign(weight=np.float32(np.divide(WEIGHTS, 10)), tall=MASK))
    problem = qkpbb.read(items, pairs=PAIR_FRAME, capacity=1.4, limits="tall=1")
    assert problem.weight([0, 2]) == 1.2
    assert problem.fits([0, 1])
    assert not problem.fits([1, 2])


@pytest.mark.parametrize(
    "among", [dict(zip(NAMES, MASK.astype(int), strict=True)), np.where(MASK), vector(MASK).sortby("i")]
)
def test_some_of_the_items(among):
    problem = Instance(FRAME, constraints=Rule.count(at_most=1, among=among))
    assert problem.constraints.A.toarray().tolist() == [MASK.tolist()]


@pytest.mark.parametrize(
    ("profits", "weights", "message"),
    [
        (
            FRAME.stack()
            .rename("p")
            .reset_index()
            .pivot_table("p", "level_0", "level_1", "sum", margins=True),
            None,
            "margins",
        ),
        (xr.Dataset({"p": CUBE}), WEIGHTS, "Dataset"),
        (P, np.ma.masked_equal(WEIGHTS, 7), "masked"),
        (PIVOT, WEIGHTS, "weights by label"),
        ({("sage", "fennel"): 1}, BY_NAME, "unknown item 'fennel'"),
        (pd.DataFrame(np.where(np.arange(6) == 2, np.nan, P + P.T + 1), NAMES, NAMES), WEIGHTS, "NaN"),
    ],
)
def test_what_cannot_be_kept_is_refused(profits, weights, message):
    with pytest.raises(qkpbb.InputError, match=message):
        Instance(profits, weights)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_an_answer_goes_back_in_any_of_its_forms(n):
    problem = Instance(np.diag([5, 7, 2][:n]), [1] * n, 1, names=NAMES[:n])
    result = qkpbb.solve(problem)
    for form in (result.x, result.items, result.names):
        assert problem.value(form) == qkpbb.solve(problem, start=form).objective == result.objective


def test_a_note_says_that_nothing_limits_the_choice(caplog):
    qkpbb.solve(Instance(P, WEIGHTS))
    assert "no capacity and no rule" in caplog.text


@pytest.mark.parametrize("seed", range(8))
def test_a_note_says_when_last_digits_keep_an_item_out(seed, caplog):
    weights = np.random.default_rng(seed).random(6)
    takes_everything = qkpbb.solve(Instance(np.eye(6), weights, weights.sum())).objective == 6
    assert takes_everything != ("last digits" in caplog.text)


def test_a_note_says_when_last_digits_break_an_equation(caplog):
    problem = Instance(np.eye(3), constraints=Rule.limit([1 / 3] * 3, exactly=1))
    assert qkpbb.solve(problem).status == "infeasible"
    assert "add slack" in caplog.text
