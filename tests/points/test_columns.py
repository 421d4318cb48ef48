"""Which columns are taken for coordinates, and what is said where that is unclear."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from qkpbb import InputError, Instance, read

LONDON_TO_PARIS = pytest.approx(343.56, abs=0.01)
WIDE = ",".join(f"e{k}" for k in range(14))


def points(text, **options):
    return read(io.StringIO(text), **{"points": True, "count": 2, **options})


def with_column(title, cells, axes="a,b"):
    """Return a table with this first column, whose first two points are 5 apart without it."""
    places = ["0.5,0", "3.5,4", *["1,1"] * len(cells)]
    return f"{title},{axes}\n" + "".join(
        f"{cell},{place}\n" for cell, place in zip(cells, places, strict=False)
    )


def advice(text):
    """Return the options that the first flag of the refusal stands for."""
    with pytest.raises(InputError) as refusal:
        points(text)
    flag, value = re.search(r"--([a-z-]+) ('[^']*'|[^\s;]+)", refusal.value.cause).groups()
    option = "ignore_columns" if flag == "ignore-column" else flag.replace("-", "_")
    return {option: shlex.split(value)[0]}


@pytest.mark.parametrize(
    "title",
    [
        "OBJECTID",
        "OBJECTID_1",
        "FID",
        "id",
        "store_id",
        "id_store",
        "ZipCode",
        "postcode",
        "index",
        "level_0",
        "",
        "Unnamed: 0",
        "__index_level_0__",
    ],
)
def test_an_id_is_left_out(title):
    assert points(with_column(title, [700, 20, 31])).value([0, 1]) == 5


@pytest.mark.parametrize(
    "text",
    [
        with_column("shop", [101, 102, 103]),
        with_column("shop", [3, 8, 1, 5, 2, 7, 4, 6]),
        with_column("shop", [700, 20, 31], axes="x,y"),
        with_column("STOREID", [700, 20, 31], axes='"east, in m",north side'),
        with_column("rooms", [7, 2, "?"]),
        with_column("rooms", [7, 2] + ["n/a"] * 40 + [3] * 60),
        with_column("rooms", ["7.5*", "2.5*", "1.5*"]),
        "a,b,seq\n0,0,1\n3,4,2\n1,1,3\n1,1,4\n1,1,5\n",
        "11 0 0\n12 3 4\n13 1 1\n14 1 1\n15 1 1\n",
        f"shop,{WIDE}\n" + "".join(f"{k},{5 * (k == 2)}{',0' * 13}\n" for k in (1, 2, 3)),
        "".join(f"{k},{5 * (k == 2)}{',0' * 13}\n" for k in (7, 2, 3, 4, 5, 6, 1, 8)),
        'score,embedding\n9,"[0, 0]"\n1,"[3, 4]"\n',
        ",2019,2020\nA,0,0\nB,3,4\n",
    ],
)
def test_the_advice_of_a_stop_gives_the_right_distance(text):
    assert points(text, **advice(text)).value([0, 1]) == 5


@pytest.mark.parametrize(
    "text, distance",
    [
        ("x,y\n1,1\n2,2\n3,3\n4,4\n5,5\n", 2**0.5),
        ("X,x,y\n1,0,0\n2,3,4\n3,1,1\n", 5),
        ("name,km\na,1\nb,2\nc,3\n", 1),
        ("row,col\n0,0\n3,4\n0,1\n", 5),
        ("citric acid,paid,uv_index\n0,1,2\n2,3,3\n7,9,5\n", 3),
        ("index,b\n0.5,0\n3.5,4\n", 5),
        ("Länge,Breite,Höhe\n1,1,1\n3,3,2\n", 3),
        ("lat_scaled,lon_scaled\n0,0\n3,4\n", 5),
        ("day,x,y\n2024-01-05,0,0\n2024-01-06,3,4\n", 5),
        ('tags,x,y\n"[1, 2]",0,0\n[3],3,4\n', 5),
        (",0,1\n70,0,0\n9,3,4\n", 5),
        (",0\n70,1\n9,6\n", 5),
        ("name,0,1\na,0,0\nb,3,4\n", 5),
        ("0,1,2,3,4\n1,0,0,0,0\n2,2,2,0,0\n3,0,0,0,0\n", 3),
        ('doc,embedding\na,"[0.5, 0]"\nb,"[3.5, 4e0]"\n', 5),
        ("doc,embedding\na,[0.5 0. ]\nb,[3.5 4. ]\n", 5),
        ('at\n"(0, 0)"\n"(3, 4)"\n', 5),
        ('"[np.float32(0.5), np.float32(0.0)]"\n"[3.5, 4]"\n', 5),
    ],
)
def test_real_coordinates_are_read(text, distance):
    assert points(text).value([0, 1]) == pytest.approx(distance)


@pytest.mark.parametrize(
    "titles",
    [
        "lng,lat",
        "pickup_longitude,pickup_latitude",
        "LON_DD,LAT_DD",
        "startLng,startLat",
        "X_LON,Y_LAT",
        "INTPTLONG,INTPTLAT",
        "Länge,Breite",
    ],
)
def test_titles_tell_the_latitude(titles):
    text = f"{titles}\n-0.1278,51.5074\n2.3522,48.8566\n"
    assert points(text).value([0, 1]) == LONDON_TO_PARIS
    frame = pd.read_csv(io.StringIO(text))
    assert Instance.from_points(frame, metric="great-circle").value([0, 1]) == LONDON_TO_PARIS


@pytest.mark.parametrize("titles", ["lon,lat,floors,staff", "from_lon,from_lat,to_lon,to_lat"])
def test_further_numbers_beside_degrees_stop_the_reading(titles):
    text = f"{titles}\n-0.1278,51.5074,1,2\n2.3522,48.8566,30,40\n"
    assert points(text, **advice(text)).value([0, 1]) == LONDON_TO_PARIS


def test_an_untold_latitude_gets_a_note(caplog):
    points("X,Y\n2,48\n0,51\n", metric="great-circle")
    assert "'X' is the latitude; for the other order, give --points Y,X" in caplog.text


@pytest.mark.parametrize(
    "text, words",
    [
        ("site,lat,lon\na,46.5,9.1-\nb,46.2,9.8-\n", "must be a number, not '9.1-'"),
        ("x,y\n1,4 or 5\n7,2 or 3\n", "'y' must be a number"),
        ("name,age,years\n", "no points"),
        ('v\n"[0.5, 1]"\n"[1, 2, 3]"\n', "line 3: the vector in 'v' has length 3"),
        ('v\n"[0.5 ... 1]"\n"[1 ... 3]"\n', "cut short"),
        ('v\n"[0.5, nan]"\n"[1, 3]"\n', "a coordinate in 'v' must be a number"),
    ],
)
def test_a_refusal_names_its_cause(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        points(text)


def stored(frame):
    return io.BytesIO(frame.to_parquet())


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.Table.from_pandas, stored])
class TestAPandasIndex:
    @pytest.mark.parametrize("name", [None, "shop"])
    def test_names_the_points(self, convert, name):
        frame = pd.DataFrame({"a": [0, 3, 1], "b": [0, 4, 1]}, pd.Index([70, 9, 31], name=name))
        problem = read(convert(frame), points=True, count=2)
        assert problem.value([0, 1]) == 5
        assert problem.names == ("70", "9", "31")

    def test_of_coordinates_must_be_named(self, convert):
        frame = pd.DataFrame({"x": [0, 3], "y": [0, 4], "size": [1, 90]}).set_index(["x", "y"])
        with pytest.raises(InputError, match="--points x,y"):
            read(convert(frame), points=True, count=2)
        assert read(convert(frame), points="x,y", count=2).value([0, 1]) == 5

    def test_labels_a_square(self, convert):
        ids = [11, 25, 37]
        square = pd.DataFrame([[0, 6, 1], [6, 0, 2], [1, 2, 0]], ids, ids)
        problem = read(convert(square), count=2)
        assert problem.names == ("11", "25", "37")
        assert problem.value([0, 1]) == 12

    def test_that_is_a_range_names_the_items(self, convert):
        items = pd.DataFrame({"weight": [3, 4], "profit": [5, 8]}, pd.RangeIndex(1, 3, name="id"))
        assert read(convert(items), capacity=4).names == ("1", "2")


def test_the_range_of_a_cut_arrow_table_is_not_trusted():
    frame = pd.DataFrame({"a": [9, 0, 3], "b": [9, 0, 4]}, pd.RangeIndex(5, 8))
    problem = Instance.from_points(pa.Table.from_pandas(frame).slice(1))
    assert problem.names is None
    assert problem.value([0, 1]) == 5


def test_from_points_refuses_a_column_of_ids():
    frame = pd.DataFrame({"OBJECTID": [70, 9], "x": [0, 3], "y": [0, 4]})
    with pytest.raises(InputError, match="'OBJECTID' looks like an id"):
        Instance.from_points(frame)
    assert Instance.from_points(frame.set_index("OBJECTID")).value([0, 1]) == 5


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.Table.from_pandas, pl.from_pandas, stored])
def test_long_vectors_keep_every_digit(convert):
    vectors = np.random.default_rng(0).normal(size=(2, 1200))
    frame = pd.DataFrame({"doc": ["a", "b"], "embedding": list(vectors)})
    distance = read(convert(frame), points=True, count=2).value([0, 1])
    assert distance == Instance.from_points(vectors).value([0, 1])


@pytest.mark.parametrize("series", [pd.Series, pl.Series, pa.array, lambda rows: pa.chunked_array([rows])])
def test_a_series_of_lists_is_points(series):
    assert Instance.from_points(series([[0.0, 0.0], [3.0, 4.0]])).value([0, 1]) == 5


def test_short_arrow_floats_in_pandas_stay_short():
    weights = pd.Series([0.1, 0.2], dtype="float32").astype("float32[pyarrow]")
    problem = read(pd.DataFrame({"weight": weights, "profit": [5, 8]}), capacity=0.3)
    assert list(problem.weights) == [0.1, 0.2]


def test_an_index_that_is_kept_as_a_column_is_a_coordinate_once():
    frame = pd.DataFrame({"a": [0, 3], "b": [0, 4]}).set_index("a", drop=False)
    assert read(frame, points=True, count=2).value([0, 1]) == 5
