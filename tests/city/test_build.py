import bz2
import gzip
import json
import random

import numpy as np
import pytest
import shapely

import roadsc
from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.city import build_city
from roadsc.city.readers.osm import native
from tests.city.maps import (
    Map,
    arcs,
    block,
    contents,
    degrees,
    feed_tables,
    ids,
    mapped,
    steps,
    town,
    write_feed,
)


def test_a_town(tmp_path):
    city = town(tmp_path).build()
    assert (city.name, len(mapped(city)), len(arcs(city))) == ("map", 16, 47)
    assert (111, 112) in arcs(city) and (112, 111) not in arcs(city)
    assert city.graph.length.sum() == pytest.approx(47 * 200, abs=1)
    assert city.graph.length.max() <= 20
    assert city.places.kind == ["cafe", "bank", "bar"]
    assert city.places.name == ["Café <Süd>", "", "Yard"]
    moved = great_circle(city.places.lonlat, city.graph.lonlat[city.places.node])
    assert moved == pytest.approx([10, 16, 16], abs=2)
    assert set(mapped(city, ~city.is_junction)) == {100, 103, 130, 133}
    info = json.loads(json.dumps(city.info(), allow_nan=False))
    assert [info[key] for key in ("nodes", "bus_routes", "places")] == [city.graph.nodes, 1, 3]
    assert info["warnings"] == [] and "OpenStreetMap" in info["licence"]


def test_every_format_and_order_gives_the_same_city(tmp_path):
    drawn = town(tmp_path)
    expected = contents(drawn.build())
    random.Random(1).shuffle(drawn.elements)
    text = drawn.xml().read_bytes()
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(text))
    (tmp_path / "a.osm.bz2").write_bytes(bz2.compress(text))
    (tmp_path / "no suffix").write_bytes(drawn.pbf().read_bytes())
    (tmp_path / "a.json.gz").write_bytes(gzip.compress(drawn.json().read_bytes()))
    (tmp_path / "wide.json").write_text(drawn.json().read_text(), encoding="utf-16")
    drawn.xml("overpass.xml", generator="Overpass API")
    for path in tmp_path.iterdir():
        assert contents(build_city(path)) == expected, path.name


@pytest.mark.parametrize("formats", ["json json", "xml xml", "json xml", "xml json"])
def test_files_are_merged(tmp_path, formats):
    drawn = town(tmp_path)
    expected, elements, paths = contents(drawn.build()), drawn.elements, []
    halves = (
        [e for e in elements if e["type"] != "node"],
        [e for e in elements if e["type"] != "relation"],
    )
    for number, (kind, half) in enumerate(zip(formats.split(), halves, strict=True)):
        drawn.elements = half
        paths.append(getattr(drawn, kind)(f"part{number}"))
    assert contents(build_city(paths)) == expected


def test_overpass_geometry_and_centres_stand_in_for_nodes(tmp_path):
    drawn = town(tmp_path)
    expected = contents(drawn.build())
    where = {e["id"]: {"lon": e["lon"], "lat": e["lat"]} for e in drawn.elements if "lon" in e}
    for element in drawn.elements:
        if "highway" in element["tags"]:
            element["geometry"] = [where[node] for node in element["nodes"]]
        elif element["tags"].get("amenity") == "bank":
            element["center"] = where[element.pop("nodes")[0]]
        elif element["tags"].get("amenity") == "bar":
            element["members"][0]["geometry"] = [where[6], None, where[7]]
    drawn.remove("node", *(where.keys() - {1}))
    assert contents(build_city(drawn.json())) == expected


def test_an_editors_negative_ids_and_deleted_ways(tmp_path):
    drawn = Map(tmp_path).grid(2)
    drawn.way(-1, [101, drawn.node(-5, 210, 0)])
    city = drawn.build()
    assert (101, -5) in steps(city) and len(set(city.graph.osm_id)) == city.graph.nodes
    deleted = '<way id="9" action="delete"><nd ref="100"/><nd ref="111"/>'
    deleted += '<tag k="highway" v="primary"/></way>'
    assert arcs(build_city(drawn.xml(generator="JOSM", extra=deleted))) == arcs(drawn.build())


def test_a_way_is_split_where_its_nodes_are_absent(tmp_path):
    drawn = Map(tmp_path).grid(2)
    drawn.way(1, [100, drawn.node(1, 50, 50), 999, drawn.node(2, 150, 150), 111])
    city = drawn.build()
    assert {(100, 1), (2, 111)} <= arcs(city) and (1, 2) not in arcs(city)
    assert city.info()["ways"]["cut_at_absent_nodes"] == 1


