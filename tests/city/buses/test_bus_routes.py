import random

import pytest

from tests.city.maps import Map, assert_drivable, block, blocks, ids, mapped

ROW = [100, 101, 102, 103, 104, 105]


@pytest.fixture
def grid(tmp_path):
    return Map(tmp_path).grid()


def routes(drawn):
    city = drawn.build()
    assert_drivable(city)
    return [(ids(city, route.stops), mapped(city, route.path)) for route in city.bus_routes]


def test_the_path_is_the_routes_own_even_where_a_shorter_exists(grid):
    path = [100, 110, 120, 121, 122, 112, 102]
    grid.bus([100, 102], blocks(*path))
    assert routes(grid) == [([100, 102], path)]


@pytest.mark.parametrize(
    "stops", [[103, 100, 105, 101], [105, 103, 101, 100], [100, 101, 100, 105, 103]]
)
def test_stops_take_the_order_of_the_ways(grid, stops):
    grid.bus(stops, blocks(*ROW))
    assert routes(grid) == [([100, 101, 103, 105], ROW)]


def test_platforms_alone_as_nodes_and_ways(grid):
    grid.way(1, [grid.node(2, 590, -9), grid.node(3, 610, -9)], None, public_transport="platform")
    grid.bus([(grid.node(1, 194, -9), "platform")], [(1, "platform"), *blocks(*ROW)])
    assert routes(grid) == [([101, 103], [101, 102, 103])]


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [0, 2, 1, 3, 4], [1, 0, 3, 2, 4]])
def test_a_platform_and_its_stop_position_are_one_stop(tmp_path, order):
    drawn = Map(tmp_path)
    drawn.way(1, [drawn.node(k, 30 * k, 0) for k in range(1, 30)])
    first, second, alone = ((drawn.node(50 + k, 30 * k, -8), "platform") for k in (3, 11, 20))
    members = [2, first, 10, second, alone]
    drawn.bus([members[k] for k in order], [1])
    assert routes(drawn)[0][0] == [2, 10, 20]


def test_a_stop_beside_a_dual_carriageway_lands_on_the_routes_side(tmp_path):
    drawn = Map(tmp_path)
    east = [drawn.node(10 + k, 200 * k, 0) for k in range(5)]
    west = [drawn.node(20 + k, 200 * k, 14) for k in range(5)]
    drawn.way(1, east, oneway="yes")
    drawn.way(2, west, oneway="-1")
    drawn.way(3, [10, 20])
    drawn.way(4, [14, 24])
    stops = [(drawn.node(k, 200 * k, 9), "platform") for k in (1, 3)]
    drawn.bus(stops, [1])
    drawn.bus(stops, [2], key=2)
    assert routes(drawn) == [([11, 13], [11, 12, 13]), ([23, 21], [23, 22, 21])]


def test_a_loop_ends_at_its_first_stop(grid):
    path = [100, 101, 102, 112, 111, 110, 100]
    grid.bus([100, 102, 111, 100], blocks(*path))
    assert routes(grid) == [([100, 102, 111, 100], path)]


@pytest.mark.parametrize("times_listed", [1, 2])
def test_a_spur_is_driven_out_and_back(grid, times_listed):
    grid.way(1, [101, grid.node(1, 250, -100), grid.node(2, 250, -300)])
    grid.bus([100, 1, 2, 1, 102], [block(100, 101), *[1] * times_listed, block(101, 102)])
    assert routes(grid) == [([100, 1, 2, 1, 102], [100, 101, 1, 2, 1, 101, 102])]


def test_only_the_needed_arc_of_a_roundabout_is_driven(tmp_path):
    drawn = Map(tmp_path)
    for key, point in enumerate([(30, 0), (0, 30), (-30, 0), (0, -30), (-300, 0), (0, 300)], 1):
        drawn.node(key, *point)
    drawn.way(1, [1, 2, 3, 4, 1], junction="roundabout")
    drawn.bus([5, 6], [drawn.way(2, [3, 5]), 1, drawn.way(3, [6, 2])])
    assert routes(drawn) == [([5, 6], [5, 3, 4, 1, 2, 6])]


