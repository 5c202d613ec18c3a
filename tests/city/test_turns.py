"""Restrictions, barriers and ferries on a grid of 200 m blocks, node 111 being at (200, 200)."""

import numpy as np
import pytest

from roadsc import Dispatcher
from roadsc.base.errors import InputError
from roadsc.city import build_city
from roadsc.metrics import get_metric, motion
from tests.city.maps import PLANE, Map, arcs, between, block, blocks, contents, degrees, mapped

WEST, NORTH, EAST, SOUTH = (100, 200), (200, 300), (300, 200), (200, 100)
FROM, LEFT, AHEAD, RIGHT = (block(111, other) for other in (110, 121, 112, 101))
ROUND = pytest.approx(270, abs=21)  # 200 m, and on past the junction by 25 to 45 m and back
DIRECT = pytest.approx(200, abs=15)


@pytest.fixture
def grid(tmp_path):
    return Map(tmp_path).grid(4)


def restrict(drawn, kind, starts, via, ends, **tags):
    members = [("way", way, "from") for way in starts] + [("way", way, "to") for way in ends]
    members += [("way", way, "via") for way in via] if isinstance(via, list) else []
    members += [("node", via, "via")] if isinstance(via, int) else []
    tags = {"type": "restriction", **({"restriction": kind} if kind else {}), **tags}
    drawn.relation(len(drawn.elements), members, **tags)


def from_the_west(city):
    return [between(city, WEST, end) for end in (NORTH, EAST, SOUTH)]


@pytest.mark.parametrize(
    ("kind", "ends", "expected"),
    [
        ("no_left_turn", [LEFT], [ROUND, DIRECT, DIRECT]),
        ("only_straight_on", [AHEAD], [ROUND, DIRECT, ROUND]),
        ("no_exit", [LEFT, AHEAD], [ROUND, ROUND, DIRECT]),
    ],
)
def test_a_restriction_binds_its_own_approach_alone(grid, kind, ends, expected):
    restrict(grid, kind, [FROM], 111, ends)
    city = grid.build()
    assert from_the_west(city) == expected
    assert [between(city, EAST, NORTH), between(city, NORTH, WEST)] == [DIRECT, DIRECT]


def test_no_entry_binds_each_of_its_approaches(grid):
    restrict(grid, "no_entry", [FROM, RIGHT, 999], 111, [LEFT])
    city = grid.build()
    assert [between(city, start, NORTH) for start in (WEST, SOUTH, EAST)] == [ROUND, ROUND, DIRECT]


def test_modes_and_exceptions(grid):
    restrict(grid, "no_left_turn", [FROM], 111, [LEFT], **{"except": "bicycle"})
    restrict(grid, None, [FROM], 111, [RIGHT], **{"restriction:bicycle": "no_right_turn"})
    assert from_the_west(grid.build()) == [ROUND, DIRECT, DIRECT]
    assert from_the_west(grid.build(mode="bike")) == [DIRECT, DIRECT, ROUND]
    assert from_the_west(grid.build(mode="walk")) == [DIRECT] * 3


def test_a_driveway_just_past_the_junction_is_no_place_to_turn_round(grid):
    grid.way(1, [111, grid.node(1, 208, 208)], "service")
    for arm in (AHEAD, RIGHT):
        grid.tag(arm, oneway="yes" if arm == AHEAD else "-1")
    restrict(grid, "no_left_turn", [FROM], 111, [LEFT])
    assert between(grid.build(), WEST, NORTH) == pytest.approx(600, abs=15)


def test_via_ways_in_any_order_bind_only_one_who_drives_them_all(grid):
    for way in blocks(110, 111, 112, 113):
        grid.tag(way, oneway="yes")
    restrict(
        grid, "no_left_turn", [block(100, 110)], blocks(110, 111, 112)[::-1], [block(112, 122)]
    )
    grid.remove("way", *blocks(110, 120), *blocks(111, 121), *blocks(100, 101))
    grid.way(1, [120, 110], oneway="yes")
    city = grid.build()
    assert between(city, (0, 300), (400, 300)) == pytest.approx(600, abs=15)
    assert city.info()["turn_restrictions"]["applied"] == 1
    grid.way(2, [101, 100], oneway="yes")
    assert between(grid.build(), (0, 100), (400, 300)) == pytest.approx(670, abs=21)