def test_islands_are_dropped_reported_and_can_be_chosen(tmp_path):
    drawn = Map(tmp_path).grid(3)
    drawn.way(1, [drawn.node(1, 3000, 0), drawn.node(2, 3100, 0), drawn.node(3, 3200, 0)])
    drawn.way(2, [102, 1], oneway="yes")
    drawn.node(9, 3100, 10, amenity="cafe")
    city = drawn.build()
    info = city.info()
    assert (len(mapped(city)), info["places"], info["place_tags"]["far_from_roads"]) == (9, 0, 1)
    assert [c["component"] for c in info["components"]["large_dropped"]] == [1]
    assert "--component 1" in info["warnings"][0] and "no bus routes" in info["warnings"][1]
    other = drawn.build(component=1)
    assert (mapped(other), len(other.places)) == ([1, 2, 3], 1)
    for rank in (2, -1):
        with pytest.raises(InputError, match=r"choose from 0 \(the largest\) to 1"):
            drawn.build(component=rank)


@pytest.mark.parametrize(
    ("places", "kinds"),
    [("shop", ["bakery"]), (["amenity=bank,bar", "shop=toys"], ["bank", "bar"]), ([], [])],
)
def test_places_by_any_tag(tmp_path, places, kinds):
    assert town(tmp_path).build(places=places).places.kind == kinds


@pytest.mark.parametrize("kind", ["pbf", "json"])
@pytest.mark.parametrize("on_disk", [False, True])
def test_clipping(tmp_path, monkeypatch, kind, on_disk):
    monkeypatch.setattr(native, "IN_MEMORY_BYTES", 0 if on_disk else 10**9)
    path = getattr(town(tmp_path), kind)()
    city = build_city(path, bbox=(*degrees(-50, -50), *degrees(450, 250)))
    assert mapped(city) == [100, 101, 102, 110, 111, 112]
    assert (city.places.kind, ids(city, city.bus_routes[0].stops)) == (["cafe"], [100, 102])
    triangle = shapely.Polygon([degrees(-50, -50), degrees(350, -50), degrees(-50, 350)])
    assert mapped(build_city(path, bbox=triangle)) == [100, 101, 110]
    with pytest.raises(InputError, match="inside the bbox"):
        build_city(path, bbox=(50, 6, 51, 7))


def test_origin_and_date(tmp_path):
    path = town(tmp_path).json(osm3s={"timestamp_osm_base": "2024-05-01T00:00:00Z"})
    info = build_city(path, name="Here", origin={"source": "Overpass"}).info()
    assert [info[k] for k in ("name", "source", "date")] == [
        "Here",
        "Overpass",
        "2024-05-01T00:00:00Z",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "drve"}, "Did you mean 'drive'"),
        ({"places": "amenity="}, "place tag"),
        ({"places": "amenity=cafe,shop=bakery"}, "one tag at a time"),
        ({"bbox": (1, 2, 3)}, "four numbers"),
        ({"bbox": (7, 50, 6, 51)}, "west below east"),
        ({"bbox": (np.nan, 50, 6, 51)}, "west below east"),
        ({"bbox": shapely.Point(6, 50)}, "polygon"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        town(tmp_path).build(**options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"lon,lat\n1,2\n", "no format that roadsc reads"),
        (b"<!DOCTYPE html><html>429</html>", "web page"),
        (b"PK\x03\x04", "--gtfs"),
        (b"version https://git-lfs", "Git LFS"),
        (b'{"type": "FeatureCollection"}', "GeoJSON"),
        (b'{"elements": []}', "no roads"),
        (b'<osm version="0.6"/>', "no roads"),
        (b'{"elements": [{"type": "node", "id": 1, "lon": 5}]}', "element 1 has no 'lat'"),
    ],
)
def test_files_that_hold_no_city(tmp_path, content, message):
    (tmp_path / "x.osm.pbf").write_bytes(content)
    with pytest.raises(InputError, match=message):
        build_city(tmp_path / "x.osm.pbf")


def test_paths_that_are_no_file(tmp_path):
    for source, message in [
        (tmp_path, "folder"),
        (tmp_path / "x", "Cannot read"),
        ([], "one file"),
    ]:
        with pytest.raises(InputError, match=message):
            build_city(source)


def test_why_there_are_no_roads(tmp_path):
    drawn = Map(tmp_path)
    drawn.way(1, [1, 2], "footway")
    with pytest.raises(InputError, match="closed in that mode"):
        drawn.build()
    with pytest.raises(InputError, match="nodes of its 1 ways are missing"):
        drawn.build(mode="walk")
    drawn.way(2, [drawn.node(1, 0, 0), drawn.node(2, 9, 0)], oneway="yes")
    with pytest.raises(InputError, match="reached from each other"):
        drawn.build()