def test_a_gap_is_routed_and_keeps_its_stop(grid):
    grid.remove("way", block(102, 103))
    grid.bus(
        [100, (grid.node(1, 600, 210), "platform"), 105], blocks(100, 101, 102) + blocks(104, 105)
    )
    [(stops, path)] = routes(grid)
    assert stops == [100, 113, 105] and path[:5] == [100, 101, 102, 112, 113] and len(path) == 8


def test_a_gap_with_no_reasonable_road_splits_the_route(tmp_path):
    drawn = Map(tmp_path)
    for k in range(1, 5):
        drawn.node(k, 200 * k, 0)
    drawn.way(3, [2, drawn.node(5, 500, 5000), 3])
    drawn.bus([1, 2, 3, 4], [drawn.way(1, [1, 2]), 99, drawn.way(2, [3, 4])])
    assert routes(drawn) == [([1, 2], [1, 2]), ([3, 4], [3, 4])]
    assert [route.id for route in drawn.build().bus_routes] == ["1", "1/2"]


def test_a_clipped_route_keeps_what_is_on_the_map(grid):
    grid.way(1, [902, 901, 100])
    grid.way(2, [105, grid.node(1, 1060, 0), 903], oneway="yes")
    grid.bus([902, 100, 103, 1, 903], [77, 1, *blocks(*ROW), 2, 78])
    grid.bus([902, 100], [1], key=2)
    assert routes(grid) == [([100, 103], ROW[:4])]
    assert grid.build().info()["buses"]["too_few_stops"] == 1


@pytest.mark.parametrize(
    "tags", [{"access": "no", "bus": "yes"}, {"oneway": "-1", "oneway:bus": "no"}]
)
def test_a_car_goes_round_what_only_a_bus_may_use(grid, tags):
    grid.tag(block(101, 102), **tags)
    grid.bus([100, 101, 102, 103], blocks(*ROW))
    assert routes(grid) == [([100, 101, 102, 103], [100, 101, 111, 112, 102, 103])]


def test_ways_listed_backwards_are_known_by_their_one_ways(grid):
    grid.tag(block(101, 102), oneway="yes")
    grid.bus([100, 105], blocks(*ROW)[::-1])
    assert routes(grid) == [([100, 105], ROW)]


def test_one_way_member_takes_its_direction_from_the_stops(grid):
    grid.bus([105, 103, 100], [grid.way(1, ROW)])
    assert routes(grid) == [([105, 103, 100], ROW[::-1])]


@pytest.mark.parametrize("late", [[102], [103, 102]])
def test_stops_without_ways_and_some_added_at_the_end(grid, late):
    edge = [*ROW, 115, 125, 135, 145, 155]
    grid.bus([stop for stop in edge if stop not in late] + late, [])
    assert routes(grid) == [(edge, edge)]


def test_a_stray_stop_and_a_suspended_one_are_left_out(grid):
    grid.bus([100, 101, 152, (102, "stop_suspended"), 103, 105], blocks(*ROW))
    assert routes(grid) == [([100, 101, 103, 105], ROW)]


def random_walk(rng, steps, *, revisit):
    path = [122]
    while len(path) <= steps:
        at = path[-1]
        onward = [n for n in (at - 1, at + 1, at - 10, at + 10) if 100 <= n < 156 and n % 10 < 6]
        onward = [n for n in onward if n not in (path[-2:] if revisit else path)]
        if not onward:
            break
        path.append(rng.choice(onward))
    return path


def test_any_walk_is_recovered_from_its_ways(grid):
    rng = random.Random(0)
    walks = [random_walk(rng, 25, revisit=True) for _ in range(60)]
    for key, path in enumerate(walks, 1):
        grid.bus(path, blocks(*path), key)
    assert routes(grid) == [(path, path) for path in walks]


def test_shuffled_ways_and_stops_are_put_in_order(grid):
    rng = random.Random(1)
    walks = [random_walk(rng, 14, revisit=False) for _ in range(40)]
    for key, path in enumerate(walks, 1):
        ways = blocks(*path)
        grid.bus([path[0], *rng.sample(path[1:], len(path) - 1)], rng.sample(ways, len(ways)), key)
    assert routes(grid) == [(path, path) for path in walks]