def test_a_restriction_that_forbids_nothing_leaves_its_junction_in_reach(grid):
    grid.remove("way", LEFT)
    for way in (FROM, RIGHT, AHEAD):
        grid.tag(way, oneway="yes")
    restrict(grid, "only_straight_on", [FROM], 111, [AHEAD])
    assert between(grid.build(), (0, 200), (200, 200)) == pytest.approx(200, abs=1)


def test_unusable_restrictions_are_counted_and_change_nothing(grid):
    grid.way(1, [110, 111], "footway")
    grid.way(2, [111, 999])
    grid.way(3, [grid.node(1, 150, 150), 111, grid.node(2, 250, 250)])
    expected = contents(grid.build())
    restrict(grid, None, [FROM], 111, [LEFT], **{"restriction:conditional": "no_left_turn @ (7-9)"})
    restrict(grid, None, [FROM], 111, [LEFT], **{"restriction:hgv": "no_left_turn"})
    restrict(grid, "only_left_turn", [FROM], 111, [1])
    restrict(grid, "only_left_turn", [FROM], 111, [2])
    restrict(grid, "only_left_turn", [FROM], 111, [998])
    restrict(grid, "only_left_turn", [FROM], 111, [LEFT, RIGHT])
    restrict(grid, "only_straight_on", [FROM], 111, [FROM])
    restrict(grid, "no_left_turn", [FROM], None, [LEFT])
    restrict(grid, "no_left_turn", [FROM], 122, [LEFT])
    restrict(grid, "no_left_turn", [3], 111, [LEFT])
    restrict(grid, "no_left_turn", [FROM], [AHEAD, block(100, 101)], [LEFT])
    restrict(grid, "left", [FROM], 111, [LEFT])
    for path in (grid.pbf(), grid.json()):
        city = build_city(path)
        assert contents(city) == expected
        assert city.info()["turn_restrictions"] == {
            "applied": 0, "conditional": 1, "for_others": 1, "on_closed_roads": 1, "clipped": 2,
            "malformed": 7,
        }  # fmt: skip


def test_a_worker_who_is_redirected_at_the_junction_remembers_the_approach(grid):
    restrict(grid, "no_left_turn", [FROM], 111, [LEFT])
    city = grid.build()
    space = get_metric("network", city).bind([degrees(*spot) for spot in (WEST, EAST, NORTH)])
    cursor = space.add_cursors(1)[0]
    to_junction = between(city, WEST, (199, 200)) + 0.5
    motion.turn(space.oracle, cursor, 0, 1, motion.trace(space.oracle, 0, 1), to_junction)
    at_junction = space.nodes(cursor)
    assert city.routing.osm_id[at_junction] == [111]
    for worker in (cursor, space.add_nodes(at_junction)[0]):
        assert space.distance(worker, 2) == pytest.approx(170, abs=21)
    assert between(city, (200, 200), NORTH) == pytest.approx(100, abs=10)
    assert not city.on_street[city.routing.node[at_junction]]


def test_a_dispatched_worker_is_no_sooner_for_being_redirected_at_the_junction(grid):
    restrict(grid, "no_left_turn", [FROM], 111, [LEFT])
    city = grid.build()
    to_junction, legal = between(city, WEST, (199, 200)) + 1, between(city, WEST, NORTH)
    for past in (-10, -0.5, 0.5, 10):
        dispatcher = Dispatcher(city, algorithm="fast")
        dispatcher.add_worker("ann", degrees(*WEST), degrees(*EAST), deadline=9000, speed=1)
        dispatcher.advance(to_junction + past)
        dispatcher.add_task("photo", degrees(*NORTH))
        assert dispatcher.plans()["ann"][0].arrival == pytest.approx(legal, abs=0.1)


def test_a_bus_takes_the_turn_that_cars_may_not(grid):
    restrict(grid, "no_left_turn", [FROM], 111, [LEFT], **{"except": "psv"})
    grid.bus([110, 121], [FROM, LEFT])
    city = grid.build()
    assert mapped(city, city.bus_routes[0].path) == [110, 111, 121]


def with_barrier(grid, **tags):
    grid.remove("way", block(100, 101))
    grid.way(1, [100, grid.node(1, 100, 0, **tags), 101])
    return grid


