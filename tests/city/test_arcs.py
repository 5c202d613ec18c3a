"""The compiled searches of a build, against SciPy and brute force."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from roadsc.city import City
from roadsc.city.arcs import component_labels, grouped, shortest_tree
from roadsc.city.buses.nearby import PER_METRE_OFF, TOLERANCE, Nearby


def random_arcs(seed, nodes=60):
    """From scattered pieces to one component, with loops but no arc twice."""
    rng = np.random.default_rng(seed)
    return np.divmod(rng.choice(nodes**2, 8 * seed, replace=False), nodes)


@pytest.mark.parametrize("seed", range(20))
def test_groups_components_and_trees(seed):
    tail, head = random_arcs(seed)
    order, first = grouped(60, tail)
    assert order.tolist() == np.argsort(tail, kind="stable").tolist()
    assert np.diff(first).tolist() == np.bincount(tail, minlength=60).tolist()

    cost = np.random.default_rng(seed).uniform(1, 9, len(tail))
    links = csr_array((cost, (tail, head)), (60, 60))
    ours, theirs = component_labels(60, tail, head), connected_components(links, True, "strong")[1]
    np.testing.assert_array_equal(ours[:, None] == ours, theirs[:, None] == theirs)

    last = shortest_tree(60, tail, head, cost, np.array([0, 1]))
    parent = dijkstra(links, indices=[0, 1], min_only=True, return_predecessors=True)[1]
    np.testing.assert_array_equal(last >= 0, parent >= 0)
    np.testing.assert_array_equal(tail[last[last >= 0]], parent[parent >= 0])


def test_the_roads_near_a_stop_are_those_of_a_look_at_every_edge():
    rng, ring = np.random.default_rng(0), np.arange(200)
    angle = ring * 2 * np.pi / len(ring)
    lonlat = np.column_stack([np.cos(angle), np.sin(angle)]) * rng.uniform(9, 10, (200, 1)) / 1e3
    city = City.from_edges(lonlat, ring, np.roll(ring, 1))
    points, graph = rng.uniform(-1400, 1400, (300, 2)), city.graph
    found = Nearby(graph, city.xy).candidates(points, 150.0)
    assert 50 < sum(map(bool, found)) < 250
    along = np.linspace(city.xy[graph.tail], city.xy[graph.head], 60)
    for point, options in zip(points, found, strict=True):
        away = np.linalg.norm(along - point, axis=2).min(axis=0)
        if abs(away.min() - 150) > 1:
            assert bool(options) == (away.min() < 150)
        if options:
            assert min(options.values()) / PER_METRE_OFF == pytest.approx(away.min(), abs=1.5)
            near = away <= away.min() + TOLERANCE + 1.5
            assert set(options) <= {*graph.tail[near], *graph.head[near]}
