import random

import numpy as np
import pytest

from roadsc.metrics import get_metric
from tests.city.maps import Map, between, block, degrees, mapped


@pytest.fixture
def grid(tmp_path):
    return Map(tmp_path).grid(3)


def test_a_service_road_leads_to_its_doors_from_either_end_but_not_through(grid):
    grid.way(1, [100, 111], "service")
    city = grid.build()
    assert between(city, (0, 0), (200, 200)) == pytest.approx(400, abs=0.1)
    assert mapped(city, city.is_junction) == [101, 110, 111, 112, 121]
    assert between(city, (0, 0), (70, 70)) == pytest.approx(99, abs=10)
    assert between(city, (130, 130), (200, 200)) == pytest.approx(99, abs=10)
    assert between(grid.build(mode="bike"), (0, 0), (200, 200)) == pytest.approx(283, abs=1)


def test_a_one_way_forecourt_that_is_no_short_cut_stays_whole(grid):
    grid.way(1, [100, grid.node(1, 100, -40), 101], "service", oneway="yes")
    city = grid.build()
    assert between(city, (0, 0), (100, -40)) == pytest.approx(108, abs=1)
    assert city.info()["side_roads"]["cuts"] == 0


def test_a_yard_is_no_way_round_a_restriction(grid):
    grid.remove("way", block(110, 111), block(111, 121))
    grid.way(1, [110, grid.node(1, 180, 200), 111])
    grid.way(2, [111, grid.node(2, 200, 220), 121])
    grid.way(3, [1, grid.node(3, 175, 225), 2], "service")
    assert grid.build().info()["side_roads"]["cuts"] == 0
    members = [("way", 1, "from"), ("node", 111, "via"), ("way", 2, "to")]
    grid.relation(1, members, type="restriction", restriction="no_left_turn")
    assert between(grid.build(), (180, 200), (200, 220)) > 40 + 50


@pytest.mark.parametrize("entrance", [(140, 200), (210, 200)], ids=["before", "just past"])
def test_a_one_way_service_road_into_a_junction_is_no_way_round_its_restriction(grid, entrance):
    grid.remove("way", block(110, 111), block(111, 112))
    grid.node(1, *entrance)
    before = entrance[0] < 200
    grid.way(1, [110, *[1] * before, 111])
    grid.way(2, [111, *[1] * (not before), 112])
    members = [("way", 1, "from"), ("node", 111, "via"), ("way", block(111, 121), "to")]
    grid.relation(1, members, type="restriction", restriction="no_left_turn")
    legal = between(grid.build(), (100, 200), (200, 300))
    bend = grid.node(2, (entrance[0] + 200) / 2, 194)
    grid.way(3, [1, bend, 111], "service", oneway="yes")
    assert legal > 250
    assert between(grid.build(), (100, 200), (200, 300)) == pytest.approx(legal)


def test_a_forecourt_across_a_restricted_junction_stays_whole_where_the_turn_is_legal(grid):
    grid.way(1, [101, grid.node(1, 450, -50), 112], "service", oneway="yes")
    grid.remove("way", block(101, 102))
    members = [("way", block(110, 111), "from"), ("node", 111, "via")]
    members.append(("way", block(111, 121), "to"))
    grid.relation(1, members, type="restriction", restriction="no_left_turn")
    assert grid.build().info()["side_roads"]["cuts"] == 0


def test_the_only_way_to_a_street_is_kept(grid):
    grid.way(1, [102, grid.node(1, 500, 0)], "service", oneway="yes")
    grid.way(2, [1, grid.node(2, 500, 200)])
    grid.way(3, [2, 112], "service", oneway="yes")
    assert between(grid.build(), (400, 0), (500, 200)) == pytest.approx(300, abs=0.1)


def test_the_only_way_to_a_street_behind_a_bus_gate_is_kept(grid):
    grid.way(1, [102, grid.node(1, 450, 0, barrier="bus_trap"), grid.node(2, 550, 0)])
    grid.way(2, [112, 2], "service")
    assert between(grid.build(), (400, 200), (550, 0)) == pytest.approx(250, abs=0.1)


@pytest.mark.parametrize("route", ["ferry", "shuttle_train"])
def test_a_crossing_keeps_both_its_ramps_though_one_can_drive_round(grid, route):
    grid.way(1, [100, grid.node(1, 50, 50)], "service")
    grid.way(2, [1, grid.node(2, 150, 150)], None, route=route)
    grid.way(3, [2, 111], "service")
    city = grid.build()
    for ends in ([(0, 0), (200, 200)], [(200, 200), (0, 0)]):
        assert between(city, *ends) == pytest.approx(283, abs=1)


@pytest.mark.parametrize("seed", range(6))
def test_no_tangle_of_service_roads_brings_two_junctions_closer(grid, seed):
    rng, corners = (
        random.Random(seed),
        [degrees(x, y) for x in (0, 200, 400) for y in (0, 200, 400)],
    )
    streets = grid.build()
    yard = [grid.node(key, rng.uniform(0, 400), rng.uniform(0, 400)) for key in range(1, 13)]
    for key in range(1, 25):
        ends = rng.sample([rng.choice(yard), rng.choice(yard + mapped(streets))], 2)
        grid.way(key, ends, "service", oneway=rng.choice(["no", "no", "yes"]), maxspeed="90")
    city = grid.build()
    assert len(mapped(city)) > 9 + 6
    for name in ("network", "travel-time"):
        before, after = (get_metric(name, built) for built in (streets, city))
        assert np.allclose(after.matrix(corners) / after.unit, before.matrix(corners) / before.unit)
