import json
import math
import random
import socket

import numpy as np
import osmnx
import pytest
import shapely

from roadsc.base.errors import DownloadError, InputError, LimitError, RoadscError
from roadsc.city import build_city
from roadsc.city.download import download_city
from roadsc.city.download.private_osmnx import private_module
from tests.city.download.server import DATE, Database, match, reply
from tests.city.maps import Map, between, block, degrees, mapped

TOWN = shapely.box(5.99, 49.99, 6.01, 50.01)
CENTRE = shapely.Polygon([(24.936, 60.165), (24.952, 60.165), (24.952, 60.176), (24.941, 60.172)])


def assert_same(city, built):
    for name in ("lonlat", "osm_id", "tail", "head", "length", "seconds"):
        np.testing.assert_array_equal(getattr(city.graph, name), getattr(built.graph, name))
    np.testing.assert_array_equal(city.routing.head, built.routing.head)
    assert city.places.name == built.places.name
    np.testing.assert_array_equal(city.places.node, built.places.node)
    assert [r.stops.tolist() for r in city.bus_routes] == [
        r.stops.tolist() for r in built.bus_routes
    ]


def test_a_download_equals_a_file_of_the_same_data(server, helsinki_file):
    mode = "bike"  # whose roads depend most on their tags
    server.database, server.matches = Database(helsinki_file), [match(CENTRE, "Helsinki, Finland")]
    city = download_city("Helsinki, Finland", mode=mode)
    assert city.graph.nodes > 300
    assert len(city.places) > 50
    assert_same(city, build_city(helsinki_file, mode=mode, bbox=CENTRE))


def test_a_real_city_with_buses(server, data):
    path, box = data / "osm" / "berlin_miraustr.osm.pbf", (13.30, 52.575, 13.33, 52.595)
    server.database = Database(path)
    city = download_city(bbox=box)
    assert len(city.bus_routes) > 3
    assert_same(city, build_city(path, bbox=box))


def test_answers_recorded_from_overpass(server, data):
    paths = [data / "overpass" / f"esteli_{part}.xml" for part in ("routes", "stops")]
    elements = [element for path in paths for element in Database(path).elements.values()]
    server.script = [reply(body={"elements": elements})] * 3
    box = (-86.45, 13.0, -86.25, 13.2)
    city = download_city(bbox=box)
    assert city.bus_routes
    assert_same(city, build_city(paths, bbox=box))


def test_a_large_area_comes_in_pieces(server, town_file):
    city = download_city(bbox=(5.502, 49.702, 6.502, 50.302))
    assert len(server.requests) > 3
    assert_same(city, build_city(town_file))


@pytest.mark.parametrize("ferries", [True, False])
def test_a_download_brings_all_that_the_rules_of_the_road_need(server, tmp_path, ferries):
    drawn = Map(tmp_path).grid(4)
    turn = [("way", block(101, 111), "from"), ("node", 111, "via"), ("way", block(111, 112), "to")]
    drawn.relation(1, turn, type="restriction", restriction="no_right_turn")
    drawn.remove("way", block(120, 121))
    drawn.way(1, [120, drawn.node(1, 100, 400, barrier="bollard"), 121])
    drawn.way(2, [103, drawn.node(2, 700, 0, highway="traffic_signals")], "service")
    drawn.way(3, [133, drawn.node(3, 700, 600)], "footway", motor_vehicle="yes")
    drawn.way(4, [3, drawn.node(4, 750, 600)], None, man_made="pier", motor_vehicle="yes")
    drawn.way(5, [4, drawn.node(5, 1500, 600)], None, route="ferry", motorcar="yes")
    drawn.way(6, [5, drawn.node(6, 1600, 600)])
    drawn.way(7, [6, 100], None, route="shuttle_train", motorcar="yes")
    drawn.way(8, [6, drawn.node(7, 1000, 0), 103], None)
    drawn.relation(2, [("way", 8, "")], type="route", route="ferry", duration="10")
    server.database = Database(file := drawn.xml())
    city = download_city(bbox=(*degrees(-50, -50), *degrees(1700, 700)), ferries=ferries)
    assert_same(city, build_city(file, ferries=ferries))
    sent = server.database.answer(server.requests[0][1]["data"])["elements"]
    assert len(sent) == len(drawn.elements)


