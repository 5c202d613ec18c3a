"""Road distances against igraph's Dijkstra."""

from itertools import pairwise

import igraph
import numpy as np
import pytest

import roadsc
from roadsc.metrics.compiled import road_matrix
from roadsc.metrics.index import contract, pruning
from roadsc.metrics.index.build import build_index
from roadsc.metrics.index.labels import make_label, new_buffers
from tests.towns import CENTRE, dijkstra, grid_town


def tangle(seed, nodes, extra):
    """Nothing like roads: a one-way ring with random chords, ties, zeros and parallel edges."""
    rng = np.random.default_rng(seed)
    ring = rng.permutation(nodes)
    tail = np.concatenate([ring, rng.integers(nodes, size=extra)])
    head = np.concatenate([np.roll(ring, 1), rng.integers(nodes, size=extra)])
    back = rng.random(len(tail)) < rng.choice([0, 0.5, 1])
    tail, head = np.concatenate([tail, head[back]]), np.concatenate([head, tail[back]])
    length = rng.integers(0, 4, len(tail)) * rng.choice([1.0, 0.1])
    return roadsc.City.from_edges(CENTRE.inverse(rng.random((nodes, 2)) * 900), tail, head, length)


def assert_exact(city):
    graph = city.graph
    space, every = roadsc.get_metric("network", city).bind(graph.lonlat), np.arange(graph.nodes)
    expected = dijkstra(city, every)
    np.testing.assert_allclose(space.matrix(), expected, atol=1e-7)
    np.testing.assert_array_equal(space.pairs(every[:, None], every), space.matrix())
    unbound = roadsc.get_metric("network", city).matrix(graph.lonlat)  # which makes no labels
    np.testing.assert_array_equal(unbound, space.matrix())
    assert (space.lower_bound(every[:, None], every) <= expected).all()

    edges = {}
    for a, b, length in zip(graph.tail, graph.head, graph.length, strict=True):
        edges[a, b] = min(length, edges.get((a, b), np.inf))
    for a, b in np.random.default_rng(0).integers(graph.nodes, size=(25, 2)):
        path = city.snap(space.path(a, b)).node
        assert (path[0], path[-1]) == (a, b)
        if a != b:
            assert sum(edges[step] for step in pairwise(path)) == pytest.approx(expected[a, b])


@pytest.mark.parametrize("seed", range(8))
def test_towns(seed):
    assert_exact(grid_town(seed, side=3 + 2 * seed))


