"""Damaged input gives an error for the user or a sound city, never another exception."""

import copy
import gzip
import os
import random
import re

import networkx as nx
import numpy as np
import pytest

from roadsc.base.errors import RoadscError
from roadsc.city import build_city
from tests.city.maps import Map, assert_drivable, blocks, feed_tables, shape, town, write_feed
from tests.city.readers.test_graphml import street
from tests.city.readers.test_gtfs import CALENDAR

ROUNDS = int(os.environ.get("ROADSC_FUZZ_ROUNDS", 20))
WORDS = [b"", b"0", b"-1", b"nan", b"inf", b"1e999", b"9" * 30, b"null", b"[]", b"{}", b'"', b","]
WORDS += [b"\xff", b"\0", b"\n", b"100", b"way", b"node", b"89.9", b"true", b"<", b" "]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(data, rng):
    for _ in range(rng.randint(1, 2)):
        spans = [word.span() for word in re.finditer(rb"[\w.:-]+", data)] or [(0, 0)]
        (start, end), at = rng.choice(spans), rng.randrange(len(data) + 1)
        data = rng.choice(
            [
                data[:start] + rng.choice(WORDS) + data[end:],
                data[:start] + rng.choice(WORDS) + data[end:],
                data[:start] + data[slice(*rng.choice(spans))] + data[end:],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + data[at + rng.randint(1, 60) :],
            ]
        )
    return data


def is_refused(source, **options):
    try:
        city = build_city(source, **options)
    except RoadscError:
        return True
    assert np.isfinite([city.graph.length, city.graph.seconds]).all()
    assert_drivable(city)
    return False


@pytest.mark.parametrize("kind", ["pbf", "osm", "gz", "overpass", "json", "graphml"])
def test_damaged_maps(tmp_path, kind):
    drawn, rng, path = town(tmp_path), random.Random(kind), tmp_path / "damaged"
    nx.write_graphml(street(about={"crs": "epsg:4326"}, speed_kph="30", highway="primary"), path)
    data = {
        "pbf": drawn.pbf(options=",pbf_compression=none").read_bytes(),
        "osm": drawn.xml().read_bytes(),
        "gz": gzip.compress(drawn.xml().read_bytes(), mtime=0),
        "overpass": drawn.xml(generator="Overpass API").read_bytes(),
        "json": drawn.json().read_bytes(),
        "graphml": path.read_bytes(),
    }[kind]
    refused = 0
    for _ in range(ROUNDS):
        path.write_bytes(damaged(data, rng))
        refused += is_refused(path)
    assert refused


def test_damaged_feeds(tmp_path):
    rng, source = random.Random(0), town(tmp_path).json()
    tables = feed_tables() | {
        "shapes.txt": shape((0, 0), (400, 0), (400, 400)),
        "calendar.txt": CALENDAR,
        "frequencies.txt": "trip_id,start_time,end_time,headway_secs\nb,06:00:00,06:30:00,600\n",
    }
    refused = 0
    for _ in range(ROUNDS):
        name = rng.choice(list(tables))
        feed = write_feed(tmp_path / "f.zip", tables | {name: damaged(tables[name].encode(), rng)})
        if rng.random() < 0.2:
            feed.write_bytes(damaged(feed.read_bytes(), rng))
        refused += is_refused(source, gtfs=feed)
    assert 0 < refused < ROUNDS


def test_nonsense_relations_on_broken_roads(tmp_path):
    rng, drawn = random.Random(0), Map(tmp_path).grid(4, spacing=60)
    nodes = [element["id"] for element in drawn.elements if element["type"] == "node"]
    nodes += [drawn.node(1, 0, 0), drawn.node(2, 70, 20), drawn.node(3, 900, 900), 999]
    grid, built = drawn.elements, 0
    for _ in range(ROUNDS // 4):
        drawn.elements = [copy.deepcopy(element) for element in grid if rng.random() < 0.95]
        ways = [*blocks(100, 101, 102, 112, 111, 110, 100), 999]
        for key in range(1, 9):
            oneway = rng.choice(["yes", "-1", "no"])
            ways.append(drawn.way(key, rng.choices(nodes, k=rng.randint(0, 5)), oneway=oneway))
        for key in range(1, 11):
            stops = [(n, rng.choice(["stop", "platform"])) for n in rng.choices(nodes, k=key)]
            members = [(w, rng.choice(["", "", "forward", "backward"])) for w in ways]
            drawn.bus(stops, rng.choices(members, k=rng.randint(0, 8)), key)
        built += not is_refused(drawn.json())
    assert built
