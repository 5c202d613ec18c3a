import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely

from roadsc.base.errors import InputError
from roadsc.city import City, build_city
from roadsc.city.rules.profiles import ROAD_CLASSES
from tests.city.maps import arcs, contents, degrees, ids, mapped, town

BEND = [degrees(0, 0), degrees(0, 100), degrees(300, 100), degrees(300, 0)]


def street(points=BEND, about=None, **edge):
    """A two-way street with two bends, simplified, with every value as text."""
    graph = nx.MultiDiGraph(**(about or {}))
    for key, (x, y) in (("1", points[0]), ("2", points[-1])):
        graph.add_node(key, x=str(x), y=str(y), street_count="3.0")
    for u, v, line in (("1", "2", points), ("2", "1", points[::-1])):
        data = {"oneway": "False", "length": "500.0", "geometry": shapely.LineString(line).wkt}
        graph.add_edge(u, v, **data | edge)
    return graph


@pytest.fixture
def through_file(tmp_path):
    def through_file(graph, **options):
        nx.write_graphml(graph, tmp_path / "g.graphml")
        return build_city(tmp_path / "g.graphml", **options)

    return through_file


def test_the_points_of_a_geometry_become_nodes_that_both_directions_share(through_file):
    city = through_file(street(highway="['tertiary', 'x']", maxspeed="['18', '54']"))
    assert ids(city, slice(4)) == [1, 2, -1, -2] and arcs(city) == {(1, 2), (2, 1)}
    assert city.graph.edges == 2 * (city.graph.nodes - 1)
    assert city.graph.length == pytest.approx(20, abs=3.5)
    assert city.graph.length.sum() == pytest.approx(1000)
    assert city.graph.seconds == pytest.approx(city.graph.length / 10)
    assert {ROAD_CLASSES[k] for k in city.graph.road_class} == {"tertiary"}


def test_a_geometry_that_runs_backwards_is_turned_round(through_file):
    backwards = street(geometry=shapely.LineString(BEND).wkt)
    assert contents(through_file(backwards)) == contents(through_file(street()))


@pytest.mark.parametrize(
    ("crs", "code"),
    [
        ("epsg:4326", 4326),
        ("{'init': 'epsg:4326'}", 4326),
        ("{u'init': u'epsg:4326'}", 4326),
        ("+init=epsg:4326", 4326),
        ("+proj=longlat +ellps=WGS84 +datum=WGS84 +no_defs", 4326),
        ("EPSG:3857", 3857),
        ("{'init': 'epsg:32632'}", 32632),
        ("+proj=utm +zone=32 +ellps=WGS84 +datum=WGS84 +units=m +no_defs +type=crs", 32632),
        ("{'datum': 'WGS84', 'ellps': 'WGS84', 'proj': 'utm', 'zone': 32, 'units': 'm'}", 32632),
    ],
)
def test_every_spelling_of_a_crs(through_file, crs, code):
    transform = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform
    city = through_file(street([transform(*point) for point in BEND], {"crs": crs}))
    assert city.graph.lonlat[:4] == pytest.approx(np.array(BEND)[[0, 3, 1, 2]], abs=1e-7)


def test_a_projected_graph_without_a_crs_needs_lon_and_lat(through_file):
    graph = street([(294_000, 5_628_000), (294_300, 5_628_000)])
    with pytest.raises(InputError, match="are not degrees"):
        through_file(graph)
    for key, (lon, lat) in (("1", BEND[0]), ("2", BEND[3])):
        graph.nodes[key].update(lon=lon, lat=lat)
    assert through_file(graph).graph.lonlat[:2].tolist() == [BEND[0], BEND[3]]


def test_a_file_in_the_encoding_that_it_declares(tmp_path, through_file):
    plain, file = through_file(street(name="東通り")), tmp_path / "g.graphml"
    file.write_bytes(file.read_text("utf-8").replace("utf-8", "shift_jis").encode("shift_jis"))
    assert contents(build_city(file)) == contents(plain)


def test_stored_times_are_a_cars(through_file):
    assert through_file(street(travel_time="25.0")).reference_speed == pytest.approx(20)
    assert through_file(street(speed_kph="36.0")).reference_speed == pytest.approx(10)
    walking = through_file(street(travel_time="25.0"), mode="walk")
    assert walking.reference_speed == pytest.approx(5 / 3.6)


def test_footways_are_kept_with_a_warning(through_file):
    assert "--mode" in str(through_file(street(highway="footway")).info()["warnings"])


def test_an_undirected_graph_goes_both_ways_unless_it_says_otherwise(through_file):
    graph = nx.cycle_graph(3)
    for node, (x, y) in enumerate(BEND[:3]):
        graph.nodes[node].update(x=x, y=y)
    graph.edges[0, 1].update({"oneway": True, "from": 1, "to": 0})
    for city in (through_file(graph), City.from_networkx(graph)):
        assert arcs(city) == {(1, 0), (1, 2), (2, 1), (0, 2), (2, 0)}
    assert mapped(City.from_networkx(nx.relabel_nodes(graph, {2: ("a", 1)}))) == [0, 1, 2]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (street(length="-1"), "edge 1 -> 2 has length '-1'"),
        (street(length="far"), "edge 1 -> 2 has length 'far'"),
        (street(geometry="LINESTRING (1"), "no LINESTRING"),
        (street(about={"crs": "mars"}), "unknown crs 'mars'"),
        (nx.path_graph(2), "node 0 needs numbers"),
        (nx.empty_graph(2), "no roads"),
    ],
)
def test_a_faulty_graph_is_named(through_file, graph, message):
    with pytest.raises(InputError, match=message):
        through_file(graph)


@pytest.mark.parametrize("mode", ["drive", "walk"])
def test_to_networkx_and_back(tmp_path, mode):
    city = town(tmp_path).build(mode=mode)
    again = City.from_networkx(city.to_networkx())
    assert (again.name, again.mode) == (city.name, mode)
    for part in ("graph", "ids", "classes"):
        assert contents(again)[part] == contents(city)[part]


def test_distances_survive_osmnx_simplifying_projecting_and_saving(tmp_path):
    import osmnx as ox

    city = town(tmp_path).build()
    simple = ox.project_graph(ox.simplify_graph(city.to_networkx()))
    assert len(simple) < city.graph.nodes
    ox.save_graphml(simple, tmp_path / "g.graphml")
    for again in (City.from_networkx(simple), build_city(tmp_path / "g.graphml")):
        nodes, moved = again.snap(city.graph.lonlat)
        assert again.graph.nodes == city.graph.nodes and moved.max() < 0.001
        junctions = np.flatnonzero(city.is_junction)  # simplifying evens out the time between
        for weight, kept in (("length", np.arange(len(nodes))), ("seconds", junctions)):
            found = again.to_igraph().distances(nodes[kept], nodes[kept], weights=weight)
            assert np.allclose(found, city.to_igraph().distances(kept, kept, weights=weight))
