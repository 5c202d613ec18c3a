import networkx as nx
import numpy as np
import osmnx
import pytest
import shapely

import roadsc
from tests.city.maps import PLANE, Map, degrees, ids


def test_a_point_goes_within_10_m_of_the_nearest_spot_on_a_street(tmp_path):
    rng, drawn = np.random.default_rng(0), Map(tmp_path)
    corners = rng.uniform(0, 600, (25, 2))
    nodes = [drawn.node(key, *point) for key, point in enumerate(corners, 1)]
    drawn.way(1, [*nodes, 1], oneway="yes")
    city, street = drawn.build(), shapely.LinearRing(corners)
    points = np.vstack([rng.uniform(-50, 650, (2_000, 2)), rng.uniform(-2e3, 2e3, (100, 2))])
    node, moved = city.snap(PLANE.inverse(points), limit=np.inf)
    spots = shapely.get_coordinates(shapely.shortest_line(street, shapely.points(points)))[::2]
    chosen = PLANE.forward(city.graph.lonlat[node])
    assert np.mean(np.hypot(*(chosen - spots).T) <= 10.01) > 0.999  # but for ties, to a centimetre
    assert moved == pytest.approx(np.hypot(*(chosen - points).T), abs=0.01)
    assert city.snap(city.graph.lonlat).node.tolist() == list(range(city.graph.nodes))


@pytest.mark.parametrize(
    "tags",
    [{"tunnel": "yes"}, {"highway": "motorway"}, {"highway": None, "route": "ferry"}],
)
def test_no_point_goes_where_one_cannot_stop(tmp_path, tags):
    drawn = Map(tmp_path).grid(2)
    drawn.way(1, [100, drawn.node(1, 200 / 3, 100), 111], **tags)
    city = drawn.build()
    assert ids(city, ~city.can_stop) == [1]
    assert city.snap(degrees(200 / 3, 100)).distance == pytest.approx(67, abs=1)


def test_a_map_of_nothing_but_motorway_still_takes_points(tmp_path):
    drawn = Map(tmp_path)
    drawn.way(1, [drawn.node(1, 0, 0), drawn.node(2, 90, 0)], "motorway", oneway="no")
    city = drawn.build()
    assert ids(city, city.snap(degrees(80, 0)).node) == [2]


@pytest.mark.parametrize("projected", [False, True])
def test_a_point_at_a_node_of_the_users_graph_stays_there(tmp_path, projected):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    spots = [degrees(*xy) for xy in [(0, 0), (300, 40), (600, 0), (300, -40), (9000, 0)]]
    graph.add_nodes_from((k, {"x": x, "y": y}) for k, (x, y) in reversed(list(enumerate(spots))))
    graph.add_edges_from([(0, 1), (1, 2)], length=310, highway="motorway")
    graph.add_edges_from([(2, 3), (3, 0)], length=320, highway="primary", tunnel="yes")
    graph.add_edges_from([(0, 2), (2, 0)], length=700, highway="residential")
    given = osmnx.project_graph(graph) if projected else graph
    city = roadsc.open_city(roadsc.City.from_networkx(given).save(tmp_path))
    exact = nx.floyd_warshall_numpy(graph, range(5), weight="length")[:4, :4]
    np.testing.assert_allclose(roadsc.matrix(spots[:4], city), exact)
    assert city.snap([degrees(300, 41)]).distance[0] == pytest.approx(41, abs=2)
