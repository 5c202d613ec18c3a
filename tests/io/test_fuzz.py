"""Damaged input may be refused, but only with one of our own errors. ROADSC_FUZZ scales the run."""

import datetime as dt
import decimal
import io
import json
import os
import random
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from roadsc.base.errors import RoadscError
from roadsc.io.schema import TRAJECTORY_POINTS
from roadsc.io.tables import read_table
from roadsc.io.traces.read import read_traces
from tests.io.samples import CLEAN, CSV, GPX, TASKS, WORKERS, collection, feature, save
from tests.io.traces.test_read import LINE, VAN

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 25 * int(os.environ.get("ROADSC_FUZZ", "1"))
WORDS = ["", " ", "nan", "-inf", "1e999", "1e308", "9" * 400, "1,000", "1.000", "25:00", "²", "id"]
WORDS += ["0001-01-01T00:00+23:59", "9999-12-31 23:59Z", "31/12/9999 99:00", "x", "time", "date"]
SCRAPS = [word.encode() for word in WORDS] + [bytes([byte]) for byte in b'",;\t\r\n\0\xff\xe9<{[-.']
VALUES = [*WORDS, None, True, [], [[]], [1, 2], {}, {"a": 1}, -1, 1e308, 10**400, "\ud800"]
OBJECTS = [
    pd.NA,
    pd.NaT,
    np.nan,
    1j,
    b"1",
    decimal.Decimal("1.5"),
    np.zeros(2),
    np.datetime64("NaT"),
]
OBJECTS += [dt.date.min, dt.datetime.max, dt.time(1), dt.timedelta.max, np.timedelta64(1, "s")]
DATED = (
    "id;x;y;release;deadline;service\na;1,5;2;2025-01-13T08:00Z;13/01/2025 09:00+01:00;0:05:00\n"
)
POINT = feature([6, 50], id="a", deadline=5, dest_lon=6, dest_lat=51)
CRS = {"type": "name", "properties": {"name": "EPSG:4326"}}
GEOJSON = collection(POINT, feature(LINE, "LineString", id="b", deadline=1), crs=CRS)


def damage(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = stop = rng.randrange(len(data) + 1)
        if rng.random() < 0.6 and (words := list(re.finditer(rb"[\w.:+-]+", data))):
            start, stop = rng.choice(words).span()
        data = data[:start] + rng.choice(SCRAPS) + data[stop + rng.choice([0, 0, 0, 1, 30]) :]
    return data


def survives(source):
    """How many readers accept the source; what they accept must be sound."""
    accepted = 0
    for schema in (TASKS, WORKERS, TRAJECTORY_POINTS, None):
        try:
            if schema or isinstance(source, os.PathLike):
                frame = read_table(source, schema).frame if schema else read_traces(source)
                assert not frame.isna().any(axis=None)
                accepted += 1
        except RoadscError as error:
            assert len(str(error)) < 1000
    return accepted


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", CSV),
        ("b.csv", DATED),
        ("c.csv", VAN["night.csv"]),
        ("a.gpx", GPX),
        ("a.geojson", VAN["points.geojson"]),
    ],
    ids=lambda value: value[:9],
)
def test_damaged_text(tmp_path, name, text):
    rng = random.Random(name)
    results = [survives(save(tmp_path, damage(text.encode(), rng), name)) for _ in range(ROUNDS)]
    assert 0 in results
    assert survives(save(tmp_path, text, name))


def test_geojson_of_the_wrong_shape(tmp_path):
    rng = random.Random(1)
    results = []
    for _ in range(ROUNDS):
        node = document = json.loads(GEOJSON)
        if rng.random() < 0.5:
            del document["features"][rng.randrange(2)]
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not isinstance(node[key], dict | list) or rng.random() < 0.15:
                break
            node = node[key]
        node[key] = rng.choice(VALUES)
        results.append(survives(save(tmp_path, json.dumps(document), "a.geojson")))
    assert any(results)


def test_damaged_workbook(tmp_path):
    rng, sound, results = random.Random(2), io.BytesIO(), []
    CLEAN.to_excel(sound, index=False)
    for _ in range(ROUNDS // 10):
        with zipfile.ZipFile(sound) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
            victim = rng.choice(old.namelist() + ["xl/worksheets/sheet1.xml"] * 20)
            for member in old.namelist():
                data = old.read(member)
                new.writestr(member, damage(data, rng) if member == victim else data)
        results.append(survives(tmp_path / "a.xlsx"))
    assert 0 in results


def test_strange_objects():
    rng, results = random.Random(3), []
    for _ in range(ROUNDS):
        columns = CLEAN.to_dict("list") | {"time": [2, 1]}
        for _ in range(rng.randint(1, 2)):
            columns[rng.choice(list(columns))][rng.randrange(2)] = rng.choice(VALUES + OBJECTS)
        results.append(survives(columns))
    assert any(results)
