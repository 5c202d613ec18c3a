"""Every query of every metric, against its own full matrix or a plain formula."""

import pickle

import numpy as np
import pytest

import roadsc
from roadsc.base.geo import great_circle
from roadsc.metrics import METRICS, motion, oracle
from tests.towns import dijkstra, grid_town, random_nodes

CITY = grid_town(4, side=12)


def uphill(a, b):
    """Going east costs double."""
    return great_circle(a[:, None], b) * (1 + (a[:, None, 0] < b[:, 0]))


@pytest.fixture(params=[*METRICS, uphill])
def space(request):
    points = random_nodes(CITY, 90, np.random.default_rng(1)) + 1e-5
    return roadsc.get_metric(request.param, CITY).bind(points)


def test_every_metric_sees_the_same_snapped_points(space):
    np.testing.assert_array_equal(
        space.coordinates, random_nodes(CITY, 90, np.random.default_rng(1))
    )
    assert space.snap_distance == pytest.approx(1.3, abs=0.05)


def test_pairs_bounds_and_tables_agree_with_the_matrix(space):
    full, every = space.matrix(), np.arange(len(space))
    np.testing.assert_array_equal(space.pairs(every[:, None], every), full)
    assert (space.lower_bound(every[:, None], every) <= full).all()
    assert oracle.lower_bound(space.oracle, 3, 7) == pytest.approx(space.lower_bound(3, 7))
    assert space.symmetric == np.allclose(full, full.T)
    for chosen in (space.tabulated(memory=0), space.tabulated()):
        out, scratch = np.empty(len(space)), oracle.new_scratch(chosen)
        for inward in (False, True):
            oracle.fan(chosen, 5, every, inward, scratch, out)
            np.testing.assert_array_equal(out, full[:, 5] if inward else full[5])


@pytest.mark.parametrize("inward", [False, True])
def test_radius_and_nearest(space, inward):
    rows, cols = np.arange(40), np.arange(89, 20, -1)
    full = space.matrix(cols, rows).T if inward else space.matrix(rows, cols)
    radius = np.sort(full, axis=1)[rows, rows]  # exactly a distance: the radius is inclusive
    near = space.within(rows, cols, radius, inward=inward)
    inside = full <= radius[:, None]
    np.testing.assert_array_equal(np.diff(near.first), inside.sum(axis=1))
    np.testing.assert_array_equal(near.index, np.nonzero(inside)[1])
    np.testing.assert_array_equal(near.distance, full[inside])

    found, lengths = space.nearest(rows, cols, 6, inward=inward)
    np.testing.assert_array_equal(found, np.argsort(full, axis=1, kind="stable")[:, :6])
    np.testing.assert_array_equal(lengths, np.sort(full, axis=1)[:, :6])


def test_queries_with_too_few_points(space):
    assert space.matrix([], [1, 2]).shape == (0, 2)
    assert space.within([1, 2], [], 100).first.tolist() == [0, 0, 0]
    assert space.within([], [1], 100).first.tolist() == [0]
    assert space.nearest([1], [2], 3)[0].tolist() == [[0, -1, -1]]


def test_a_radius_answer_larger_than_its_buffer():
    space = roadsc.get_metric("euclidean", planar=True).bind(np.zeros((1200, 2)))
    near = space.within(range(1200), range(1200), 0, threads=1)
    assert np.array_equal(near.index, np.tile(np.arange(1200), 1200))


def test_adding_points_one_by_one_changes_nothing(space):
    points = space.coordinates
    for metric in ("network", "haversine", uphill):
        growing = roadsc.get_metric(metric, CITY).bind()
        for point in points[:20]:
            growing.add([point])
        whole = roadsc.get_metric(metric, CITY).matrix(points[:20])
        np.testing.assert_array_equal(growing.matrix(), whole)


def test_a_turn_lies_on_a_shortest_way(space):
    cursor = space.add_cursors(1)[0]
    for a, b in np.random.default_rng(2).integers(90, size=(30, 2)):
        whole, way = space.distance(a, b), motion.trace(space.oracle, a, b)
        for share in (0, 0.3, 0.9, 1, 2):
            along = motion.turn(space.oracle, cursor, a, b, way, share * whole)
            assert min(share, 1) * whole - 1e-6 <= along <= whole + 1e-6
            assert along + space.distance(cursor, b) == pytest.approx(whole, abs=1e-6)