@pytest.mark.parametrize(
    ("island", "centre"),
    [
        (shapely.box(4.5, 50.5, 4.503, 50.503), None),  # as Hamburg has
        (shapely.box(8, 40, 8.4, 40.4), (6, 50)),  # as Tokyo has, larger with its waters
    ],
)
def test_a_distant_island_is_left_out_aloud(server, town_file, island, centre):
    exclave = shapely.box(6.02, 50, 6.022, 50.002)
    server.matches = [match(shapely.MultiPolygon([island, TOWN, exclave]), "Town", centre=centre)]
    city = download_city("Town")
    assert_same(city, build_city(town_file))
    assert len(server.requests) == 4
    assert city.info()["parts_left_out"] == [list(island.bounds)]
    assert "--bbox={},{},{},{}".format(*island.bounds) in city.info()["warnings"][-1]


@pytest.mark.parametrize("by_extract", [False, True])
def test_near_parts_keep_the_roads_between_them(server, tmp_path, by_extract):
    drawn = Map(tmp_path).grid(3)
    drawn.way(1, [drawn.node(1, 2000, 0), drawn.node(2, 2400, 0)])
    drawn.way(2, [102, drawn.node(3, 1200, -1900), 1])  # bends far out of the parts' hull
    drawn.way(3, [100, drawn.node(4, -2500, 0)])  # leads to no other part
    server.database = Database(file := drawn.xml())
    boxes = [shapely.box(*degrees(x - 50, -50), *degrees(x + 450, 450)) for x in (0, 2000)]
    server.matches = [match(shapely.MultiPolygon(boxes), "Town")]
    city = download_city("Town", extract=file if by_extract else None)
    assert mapped(city)[:4] == [1, 2, 3, 100]
    assert between(city, (0, 0), (2400, 0)) == pytest.approx(800 + 2 * math.hypot(800, 1900), abs=1)
    assert not [text for text in city.info()["warnings"] if "dropped" in text]


def test_a_part_whose_road_leaves_the_area_is_dropped_for_that_reason(tmp_path):
    drawn = Map(tmp_path).grid(3)
    drawn.way(1, [102, drawn.node(3, 1200, -1900), drawn.node(1, 2000, 0), drawn.node(2, 2400, 0)])
    city = download_city(bbox=(*degrees(-50, -50), *degrees(2450, 450)), extract=drawn.xml())
    assert "no road inside the area" in city.info()["warnings"][0]


@pytest.mark.parametrize(
    "tags",
    [
        {"restriction": "no_right_turn"},
        {"restriction:motorcar": "no_right_turn"},
        {"type": "restriction:motorcar", "restriction": "no_right_turn"},
    ],
)
def test_a_download_holds_a_restriction_however_it_is_tagged(server, tmp_path, tags):
    drawn = Map(tmp_path).grid(3)
    turn = [("way", block(101, 111), "from"), ("node", 111, "via"), ("way", block(111, 112), "to")]
    drawn.relation(1, turn, **tags)
    server.database = Database(file := drawn.xml())
    city = download_city(bbox=(*degrees(-50, -50), *degrees(450, 450)))
    assert city.info()["turn_restrictions"]["applied"] == 1
    assert_same(city, build_city(file))


def test_an_island_is_asked_for_by_itself_when_it_is_wanted(server, tmp_path):
    drawn = Map(tmp_path).grid(3)
    drawn.way(1, [drawn.node(1, 90_000, 0), drawn.node(2, 90_015, 0)])
    server.database = Database(drawn.xml())
    parts = [shapely.Point(degrees(x, 0)).buffer(size) for x, size in ((0, 0.02), (90_000, 0.001))]
    city = download_city(bbox=shapely.MultiPolygon(parts), component=1)
    assert city.graph.osm_id.tolist() == [1, 2]
    assert len(server.requests) == 6


