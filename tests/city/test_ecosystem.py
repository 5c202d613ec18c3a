"""OSMnx graphs go in, and GeoDataFrames come out."""

import gc
import weakref

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx
import pandas as pd
import pytest
import shapely

import roadsc
from roadsc import City, InputError
from roadsc.city.readers.osmnx_graph import EDGE_KEYS, GRAPH_KEYS, NODE_KEYS
from tests.city.maps import PLANE, Map, block, contents, degrees, town

ENDS = [degrees(0, 0), degrees(200, 0)]


@pytest.fixture
def graph():
    """A ring of one-way streets."""
    ring = nx.MultiDiGraph(crs="epsg:4326", name="ring")
    for key, (x, y) in enumerate([*ENDS, degrees(200, 200)]):
        ring.add_node(key, x=x, y=y)
    for tail, head, metres in [(0, 1, 210), (1, 2, 220), (2, 0, 300)]:
        ring.add_edge(tail, head, length=metres, oneway=True, highway=["primary"], osmid=tail)
    return ring


def test_a_graph_serves_as_a_city(graph, tmp_path):
    np.testing.assert_allclose(roadsc.matrix(ENDS, graph), [[0, 210], [520, 0]])
    instance = roadsc.generate("destination", graph, tasks=4, workers=2)
    plans = [roadsc.solve(instance, city=city) for city in (graph, City.from_networkx(graph))]
    assert plans[0].objective == plans[1].objective
    roadsc.build(graph, tmp_path)
    stored = roadsc.open_city(tmp_path)
    assert (stored.name, contents(stored)) == ("ring", contents(roadsc.open_city(graph)))
    assert "ODbL" in stored.info()["licence"]
    assert roadsc.build(roadsc.build(graph, mode="walk").to_networkx()).mode == "walk"
    with pytest.raises(InputError, match=r"The graph has no roads.*inside the bbox"):
        roadsc.build(graph, bbox=(0, 0, 1, 1))


@pytest.mark.parametrize(
    "edit",
    [
        lambda graph: graph.edges[0, 1, 0].update(length=250),
        lambda graph: graph.edges[0, 1, 0]["highway"].append("motorway"),
        lambda graph: graph.edges[0, 1, 0].update(travel_time=99),
        lambda graph: graph.nodes[2].update(y=graph.nodes[2]["y"] - 1e-5),
        lambda graph: graph.add_edge(1, 0, length=205, oneway=True),
    ],
)
def test_a_graph_is_converted_once_until_it_is_edited(graph, edit):
    first = roadsc.open_city(graph)
    assert roadsc.get_metric("network", graph).index is roadsc.get_metric("network", graph).index
    edit(graph)
    assert contents(roadsc.open_city(graph)) == contents(City.from_networkx(graph))
    assert contents(roadsc.open_city(graph)) != contents(first)


def test_the_conversion_reads_no_attribute_that_is_not_watched(graph):
    asked = set()

    class Watched(dict):
        def get(self, key, default=None):
            return asked.add(key) or super().get(key, default)

        def __contains__(self, key):
            return asked.add(key) or super().__contains__(key)

    class Graph(nx.MultiDiGraph):
        graph_attr_dict_factory = node_attr_dict_factory = edge_attr_dict_factory = Watched

    graph.add_edge(1, 0, osmid=1)
    City.from_networkx(Graph(graph))
    assert asked == {*GRAPH_KEYS, *NODE_KEYS, *EDGE_KEYS}


def test_a_city_goes_with_its_graph(graph):
    copy = graph.copy()
    city = weakref.ref(roadsc.open_city(copy))
    del copy
    gc.collect()
    assert city() is None


@pytest.mark.parametrize("wrong", [7, {"a": 1}, np.zeros((2, 2)), pd.DataFrame({"a": [1]}), [[1]]])
def test_a_wrong_type_is_told_the_right_one(wrong):
    for call in (roadsc.build, roadsc.open_city, lambda city: roadsc.matrix(ENDS, city)):
        with pytest.raises(InputError, match=r"Expected a.*OSMnx graph"):
            call(wrong)


def test_tables_are_those_of_osmnx(tmp_path):
    city = town(tmp_path).build()
    nodes, edges = city.to_gdfs()
    for ours, theirs in zip((nodes, edges), osmnx.graph_to_gdfs(city.to_networkx()), strict=True):
        pd.testing.assert_frame_equal(ours, theirs[ours.columns], check_dtype=False)
    assert edges.to_crs(25832).length.sum() == pytest.approx(edges["length"].sum(), rel=0.005)
    edges.to_file(tmp_path / "edges.gpkg")
    for given in (edges, (nodes, edges)):
        with pytest.raises(InputError, match="graph_from_gdfs"):
            roadsc.build(given)


@pytest.mark.parametrize("seed", range(4))
def test_an_isochrone_holds_the_nodes_that_plain_dijkstra_reaches(seed):
    rng = np.random.default_rng(seed)
    lonlat, (tail, head) = (
        PLANE.inverse(rng.uniform(0, 3e3, (40, 2))),
        rng.integers(0, 40, (2, 300)),
    )
    seconds = rng.integers(0, 100, 300)  # some edges are parallel, and some take no time
    city = City.from_edges(lonlat, tail, head, seconds=seconds)
    plain = nx.MultiDiGraph()
    plain.add_weighted_edges_from(zip(tail, head, seconds, strict=True))
    times = nx.single_source_dijkstra_path_length(plain, city.graph.osm_id[0])
    found = city.isochrone(city.graph.lonlat[0], [20, 45, 1e6])
    assert (found["seconds"].tolist(), found.crs, found.is_valid.all()) == ([1e6, 45, 20], 4326, 1)
    for limit, shape in zip(found["seconds"], found.geometry, strict=True):
        inside = shapely.contains_xy(shape, city.graph.lonlat)
        assert inside.tolist() == [times[key] <= limit for key in city.graph.osm_id]


def test_an_isochrone_obeys_the_rules_of_the_road_and_keeps_off_open_land(tmp_path):
    drawn = Map(tmp_path).grid(3, spacing=800)
    turn = [("way", block(100, 101), "from"), ("node", 101, "via"), ("way", block(101, 111), "to")]
    drawn.relation(1, turn, type="restriction", restriction="no_left_turn")
    city, start = drawn.build(), degrees(700, 0)
    point = gpd.GeoSeries([shapely.Point(start)], crs=4326).to_crs(3857)
    [shape] = city.isochrone(point, 130).geometry
    times = roadsc.matrix([start, *city.graph.lonlat], city, metric="travel-time")[0, 1:]
    assert shapely.contains_xy(shape, city.graph.lonlat).tolist() == (times <= 130).tolist()
    assert shape.contains(shapely.Point(degrees(600, 50)))
    assert not shape.contains(shapely.Point(degrees(400, 400)))


@pytest.mark.parametrize(
    ("point", "seconds"), [(ENDS[0], -1), (ENDS[0], "soon"), (ENDS[0], []), (ENDS, 9), ((0, 0), 9)]
)
def test_a_bad_isochrone_is_refused(graph, point, seconds):
    with pytest.raises(InputError):
        roadsc.open_city(graph).isochrone(point, seconds)