def test_a_stretch_of_a_way_is_a_slice_of_the_whole():
    space = roadsc.get_metric("network", CITY).bind(CITY.graph.lonlat[[0, -1]])
    space.add_cursors(1)  # which gives the space its working memory for ways
    way = motion.trace(space.oracle, 0, 1)
    for k, along in enumerate(way[0]):
        stretch = motion.trace_from(space.oracle, 0, 1, along + 0.01, 4)
        np.testing.assert_allclose(stretch, way[:, k : k + 4])


def test_on_roads_a_worker_turns_at_the_very_next_node():
    space = roadsc.get_metric("network", CITY).bind(CITY.graph.lonlat[[0, -1]])
    path = space.path(0, 1)
    along = dijkstra(CITY, [0])[0, CITY.snap(path).node]
    for travelled, node in ((along[3] - 0.01, 3), (along[3] + 0.01, 4)):
        place, distance = space.next_turn(0, 1, travelled)
        assert distance == pytest.approx(along[node])
        np.testing.assert_allclose(place, path[node], atol=1e-9)


def test_straight_metrics_by_formula():
    plane = [[0, 0], [3, 4]]
    assert roadsc.get_metric("euclidean", planar=True).matrix(plane)[0, 1] == 5
    assert roadsc.get_metric("manhattan", planar=True).matrix(plane)[0, 1] == 7
    quarter = roadsc.get_metric("haversine").pairs([[179, 0]], [[-91, 0]])
    assert quarter == pytest.approx(10_007_557, abs=1)
    across = roadsc.get_metric("euclidean").pairs([[179.99, 0]], [[-179.99, 0]])
    assert across == pytest.approx(2223.9, abs=0.1)


def test_scaled_is_the_median_ratio():
    points = CITY.graph.lonlat
    straight = great_circle(points[:, None], points)
    ratio = dijkstra(CITY, range(len(points)))[straight > 0] / straight[straight > 0]
    scaled = roadsc.matrix(points, CITY, metric="scaled")
    np.testing.assert_allclose(scaled, np.median(ratio) * straight, rtol=0.01)


@pytest.mark.parametrize(
    ("arguments", "points", "message"),
    [
        ({"metric": "netwrok"}, [], "Did you mean 'network'"),
        ({"metric": "network"}, [], "needs a city"),
        ({"metric": "scaled", "planar": True}, [], "x,y"),
        ({"metric": "haversine", "planar": True}, [], "needs lon,lat"),
        ({"metric": 3}, [], "is no metric"),
        ({"metric": "euclidean"}, [[0, 0], [90, 0]], "use the metric haversine"),
        ({"metric": "euclidean"}, [[35, 139]], "swapped"),
        ({"metric": "euclidean", "planar": True}, [[np.nan, 0]], "point 0"),
        ({"metric": "euclidean", "planar": True}, [[1, 2, 3]], "rows of x, y"),
        ({"metric": "euclidean", "city": CITY}, [[50.77, 6.08]], "swap"),
    ],
)
def test_bad_input(arguments, points, message):
    with pytest.raises(roadsc.InputError, match=message):
        roadsc.get_metric(**arguments).bind(points)


def test_what_would_corrupt_or_exhaust_memory_is_refused():
    space = roadsc.get_metric("network", CITY).bind(CITY.graph.lonlat[:3])
    for position in (-1, 3):
        with pytest.raises(roadsc.InputError, match="from 0 to 2"):
            space.distance(0, position)
    with pytest.raises(ValueError, match="Add a cursor"):
        motion.trace(space.oracle, 0, 1)
    with pytest.raises(TypeError, match="cannot be copied"):
        pickle.dumps(space)
    many = np.zeros(2_000_000, int)
    with pytest.raises(roadsc.LimitError, match="streams"):
        space.matrix(many, many)