def test_the_city_says_where_it_came_from(server):
    point = match(shapely.Point(6, 50), "Town Hall", importance=0.9)
    server.matches = [point, match(TOWN.buffer(3), "Shire", 0.1), match(TOWN, "Old Town, Shire")]
    info = download_city("Old Town, Shire").info()
    assert (info["name"], info["place"], info["date"]) == ("old_town", "Old Town, Shire", DATE)
    assert info["source"] == f"{server.url}/api"
    assert "ODbL" in info["licence"]
    assert (info["places"], info["bus_routes"]) == (1, 1)


def test_names_and_tags_stay_text(server):
    place, value = '../L\'Île "x"&limit=1#];out;', 'it\'s "ours"];out;'
    server.matches = [match(TOWN, place)]
    city = download_city(place, places=[f"shop={value}", f"name={value}\\"])
    assert server.requests[0][1]["q"] == place
    assert not any("Île" in fields["data"] for _, fields in server.requests[1:])
    assert city.name == "l_île_x_limit_1_out"


def test_osmnx_and_the_process_are_left_alone(server, tmp_path, monkeypatch):
    monkeypatch.setattr(osmnx.settings, "overpass_settings", "[out:xml]")
    monkeypatch.setattr(osmnx.settings, "nominatim_key", "secret")

    def state():
        modules = (osmnx.settings, osmnx._overpass, osmnx._nominatim, osmnx.geocoder)
        return [socket.getaddrinfo, *(dict(vars(module)) for module in modules)]

    before, server.matches = state(), [match(TOWN, "Town")]
    download_city("Town")
    assert state() == before
    assert "key" not in server.requests[0][1]
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["downloads"]


def test_an_osmnx_that_has_changed_is_refused():
    with pytest.raises(DownloadError, match="not supported"):
        private_module("_overpass", _renamed_request=None)


@pytest.mark.parametrize(
    ("matches", "error", "message"),
    [
        ([], InputError, "does not know 'Town'"),
        ([match(shapely.Point(6, 50), "Town")], InputError, "knows no boundary"),
        ([{"geojson": {"type": "Polygon"}}], DownloadError, "no usable boundary"),
        ([7], DownloadError, "no usable boundary"),
    ],
)
def test_a_place_that_is_not_found_is_not_remembered(server, matches, error, message):
    server.matches = matches
    with pytest.raises(error, match=message):
        download_city("Town")
    server.matches = [match(TOWN, "Town")]
    assert len(mapped(download_city("Town"))) == 4


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({}, InputError),
        ({"place": " "}, InputError),
        ({"place": "Town", "bbox": TOWN}, InputError),
        ({"place": "Town", "mode": "fly"}, InputError),
        ({"place": "Town", "gtfs": "absent.zip"}, InputError),
        ({"place": "Town", "timeout": 0}, InputError),
        ({"bbox": (6.1, 50, 6, 51)}, InputError),
        ({"bbox": (5, 49, 8, 51)}, LimitError),
    ],
)
def test_a_bad_request_is_refused_before_any_is_sent(server, options, error):
    with pytest.raises(error):
        download_city(**options)
    assert not server.requests


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_garbled_boundary_gives_no_traceback(server):
    rng, refused = random.Random(0), 0
    for _ in range(10):
        node = answer = json.loads(json.dumps(match(TOWN, "Town")))
        key = rng.choice([*node, *["geojson"] * 6])
        while isinstance(node[key], dict | list) and rng.random() < 0.8:
            node = node[key]
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        node[key] = rng.choice([None, "x", [], {}, -1, 1e308, 10**400, float("nan"), [[1]]])
        server.matches = [answer]
        try:
            download_city("Town", refresh=True)
        except RoadscError:
            refused += 1
    assert 0 < refused < 10