def test_tangles():
    for seed in range(150):
        nodes = 2 + seed % 50
        assert_exact(tangle(seed, nodes, nodes * (seed % 7) // 3))


def test_a_dense_graph_outgrows_the_first_pool_of_shortcuts():
    assert_exact(tangle(1, 300, 1200))


def test_labels_past_the_memory_budget_are_made_on_demand(monkeypatch):
    monkeypatch.setattr(pruning, "MOST_ENTRIES", 200)
    monkeypatch.setattr(pruning, "_BATCH", 10)
    city = grid_town(3, side=14)
    assert_exact(city)
    assert len(roadsc.get_metric("network", city).index.labels.first) // 2 < 50


def test_a_long_road_keeps_short_labels():
    nodes = np.arange(3000)
    lonlat = CENTRE.inverse(np.column_stack([10.0 * nodes, 0 * nodes]))
    tail, head = np.r_[nodes[:-1], nodes[1:]], np.r_[nodes[1:], nodes[:-1]]
    metric = roadsc.get_metric("network", roadsc.City.from_edges(lonlat, tail, head))
    assert metric.index.label_size.max() < 20
    assert len(metric.path(lonlat[0], lonlat[-1])) == 3000


def test_the_shorter_of_parallel_edges_counts_and_a_zero_edge_is_kept():
    lonlat = CENTRE.inverse([[0, 0], [90, 0], [90, 1]])
    city = roadsc.City.from_edges(lonlat, [0, 0, 1, 2], [1, 1, 2, 0], [150, 100, 0, 400])
    assert roadsc.matrix(lonlat, city).tolist() == [[0, 100, 100], [400, 0, 0], [400, 500, 0]]


@pytest.mark.parametrize("city", [grid_town(4, side=25), tangle(5, 200, 300)], ids=["town", "ties"])
def test_the_index_is_the_same_on_any_number_of_threads(city, monkeypatch):
    monkeypatch.setattr(contract, "_LEAST_PAIRS", 1)
    built = []
    for threads in "135":
        monkeypatch.setenv("ROADSC_THREADS", threads)
        built.append(build_index(city.routing, city.routing.length))
    np.testing.assert_equal(built[0], built[1])
    np.testing.assert_equal(built[0], built[2])


@pytest.mark.parametrize("most", [0, 300, 10**6])
def test_the_counted_size_of_every_label_is_its_real_size(most, monkeypatch):
    monkeypatch.setattr(pruning, "MOST_ENTRIES", most)
    for seed in range(20):
        graph = tangle(seed, 150, 5 * seed).routing
        index = build_index(graph, graph.length)
        parts = (index.arcs, index.labels, len(index.labels.first) // 2)
        buffers = new_buffers(graph.nodes)
        real = [make_label(*parts, row, *buffers) for row in range(2 * graph.nodes)]
        assert index.label_size.tolist() == real


def test_a_grid_of_equal_blocks_where_every_witness_is_a_tie():
    node = np.arange(18 * 18).reshape(18, 18)
    a, b = np.r_[node[1:].flat, node[:, 1:].flat], np.r_[node[:-1].flat, node[:, :-1].flat]
    lonlat = CENTRE.inverse(np.column_stack(np.divmod(node.ravel(), 18)) * 90.0)
    assert_exact(roadsc.City.from_edges(lonlat, np.r_[a, b], np.r_[b, a], np.full(2 * len(a), 100)))


@pytest.mark.parametrize("shape", [(1, 40), (40, 2), (5, 5), (16, 32), (17, 33), (70, 15)])
def test_matrices_of_every_shape(shape):
    city = grid_town(6, side=9)
    rows, cols = (np.random.default_rng(n).integers(city.graph.nodes, size=n) for n in shape)
    found = roadsc.get_metric("network", city).matrix(*(city.graph.lonlat[n] for n in (rows, cols)))
    np.testing.assert_allclose(found, dijkstra(city, rows)[:, cols], atol=1e-7)


def test_a_matrix_wider_than_one_block_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(road_matrix, "_MOST_TARGETS", 1000)
    city = grid_town(5, side=20)
    nodes = np.random.default_rng(0).integers(city.graph.nodes, size=2300)
    space = roadsc.get_metric("network", city).bind(city.graph.lonlat[nodes])
    expected = dijkstra(city, range(city.graph.nodes))[np.ix_(nodes, nodes)]
    assert abs(space.matrix(threads=1) - expected).max() < 1e-7
    assert np.array_equal(space.matrix(threads=3), space.matrix(threads=1))


def test_travel_time_prints_seconds_and_shows_algorithms_metres():
    city = grid_town(2)
    seconds = dijkstra(city, range(city.graph.nodes), "seconds")
    points = city.graph.lonlat
    np.testing.assert_allclose(roadsc.matrix(points, city, metric="travel-time"), seconds)
    seen = roadsc.get_metric("travel-time", city).matrix(points)
    np.testing.assert_allclose(seen, seconds * city.reference_speed)


@pytest.mark.parametrize("name", ["monaco", "aachen"])
def test_real_cities(data, name):
    city = roadsc.build(data / "osm" / f"{name}.osm.pbf")
    nodes = city.snap(city.graph.lonlat).node  # stacked nodes snap to one of them
    rows = np.random.default_rng(0).choice(nodes, 30)
    for metric, weight in (("network", "length"), ("travel-time", "seconds")):
        points = city.graph.lonlat
        found = roadsc.matrix(points[rows], city, metric=metric, targets=points)
        legal = city.routing
        graph = igraph.Graph(legal.nodes, np.column_stack([legal.tail, legal.head]), directed=True)
        expected = graph.distances(rows.tolist(), weights=getattr(legal, weight), mode="out")
        np.testing.assert_allclose(found, np.array(expected)[:, nodes], atol=1e-6)
