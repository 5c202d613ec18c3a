from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from roadsc.base.errors import InputError
from roadsc.city import City
from roadsc.city.buses.route import BusRoute
from roadsc.city.buses.timetable import Calendar, Service, Timetable
from roadsc.problems.generate import generate
from roadsc.problems.instance_files import read_instance
from roadsc.problems.replay import replay
from roadsc.problems.solve import solve
from tests.problems.shared.demand_files import TOWN, at, checkins_file, trips_file
from tests.towns import dijkstra


def with_buses(every=1, departures=()):
    """One line of 21 nodes along the ring road, stopping at every so many."""
    path = np.array([*range(8), *range(15, 64, 8), *range(62, 56, -1)])
    route = BusRoute("1", "Ring", path[::every], path, np.array(departures, float))
    return City(TOWN.graph, name="ring", bus_routes=[route])


def paths(instance):
    rows = instance.trajectories.groupby("worker", sort=False)
    return [tuple(TOWN.snap(some[["lon", "lat"]]).node.tolist()) for _, some in rows]


def test_bus_routes_are_cut_every_ten_stops():
    city = with_buses()
    instance, stops = generate("trajectory", city, tasks=0, workers=2), city.bus_routes[0].stops
    assert sorted(paths(instance)) == sorted([tuple(stops[:10]), tuple(stops[10:20])])
    assert instance.notes == []


def test_more_workers_than_pieces_start_elsewhere_and_then_repeat():
    instance = generate("trajectory", with_buses(), tasks=5, workers=15)
    assert len(set(paths(instance))) == 12
    assert "10 start at other points of the same lines and 3 repeat" in instance.notes[0]
    assert "5 tasks were asked for" in instance.notes[1]


@pytest.mark.parametrize(("points", "size"), [("auto", 10), ("junctions", 10), ("stops", 3)])
def test_junctions_stand_in_where_stops_are_few(points, size):
    instance = generate("trajectory", with_buses(10), tasks=0, workers=2, points=points)
    assert max(map(len, paths(instance))) == size
    assert any("are junctions" in note for note in instance.notes) == (points == "auto")


def test_a_city_without_buses_is_refused_unless_trips_are_random():
    with pytest.raises(InputError, match=r"no bus routes.*--gtfs.*--source random"):
        generate("trajectory", TOWN)
    instance = generate("trajectory", TOWN, tasks=40, workers=8, source="random")
    assert all(2 <= len(path) <= 10 for path in paths(instance))
    assert solve(instance, TOWN, algorithm="meg-gt").objective > 0


def test_departures_become_releases():
    city = with_buses(departures=[7 * 3600, 9 * 3600, 11 * 3600])
    instance = generate("trajectory", city, tasks=9, workers=2, departures=8, speed=10)
    first, second = sorted(instance.workers["release"])
    assert first == 9 * 3600 and 80 < second - first < 130  # ten blocks on
    assert set(instance.tasks["release"]) == {first, second}
    assert "from 09:00 to 09:01" in instance.notes[0] and "--timetable" in instance.notes[0]
    for place in (with_buses(), None):
        with pytest.raises(InputError, match="departure"):
            generate("trajectory", place, departures=8)


def with_timetable():
    """A stop a minute, from 07:50, 08:30, 08:30 and 24:20 on weekdays, and 08:10 on Saturdays."""
    (route,), monday = with_buses().bus_routes, date(2024, 6, 3)
    span = monday.toordinal(), monday.toordinal() + 13
    services = [Service([(*span, [day in days for day in range(7)])]) for days in (range(5), [5])]
    starts, service = 60.0 * np.array([470, 510, 510, 1460, 490]), np.array([0, 0, 0, 0, 1])
    times = Timetable(
        starts, 60.0 * np.arange(21)[None], 0 * service, service, Calendar(services, monday)
    )
    return City(TOWN.graph, name="ring", bus_routes=[replace(route, timetable=times)])


@pytest.mark.parametrize(
    ("hours", "day", "minutes"),
    [
        ("08:00-08:45", None, [(480, 490), (510, 525), (510, 525)]),
        ("08:00-09:00", "2024-06-08", [(490, 510)]),
        ("00:00-01:00", "2024-06-08", [(20, 40)]),
        ("23:30-00:30", "2024-06-07", [(1460, 1470)]),
    ],
)
def test_workers_are_the_buses_that_run_then(hours, day, minutes):
    instance = generate(
        "trajectory", with_timetable(), tasks=5, timetable=hours, day=day, length=99
    )
    times = instance.trajectories.groupby("worker", sort=False)["departure"]
    assert [(some.min() / 60, some.max() / 60) for _, some in times] == minutes
    assert instance.clock.show(0) == f"{day or '2024-06-03'} 00:00:00"


def test_a_bus_keeps_its_stops_and_times_through_a_file(tmp_path):
    city = with_timetable()
    made = generate("trajectory", city, tasks=40, workers=2, timetable="08:25-09:00", service=20)
    made.save(tmp_path / "made")
    instance, stops = read_instance("trajectory", tmp_path / "made"), city.bus_routes[0].stops
    at = ((instance.trajectories["departure"] - 510 * 60) / 60).astype(int)
    assert sum(paths(instance), ()) == tuple(stops[at]) and len(at) == 20
    assert instance.tasks["release"].between(505 * 60, 540 * 60).all()
    assert instance.workers["speed"].tolist() == pytest.approx([city.reference_speed] * 2)
    result = replay(instance, solve(made, city, algorithm="gals"), city)
    assert result.delivered > 0 == result.broken and 20 <= result.measures["longest_delay"] <= 300


