from datetime import date

import numpy as np
import pytest

from roadsc.city import open_city
from tests.city.maps import degrees, feed_tables, town, write_feed

HOUR = 3600
MONDAY, SATURDAY = date(2024, 6, 3), date(2024, 6, 8)
CALENDAR = (
    "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20240601,20240630\n"
)
EIGHT = [8 * HOUR, 8 * HOUR + 120, 8 * HOUR + 240]
NIGHT = [HOUR + 600, HOUR + 720, HOUR + 840]  # 25:10 of the day before


def stored(folder, tables, **options):
    """The routes of a city that was built with a feed, saved and opened."""
    city = town(folder).build(gtfs=write_feed(folder / "feed", feed_tables() | tables), **options)
    return open_city(city.save(folder / "city")).bus_routes


def trip(*times):
    """Trip b alone, with "arrival,departure" at each of its three stops."""
    calls = zip(times, ("007,1", "7,2", "C,3"), strict=True)
    header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    return {"stop_times.txt": header + "".join(f"b,{time},{stop}\n" for time, stop in calls)}


def same(found, expected):
    return found.shape[0] == len(expected) and np.allclose(found.ravel(), np.ravel(expected), 0, 5)


def test_each_day_has_its_own_trips_and_the_night_buses_of_the_day_before(tmp_path):
    changes = "service_id,date,exception_type\nweek,20240605,2\nweek,20240609,1\n"
    (route,) = stored(tmp_path, {"calendar.txt": CALENDAR, "calendar_dates.txt": changes})
    days = {3: [EIGHT], 4: [NIGHT, EIGHT], 5: [NIGHT], 6: [EIGHT], 8: [NIGHT], 9: [EIGHT], 1: []}
    for day, trips in days.items():
        assert same(route.timetable.between(date(2024, 6, day), 0, 24 * HOUR), trips)
    late = route.timetable.between(MONDAY, 23 * HOUR, 33 * HOUR)
    assert same(late - 24 * HOUR, [NIGHT, EIGHT])
    assert same(route.timetable.between(MONDAY, EIGHT[2], 9 * HOUR), [EIGHT])
    assert same(route.timetable.between(MONDAY, EIGHT[2] + 1, 9 * HOUR), [])
    assert route.timetable.calendar.busiest == MONDAY


@pytest.mark.parametrize(
    ("times", "minutes"),
    [
        (("8:00:00,8:00:00", "8:01:00,8:03:00", "8:04:00,8:04:00"), [480, 483, 484]),
        (("8:00:00,8:00:00", ",", "8:04:00,8:30:00"), [480, 482, 510]),  # a long halt is no driving
        (("8:00:00,", "8:03:00,", ","), [480, 483, 486]),
        ((",", ",8:03:00", ",8:05:00"), [481, 483, 485]),
        ((",23:58:00", ",", ",0:04:00"), [1438, 1441, 1444]),
        ((",8:00:00", ",7:59:00", ",8:04:00"), [480, 480, 484]),
    ],
)
def test_times_that_are_blank_or_go_back_are_worked_out(tmp_path, times, minutes):
    (route,) = stored(tmp_path, trip(*times))
    assert same(route.timetable.between(SATURDAY, HOUR, 25 * HOUR), [60 * np.array(minutes)])


def test_a_trip_with_one_time_has_no_timetable(tmp_path):
    (route,) = stored(tmp_path, trip(",8:00:00", ",", ","))
    assert route.timetable is None and route.departures.tolist() == [8 * HOUR]


def test_frequencies_repeat_a_trip_at_every_stop(tmp_path):
    runs = "trip_id,start_time,end_time,headway_secs\nb,06:00:00,06:30:00,600\n"
    (route,) = stored(tmp_path, {"frequencies.txt": runs})
    expected = [np.array([0, 120, 240]) + 6 * HOUR + 600 * k for k in range(3)]
    assert same(route.timetable.between(MONDAY, 5 * HOUR, 9 * HOUR), expected)


def test_a_clipped_route_keeps_the_times_of_its_stops_on_the_map(tmp_path):
    (route,) = stored(tmp_path, {}, bbox=(*degrees(150, -50), *degrees(700, 700)))
    assert same(route.timetable.between(MONDAY, 7 * HOUR, 9 * HOUR), [EIGHT[1:]])


def test_each_feed_keeps_its_own_calendar(tmp_path):
    weekend = CALENDAR.replace("1,1,1,1,1,0,0", "0,0,0,0,0,1,1")
    feeds = [
        write_feed(tmp_path / name, feed_tables() | {"calendar.txt": calendar})
        for name, calendar in (("week", CALENDAR), ("weekend", weekend))
    ]
    routes = open_city(town(tmp_path).build(gtfs=feeds).save(tmp_path / "city")).bus_routes
    for day, counts in ((MONDAY, [1, 0]), (SATURDAY, [0, 1])):
        assert [len(r.timetable.between(day, 7 * HOUR, 9 * HOUR)) for r in routes] == counts
