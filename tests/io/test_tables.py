import math

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from roadsc.base.errors import InputError
from roadsc.io.schema import POINTS, Column, Schema
from roadsc.io.sources import find_table
from roadsc.io.tables import read_table, read_tables
from tests.io.samples import CLEAN, CSV, TASKS, WORKERS, refusal, save

TASK = {"x": [0], "y": [0], "deadline": [10]}
WORKER = {"x": [0], "y": [0], "dest_x": [1], "dest_y": [1]}


@pytest.mark.parametrize(
    "source",
    [
        CLEAN,
        CLEAN.to_dict("list"),
        CLEAN.to_dict("records"),
        CLEAN.set_index("id"),
        CLEAN.astype(str),
        CLEAN.convert_dtypes(),
        CLEAN.astype({"id": "category"}),
        CLEAN.reindex([0, 5, 1]),
        CLEAN.drop(columns=["release", "service", "max_workers"]).rename(columns=str.upper),
    ],
)
def test_tables_in_memory(source):
    assert_frame_equal(read_table(source, TASKS).frame, CLEAN, check_exact=True)


def test_the_result_shares_nothing_with_the_source():
    x = np.array([1.0])
    frame = read_table({"x": x, "y": x}, POINTS).frame
    x[0] = 2
    assert frame["x"][0] == 1


def test_ids_are_text():
    def ids(**columns):
        return read_table({"x": [0, 0], "y": 0, **columns}, POINTS).frame["id"].tolist()

    assert ids() == ["0", "1"]
    assert ids(id=np.array([7.0, 7.5])) == ["7", "7.5"]
    assert ids(id=[2**62 + 1, "NA"]) == ["4611686018427387905", "NA"]
    assert ids(id=["van\xa01", "\ufeffb\0"]) == ["van 1", "b"]
    assert ids(orderId=["a", "b"]) == ids(id=["a", "b"], task_id=[1, 1]) == ["a", "b"]


def test_no_rows(tmp_path):
    bare, headed = read_table({}, TASKS), read_table(save(tmp_path, "id,x,y\n"), TASKS)
    assert (bare.planar, headed.planar) == (None, True)
    assert bare.frame.dtypes.equals(CLEAN.dtypes)
    assert len(headed.frame) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"deadline": [np.nan]}, "row 0: deadline is NaN"),
        ({"reward": pd.array([None], dtype="Float64")}, "reward is NaN"),
        ({"release": [np.inf]}, "must be a finite number"),
        ({"reward": [-0.001]}, "reward is -0.001, which is negative"),
        ({"reward": [True]}, "not a number"),
        ({"release": [10.001]}, "deadline 10 is before release 10.001"),
        ({"max_workers": [1.5]}, "whole number"),
        ({"max_workers": [0]}, "at least 1"),
        ({"max_workers": [1e30]}, "at most"),
        ({"x": [1e300]}, "within 1e+12"),
        ({"x": [1, 2]}, "one value for each row"),
        ({"due": [3]}, "both 'deadline' and 'due'"),
    ],
)
def test_a_bad_value_is_named(change, message):
    assert message in refusal(TASK | change)


def test_limits_are_inclusive():
    frame = read_table(TASK | {"release": 10, "reward": 0, "max_workers": 1}, TASKS).frame
    assert frame.loc[0, ["release", "reward", "max_workers"]].tolist() == [10, 0, 1]


def test_speeds():
    assert read_table(WORKER | {"speed_kmh": [36]}, WORKERS).frame["speed"][0] == 10
    assert read_table(WORKER | {"Speed (mph)": [100]}, WORKERS).frame["speed"][0] == 44.704
    assert "speed_kmh is -5, which is negative" in refusal(WORKER | {"speed_kmh": [-5]}, WORKERS)
    assert "above 0" in refusal(WORKER | {"speed": [0]}, WORKERS)
    assert "both" in refusal(WORKER | {"speed": [10], "speed_kmh": [36]}, WORKERS)


@pytest.mark.parametrize(
    "header", ["rewrad", "Rewards", "relase", "servce_time", "max_worker", "reward_eur", "max"]
)
def test_a_misspelt_optional_column_is_refused(header):
    assert f"has a column {header!r} and none called" in refusal(TASK | {header: [1]})


@pytest.mark.parametrize("header", ["remark", "name", "device", "address", "deadline_note"])
def test_an_unrelated_column_is_noted(header):
    assert read_table(TASK | {header: ["?"]}, TASKS).notes == [f"table: ignored {header!r}."]


def test_a_missing_column_is_named():
    assert "no column deadline" in refusal({"x": [0], "y": [0]})
    assert "Did you mean 'lat'" in refusal({"lon": [0], "lattitude": [0]}, POINTS)
    assert "no column dest_lon" in refusal({"lon": 0, "lat": 0, "dest_lat": 0}, WORKERS)


def test_an_empty_optional_cell_takes_the_default_with_a_note(tmp_path):
    table = read_table(save(tmp_path, CSV.replace("1250.5", "")), TASKS)
    assert table.frame["reward"].tolist() == [1, 2]
    assert table.notes == ["tasks.csv row 2: reward is empty, so it is 1, the default."]


@pytest.mark.parametrize("column", ["deadline", "speed"])
def test_a_single_missing_limit_or_speed_is_refused(column):
    worker = dict.fromkeys(WORKER, 0)
    assert f"row 1: {column} is empty" in refusal(worker | {column: [5, ""]}, WORKERS)
    assert read_table(worker | {column: ["", ""]}, WORKERS).frame[column].min() >= 10


def test_a_column_stands_in_for_another():
    schema = Schema(
        (
            Column("expected", "time", same_as="deadline"),
            Column("deadline", "time", math.inf),
            Column("capacity", "count", math.inf),
        )
    )
    source = {"x": 0, "y": 0, "deadline": [5, 6, math.inf], "expected": [None, 2, None]}
    frame = read_table(source, schema).frame
    assert frame["expected"].tolist() == [5, 2, math.inf]
    assert_frame_equal(read_table(frame, schema).frame, frame)


def test_degrees_out_of_range():
    assert read_table({"lon": -180, "lat": 90}, POINTS).planar is False
    assert "swapped" in refusal({"lon": 35.7, "lat": 139.7}, POINTS)
    assert "CRS" in refusal({"lon": 294_000, "lat": 5_629_000}, POINTS)


def test_where_counts_rows_as_the_user_does(tmp_path):
    table = read_table(save(tmp_path, "Title\n" + CSV.replace("\nC", "\n\nC")), TASKS)
    assert [table.where(0), table.where(1)] == ["tasks.csv row 3", "tasks.csv row 5"]


def test_an_instance_has_one_kind_of_position():
    schemas = {"tasks": TASKS, "workers": WORKERS}
    with pytest.raises(InputError, match="workers has x, y in the plane, but tasks has lon, lat"):
        read_tables({"tasks": CLEAN, "workers": WORKER}, schemas)
    tables = read_tables({"tasks": CLEAN[:0], "workers": WORKER}, schemas)
    assert tables["tasks"].planar
    assert "x" in tables["tasks"].frame


def test_find_table(tmp_path):
    assert find_table(tmp_path, "tasks") is None
    assert find_table(tmp_path / "absent", "tasks") is None
    assert save(tmp_path, "", "tasks.txt") == find_table(tmp_path, "tasks")
    assert save(tmp_path, "", "Tasks.XLSX") == find_table(tmp_path, "tasks")
    save(tmp_path, "", "tasks.csv")
    with pytest.raises(InputError, match="holds both"):
        find_table(tmp_path, "tasks")
