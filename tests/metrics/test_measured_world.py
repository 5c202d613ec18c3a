"""A measured world's legs against plain Dijkstra, and its use wherever plans are driven."""

import json

import numpy as np
import pytest

import roadsc
from roadsc import InputError, StoreError
from roadsc.metrics.measured_world import MeasuredWorld
from roadsc.metrics.world import World
from tests.study.cases import river_town
from tests.towns import CENTRE, dijkstra, grid_town

TOWN = grid_town(2, side=7, spacing=350.0)
NODES = TOWN.graph.lonlat
STRAIGHT = np.linalg.norm(TOWN.xy[:, None] - TOWN.xy, axis=2)
BAND = sum(edge <= STRAIGHT for edge in (500, 1000, 2000))
WORLD = MeasuredWorld((0.2, 0.5, 0.9, 1.2), (0.5, 0.4, 0.2, 0.1), (1.5, 1.2, 1.0, 0.9))


def test_a_leg_lies_between_line_and_roads_as_its_band_says():
    roads = dijkstra(TOWN, range(len(NODES)), "seconds") * TOWN.reference_speed
    line = STRAIGHT * roadsc.get_metric("scaled", TOWN).factor
    slope, factor = np.array(WORLD.slope)[BAND], np.array(WORLD.factor)[BAND]
    with np.errstate(all="ignore"):
        expected = np.nan_to_num(factor * roads**slope * line ** (1 - slope))
    space = roadsc.get_metric(WORLD, TOWN).bind(NODES[:20])
    space.add(NODES[20:])
    every = np.arange(len(NODES))
    assert space.matrix() == pytest.approx(expected, rel=1e-3)
    assert space.pairs(every[:, None], every) == pytest.approx(expected, rel=1e-3)
    others = every[1:]
    assert space.nearest([0], others)[1][0, 0] == pytest.approx(expected[0, 1:].min(), rel=1e-3)
    assert (expected > (expected[:, :, None] + expected).min(axis=1) + 1).any()
    assert not space.triangle


def test_short_legs_vary_more_than_long_ones():
    street = roadsc.get_metric(WORLD, TOWN)
    space = street.bind(NODES)
    days = np.array([World(space, noise=street.noise, draw=day).matrix() for day in range(12)])
    with np.errstate(invalid="ignore"):
        logs = np.log(days / space.matrix())
    spreads = [np.nanstd(logs[:, band == BAND]) for band in range(4)]
    assert spreads == pytest.approx(WORLD.spread, rel=0.06)


def test_a_driver_who_may_park_walks_across_the_river():
    town, ends = river_town(), CENTRE.inverse([(0, 0), (300, 100)])
    seconds = {
        metres: roadsc.get_metric(MeasuredWorld(1, 0, parking=metres), town).pairs(*ends)[0]
        / town.reference_speed
        for metres in (0, 90, 110)
    }
    assert seconds[0] == seconds[90] == pytest.approx(1800 / town.reference_speed, rel=1e-3)
    assert seconds[110] == pytest.approx(300 / town.reference_speed + 100 / 1.1, rel=1e-2)


def test_a_table_holds_the_legs_that_are_worked_out_one_by_one():
    street, every = roadsc.get_metric(MeasuredWorld(parking=400), TOWN), np.arange(len(NODES))
    legs, kept = street.bind(NODES).pairs(every[:, None], every), street.remembering().bind(NODES)
    assert kept.pairs(every[:, None], every) == pytest.approx(legs)
    assert kept.distance(3, 20) == pytest.approx(legs[3, 20])


def test_its_file_is_read_back_and_a_wrong_one_is_refused(tmp_path):
    WORLD.save(file := tmp_path / "world.json")
    assert MeasuredWorld.read(file) == WORLD == roadsc.get_metric(str(file), TOWN).world
    good = json.loads(file.read_text())
    for change, error, cause in [
        ({"format": 2}, StoreError, "format 2"),
        ({"kind": "plan"}, InputError, "not the file of a world"),
        ({"slope": [1, 2]}, InputError, "slope"),
        ({"spread": None}, InputError, "spread"),
        ({"slopes": 1}, InputError, "slopes"),
        ({"parking": "far"}, InputError, "parking"),
        ({"roads": "traffic"}, InputError, "no learned travel times"),
    ]:
        file.write_text(json.dumps(good | change))
        with pytest.raises(error, match=cause):
            roadsc.get_metric(str(file), TOWN)
    with pytest.raises(InputError, match="validate"):
        roadsc.get_metric(str(tmp_path / "absent.json"), TOWN)
    with pytest.raises(InputError, match="a city"):
        roadsc.get_metric("street", planar=True)