@pytest.mark.parametrize("kind", ["pbf", "json"])
def test_a_bollard_parts_the_doors_on_its_two_sides(grid, kind):
    path = getattr(with_barrier(grid, barrier="bollard"), kind)()
    city = build_city(path)
    assert between(city, (97, 5), (103, 5)) == pytest.approx(798, abs=1)
    assert (100, 1) not in arcs(city) and city.info()["barriers"]["closed"] == 1
    assert between(build_city(path, mode="bike"), (0, 0), (200, 0)) == pytest.approx(200, abs=1)


def test_a_bus_passes_its_gate_and_a_car_does_not(grid):
    with_barrier(grid, barrier="bollard").bus([100, 101], [1])
    city = grid.build()
    assert mapped(city, city.bus_routes[0].path) == [100, 1, 101]
    for ends in ([(97, 5), (103, 5)], [(103, 5), (97, 5)]):
        assert between(city, *ends) == pytest.approx(798, abs=1)


@pytest.fixture
def island(grid):
    """3 km east of the grid, by a ferry whose slipways are service roads."""
    for key, x in enumerate([700, 2200, 3700, 3800, 4000], 1):
        grid.node(key, x, 0)
    grid.way(1, [103, 1], "service")
    grid.way(2, [1, 2, 3], None, route="ferry", duration="00:20")
    grid.way(3, [3, 4], "service")
    grid.way(4, [4, 5])
    return grid


def test_a_ferry_takes_its_duration_and_can_be_left_out(island):
    city = build_city(island.pbf())
    assert between(city, (600, 0), (4000, 0)) == pytest.approx(3400, abs=1)
    assert between(city, (700, 0), (3700, 0), "travel-time") == pytest.approx(1200, abs=1)
    assert city.info()["ferries"] == {"open": 1, "without_duration": 0, "left_out": 0}
    with pytest.raises(InputError, match="off the map"):
        island.build(ferries=False).snap([degrees(4000, 0)])


@pytest.mark.parametrize("kind", ["pbf", "json"])
@pytest.mark.parametrize("first", [{}, {"route": "ferry"}, {"route": "ferry", "duration": "5"}])
def test_a_ferry_may_be_a_relation_that_holds_the_duration(island, kind, first):
    island.remove("way", 2)
    island.way(2, [1, 2], None, **first)
    island.way(5, [2, 3], None)
    island.way(6, [1, 113], None)
    members = [("way", 6, "platform"), ("way", 2, ""), ("way", 5, "")]
    island.relation(1, members, type="route", route="ferry", duration="00:30")
    city = build_city(getattr(island, kind)())
    assert between(city, (700, 0), (3700, 0), "travel-time") == pytest.approx(1800, abs=1)
    assert city.info()["ferries"] == {"open": 2, "without_duration": 0, "left_out": 0}


def test_a_way_takes_cars_unless_its_only_ferry_line_refuses_them(island):
    island.relation(1, [("way", 2, "")], type="route", route="ferry", motor_vehicle="no")
    assert island.build().info()["ferries"]["open"] == 0
    island.relation(2, [("way", 2, "")], type="route", route="ferry")
    assert island.build().info()["ferries"]["open"] == 1


def test_one_neither_stops_nor_turns_round_at_sea(island):
    city = island.build()
    space = get_metric("network", city).bind([degrees(x, 0) for x in (700, 3700, 2100)])
    assert PLANE.forward(space.coordinates[2]) == pytest.approx(np.array([[700, 0]]), abs=1)
    at_sea = space.add_nodes(space.path_nodes(0, 1)[1])[0]
    assert space.distance(at_sea, 0) == pytest.approx(4500, abs=1)


def test_signals_and_turns_take_time(tmp_path):
    def seconds(start, end, **tags):
        drawn = Map(tmp_path)
        drawn.node(2, 200, 0, **tags)
        drawn.way(1, [drawn.node(1, 0, 0), 2, drawn.node(3, 400, 0)], "primary", maxspeed="36")
        drawn.way(2, [2, drawn.node(4, 200, 200)], maxspeed="36")
        return between(drawn.build(), start, end, "travel-time")

    straight, signal = seconds((0, 0), (400, 0)), {"highway": "traffic_signals"}
    assert 40 < straight < seconds((0, 0), (200, 200)) < 50
    assert seconds((0, 0), (400, 0), **signal) > straight + 4
    facing = signal | {"traffic_signals:direction": "backward"}
    assert seconds((0, 0), (400, 0), **facing) == pytest.approx(straight)
    assert seconds((400, 0), (0, 0), **facing) > straight + 4
