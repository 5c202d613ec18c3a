"""The metrics of a calibrated city, on made-up times: exact, and true metrics at every hour."""

import copy

import numpy as np
import pytest

import roadsc
from roadsc.city.traffic.model import LAYER, Calibration, LineTimes, RoadTimes
from roadsc.city.traffic.rhythm import Rhythm
from roadsc.metrics.learned import exact_factors
from tests.towns import grid_town

STOP = 25.0


@pytest.fixture(scope="module")
def town():
    rng, city = np.random.default_rng(0), copy.copy(grid_town(side=7))
    rhythm = Rhythm(exact_factors(rng.uniform(0.6, 1.7, (8, 24))))
    roads = RoadTimes(city.graph.seconds * rng.uniform(1, 4, city.graph.edges), STOP, rhythm)
    surfaces = rng.normal(0, 30, (5, 5, 4))
    line = LineTimes(STOP, 0.05, surfaces, city.xy.min(axis=0), 180.0, 1.3)
    city.layers = {LAYER: Calibration(roads, line, np.zeros(0, np.uint64)).layer()}
    return city


def seconds(town, metric, at=None):
    return roadsc.matrix(town.graph.lonlat, town, metric=metric, at=at)


@pytest.mark.parametrize("at", [None, "08:30", "Sun 03:00"])
def test_traffic_is_dijkstra_and_the_time_to_stop(town, at):
    roads = Calibration.of(town).roads
    fastest = np.array(town.to_igraph().distances(weights=roads.seconds, mode="out"))
    factor = roads.rhythm.factor(at) if at else 1
    expected = factor * (fastest + STOP * (fastest > 0))
    assert seconds(town, "traffic", at) == pytest.approx(expected, rel=1e-5)


def test_fitted_is_its_formula(town):
    line, (a, b) = Calibration.of(town).line, np.indices((town.graph.nodes,) * 2).reshape(2, -1)
    expected = (
        line.seconds(town.xy[a], town.xy[b])
        * (a != b)
        * Calibration.of(town).roads.rhythm.factor("08:30")
    )
    assert seconds(town, "fitted", "08:30").ravel() == pytest.approx(expected)


@pytest.mark.parametrize("name", ["traffic", "fitted"])
@pytest.mark.parametrize("at", [None, "17:00"])
def test_every_query_agrees_and_no_detour_is_shorter(town, name, at):
    space = roadsc.get_metric(name, town, at=at).bind(town.graph.lonlat)
    table, points = space.matrix(), np.arange(len(space))
    assert (table[:, None, :] <= table[:, :, None] + table[None]).all()
    assert not table.diagonal().any()
    assert np.array_equal(space.pairs(points[:, None], points), table)
    assert (space.lower_bound(points[:, None], points) <= table).all()
    radius = np.median(table)
    assert np.array_equal(space.within(points, points, radius).distance, table[table <= radius])
    assert np.array_equal(space.nearest(points, points, 3)[1], np.sort(table)[:, :3])


@pytest.mark.parametrize("name", ["traffic", "fitted"])
def test_turning_on_the_way_gains_nothing(town, name):
    from roadsc.metrics.motion import trace, turn

    space = roadsc.get_metric(name, town, at="08:30").bind(town.graph.lonlat)
    table, cursor = space.matrix(), space.add_cursors(1)[0]
    for a, b in np.random.default_rng(1).integers(len(table), size=(20, 2)):
        for share in (0, 0.3, 0.7, 0.99):
            along = turn(space.oracle, cursor, a, b, trace(space.oracle, a, b), share * table[a, b])
            onward = space.pairs(cursor, np.arange(len(table)))
            assert along + onward[b] == pytest.approx(table[a, b])
            assert (along + onward >= table[a] - 1e-9)[onward > 0].all()


def test_a_frozen_metric_has_no_rhythm_and_leaves_the_other_alone(town):
    moving = roadsc.get_metric("traffic", town)
    before = moving.matrix(town.graph.lonlat[:5])
    frozen = roadsc.get_metric(moving, town, at="08:30")
    assert frozen.rhythm is None
    assert np.array_equal(moving.matrix(town.graph.lonlat[:5]), before)
    assert np.array_equal(
        frozen.matrix(town.graph.lonlat[:5]), before * moving.rhythm.factor("08:30")
    )


def test_what_is_missing_or_newer_is_named(town):
    with pytest.raises(roadsc.InputError, match="roadsc calibrate"):
        roadsc.get_metric("traffic", grid_town())
    with pytest.raises(roadsc.InputError, match="is no time"):
        roadsc.get_metric("network", town, at="soon")
    newer = copy.copy(town)
    newer.layers = {LAYER: town.layers[LAYER]._replace(meta={"version": 2})}
    with pytest.raises(roadsc.StoreError, match="version 2"):
        roadsc.get_metric("fitted", newer)