def test_a_partial_overpass_answer_is_refused(tmp_path):
    drawn, remark = town(tmp_path), "runtime error: Query timed out"
    xml = drawn.xml(generator="Overpass API", extra=f"<remark>{remark}</remark>")
    for path in (drawn.json(remark=remark), xml):
        with pytest.raises(InputError, match=r"partial answer.*timed out"):
            build_city(path)


@pytest.mark.parametrize("kind", ["pbf", "xml", "json", "gz", "bz2"])
def test_a_truncated_file_is_refused(tmp_path, kind):
    drawn = town(tmp_path)
    drawn.elements.sort(key=lambda element: "nwr".index(element["type"][0]))
    compress = {"gz": gzip.compress, "bz2": bz2.compress}.get(kind)
    data = compress(drawn.xml().read_bytes()) if compress else getattr(drawn, kind)().read_bytes()
    ends = [len(data) // 3, len(data) // 2, len(data) - 20, len(data) - 3]
    if kind == "pbf":  # inside the four bytes that open the last block
        ends += [data.rindex(b"\x0a\x07OSMData") - k for k in (1, 2, 3)]
    for end in ends:
        (tmp_path / "cut").write_bytes(data[:end])
        with pytest.raises(InputError, match="truncated"):
            build_city(tmp_path / "cut")


def test_an_element_of_a_misspelled_type_is_not_passed_over(tmp_path):
    drawn = Map(tmp_path).grid(2)
    drawn.elements.append({"type": "count", "id": 0, "tags": {"total": "8"}})
    assert len(mapped(build_city(drawn.json()))) == 4
    drawn.elements[0]["type"] = "Node"
    with pytest.raises(InputError, match=r"element 1 .*'Node' is not node"):
        build_city(drawn.json())


def test_tags_and_coordinates_of_any_spelling_are_read_alike_from_every_format(tmp_path):
    drawn, name = Map(tmp_path), "x1, y=2 %20% @n3 N M\t€"
    spots = [(-0.0005, -0.0000001), (0, 0.001), (0.0010001, -0.00002)]
    for key, (lon, lat) in enumerate(spots, 2**60):
        tags = {"name": name, "odd key": "a b", "note": "n"}
        drawn.elements.append({"type": "node", "id": key, "lon": lon, "lat": lat, "tags": tags})
    drawn.way(1, range(2**60, 2**60 + 3), name=name, maxspeed="20 mph")
    cities = [build_city(file, places="odd key") for file in (drawn.json(), drawn.pbf())]
    assert contents(cities[0]) == contents(cities[1])
    assert cities[1].graph.lonlat[:3].tolist() == [list(spot) for spot in spots]
    assert cities[1].places.name == [name] * 3


def test_modes_open_different_roads(tmp_path):
    drawn = Map(tmp_path).grid(2)
    drawn.way(1, [100, 111], "footway")
    drawn.tag(block(100, 101), oneway="-1")
    assert {(100, 111), (100, 101)} <= arcs(drawn.build(mode="walk"))
    city = drawn.build()
    assert not {(100, 111), (100, 101)} & arcs(city)
    assert city.info()["ways"]["dropped_for_class"] == 1


def test_a_spare_core_stores_the_same_files(tmp_path, monkeypatch):
    source, stored = town(tmp_path).pbf(), []
    for threads in ("1", "2"):
        monkeypatch.setenv("ROADSC_THREADS", threads)
        folder = roadsc.build(source, tmp_path / threads).folder
        files = (file for file in folder.rglob("*") if file.is_file())
        stored.append({file.relative_to(folder).as_posix(): file.read_bytes() for file in files})
    assert sorted(stored[0]) == ["city.pack", "index/length.pack"]
    assert stored[0] == stored[1]


def test_a_build_that_fails_beside_its_index_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("ROADSC_THREADS", "2")
    source, tables, graphs = town(tmp_path).pbf(), feed_tables(), tmp_path / "graphs"
    tables["stops.txt"] = tables["stops.txt"].replace(",50.", ",51.")
    elsewhere = write_feed(tmp_path / "feed.zip", tables)
    roadsc.build(source, graphs / "old", mode="walk")
    before = {path: path.is_file() and path.read_bytes() for path in graphs.rglob("*")}
    for name in ("old", "new"):
        with pytest.raises(InputError, match="feed of this city"):
            roadsc.build(source, graphs / name, gtfs=elsewhere)
    assert before == {path: path.is_file() and path.read_bytes() for path in graphs.rglob("*")}