@pytest.mark.parametrize(
    ("city", "options", "message"),
    [
        (with_buses(), {}, "no timetable.*--gtfs FEED"),
        (with_buses(departures=[3600]), {}, "build it again"),
        (with_timetable(), {"day": "2025-01-01"}, "from 2024-06-03 to 2024-06-16"),
        (with_timetable(), {"timetable": "12:00-13:00"}, "first is at 07:50"),
        (with_timetable(), {"day": "Monday"}, "a date such as"),
        (with_timetable(), {"timetable": "8"}, "option timetable"),
        (with_timetable(), {"timetable": None, "day": "2024-06-03"}, "Add --timetable"),
        (with_timetable(), {"departures": 8}, "Drop --departures"),
        (None, {}, "needs a city's bus routes"),
    ],
)
def test_a_timetable_that_cannot_be_had_says_what_to_do(city, options, message):
    with pytest.raises(InputError, match=message):
        generate("trajectory", city, **{"timetable": "08:00-09:00", **options})


def test_on_foot_workers_have_the_citys_speed():
    city = City(TOWN.graph, mode="walk")
    instance = generate("trajectory", city, tasks=2, workers=2, source="random")
    assert instance.workers["speed"].tolist() == pytest.approx([city.reference_speed] * 2)


def test_traces_become_trajectories(tmp_path):
    rows = "".join(f"{lon},{lat}\n" for lon, lat in TOWN.graph.lonlat[[0, 4, 7, 39, 63]])
    (tmp_path / "van.csv").write_text("lon,lat\n" + rows)
    instance = generate("trajectory", TOWN, tasks=3, workers=1, traces=tmp_path / "van.csv")
    assert paths(instance) == [(0, 4, 7, 39, 63)]


def test_deadlines_bind_by_default_and_follow_the_paper_on_request():
    size = {"tasks": 300, "workers": 60, "side": 5000}
    made = {rule: generate("trajectory", **size, deadlines=rule) for rule in ("trip", "paper")}
    done = {rule: solve(instance, algorithm="pnn").objective for rule, instance in made.items()}
    assert done["trip"] < done["paper"]
    points = made["paper"].points
    ways = np.linalg.norm(points[:300, None] - points[made["paper"].worker_points], axis=-1)
    assert np.allclose(
        made["paper"].tasks["deadline"], 4 * ways.max(axis=1) / (60 / 3.6), atol=1e-3
    )


@pytest.mark.parametrize(("tasks", "workers"), [(0, 0), (5, 0), (0, 5), (60, 9)])
@pytest.mark.parametrize("city", [None, with_buses()])
def test_an_instance_is_seeded_and_survives_a_file(tmp_path, city, tasks, workers):
    settings = {"tasks": tasks, "workers": workers, "horizon": 30, "side": 2000}
    generate("trajectory", city, **settings).save(tmp_path / "made")
    again, read = (
        generate("trajectory", city, **settings),
        read_instance("trajectory", tmp_path / "made"),
    )
    assert np.allclose(again.points, read.points, rtol=0, atol=1e-9)
    plan = solve(again, city, algorithm="meg-gt")
    assert replay(read, plan, city).delivered == plan.objective


def test_real_trips_are_driven_by_the_shortest_way_at_their_times(tmp_path):
    path = trips_file(tmp_path, [("2024-03-04 07:10:00", 9, 54), ("2024-03-05 08:30:00", 0, 63)])
    instance = generate("trajectory", TOWN, demand=path, tasks=2, workers=2, length=5)
    table = dijkstra(TOWN, range(64))
    for nodes, ends in zip(paths(instance), [(9, 54), (0, 63)], strict=True):
        assert (nodes[0], nodes[-1], len(nodes)) == (*ends, 5)
        assert table[nodes[:-1], nodes[1:]].sum() == pytest.approx(table[ends])
    assert np.allclose(instance.points[:2], at(9, 0))
    assert instance.tasks["release"].tolist() == instance.workers["release"].tolist() == [600, 5400]
    assert instance.clock.show(600) == "07:10:00"
    assert instance.workers["speed"][0] == pytest.approx(TOWN.reference_speed)
    fitted = generate("trajectory", TOWN, demand=path, tasks=2, workers=2, horizon=12)
    assert fitted.tasks["release"].tolist() == [1, 9]


def test_a_gps_trace_is_followed_without_its_stray_points(tmp_path):
    def middle(*nodes):
        row = f'1,1379621202,"{at(*nodes).tolist()}"'
        (tmp_path / "porto.csv").write_text(f"TRIP_ID,TIMESTAMP,POLYLINE\n{row}")
        (path,) = paths(generate("trajectory", TOWN, demand=tmp_path / "porto.csv", length=3))
        assert path[::2] == (0, 7)
        return path[1]

    assert middle(0, 1, 2, 3, 11, 3, 4, 5, 6, 7) in (3, 4, 5)  # 11 is a block off, half way
    assert middle(0, 8, 16, *range(24, 32), 23, 15, 7) in range(24, 32)  # not the shortest way


def test_with_check_ins_as_tasks_buses_stay_the_workers(tmp_path):
    path, city = checkins_file(tmp_path, [(1, "2010-07-02T09:00:00Z", 27)]), with_buses()
    instance = generate("trajectory", city, demand=path, workers=2)
    assert np.allclose(instance.points[0], at(27))
    assert set(paths(instance)[0]) <= set(city.bus_routes[0].stops)
