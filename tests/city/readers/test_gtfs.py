from collections import Counter

import numpy as np
import pytest

from roadsc.base.errors import InputError, LimitError
from roadsc.city import build_city
from roadsc.city.buses.timetable import Service
from roadsc.city.readers.gtfs.calendar import busiest_day
from tests.city.maps import (
    Map,
    assert_drivable,
    contents,
    degrees,
    feed_tables,
    ids,
    mapped,
    shape,
    town,
    write_feed,
)

CALENDAR = (
    "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20240601,20240630\nsun,0,0,0,0,0,0,1,20240601,20240630\n"
)


@pytest.fixture
def build(tmp_path):
    def build(tables, name="feed.zip", *, bbox=None, **options):
        feed = write_feed(tmp_path / name, tables, **options)
        city = build_city(town(tmp_path).json(), gtfs=feed, bbox=bbox)
        assert_drivable(city)
        return city

    return build


def edited(file, old, new):
    tables = feed_tables()
    assert old in tables[file]
    return tables | {file: tables[file].replace(old, new)}


def test_a_feed_without_shapes_replaces_the_maps_routes(build):
    city = build(feed_tables())
    [route] = city.bus_routes
    assert (route.id, route.name) == ("R:1", "1 Süd, Nord")
    assert ids(city, route.stops) == [100, 102, 122]
    assert route.departures.tolist() == [8 * 3600, 25 * 3600 + 600]
    assert city.info()["buses"]["feeds"][0]["other_vehicles"] == 1


@pytest.mark.parametrize(
    "options",
    [
        {"name": "folder"},
        {"name": "folder", "inside": "gtfs/"},
        {"inside": "a/b/"},
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16"},
    ],
)
def test_however_the_feed_is_packed(build, options):
    assert contents(build(feed_tables(), **options)) == contents(build(feed_tables()))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.replace("\n", ",\n"),
        lambda text: text.rstrip(),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
        lambda text: "Exported timetable\n\n" + text,
        lambda text: text.replace("stop_id", " Stop_ID "),
        lambda text: text.replace(",", ";").replace(".", ",").replace("Süd;", "Süd,"),
        lambda text: text.replace('",3', '",715'),
        lambda text: text.replace('",3', '",11'),
    ],
)
def test_however_the_text_is_saved(build, change):
    tables = {name: change(text) for name, text in feed_tables().items()}
    assert contents(build(tables)) == contents(build(feed_tables()))


def test_the_path_follows_the_shape(build):
    points = [(0, 3), (3, 400), (200, 397), (203, 0), (600, 4), (597, 400), (400, 403)]
    city = build(feed_tables() | {"shapes.txt": shape(*points)})
    path = [100, 110, 120, 121, 111, 101, 102, 103, 113, 123, 122]
    assert mapped(city, city.bus_routes[0].path) == path


@pytest.mark.parametrize("with_shape", [False, True])
def test_stops_land_on_the_carriageway_that_leads_on(tmp_path, with_shape):
    drawn = Map(tmp_path)
    drawn.way(1, [drawn.node(10 + k, 200 * k, 8) for k in range(-3, 7)], oneway="yes")
    drawn.way(2, [drawn.node(30 + k, 200 * k, -6) for k in range(-3, 7)], oneway="-1")
    drawn.way(3, [7, 27])
    drawn.way(4, [16, 36])
    tables = edited(
        "stops.txt", "{},{}".format(*degrees(408, 400)), "{},{}".format(*degrees(800, -8))
    )
    tables["shapes.txt"] = shape((0, 0), (800, 0)) if with_shape else ""
    city = drawn.build(gtfs=write_feed(tmp_path / "feed", tables))
    assert ids(city, city.bus_routes[0].stops) == [10, 12, 14]


def test_a_clipped_trip_departs_from_its_first_stop_on_the_map(build):
    city = build(feed_tables(), bbox=(*degrees(150, -50), *degrees(700, 700)))
    [route] = city.bus_routes
    assert ids(city, route.stops) == [102, 122]
    assert route.departures == pytest.approx([8 * 3600 + 120, 25 * 3600 + 720], abs=2)


def test_frequencies_repeat_a_trip(build):
    runs = "trip_id,start_time,end_time,headway_secs\nb,06:00:00,06:30:00,600\n"
    departures = build(feed_tables() | {"frequencies.txt": runs}).bus_routes[0].departures
    assert departures.tolist() == [21600, 22200, 22800, 90600]


@pytest.mark.parametrize(
    ("exceptions", "day", "departures"),
    [
        ("", "2024-06-02", [28800]),
        ("sun,20240602,2\n", "2024-06-03", [90600]),
        ("sun,20240611,1\n", "2024-06-11", [28800, 90600]),
    ],
)
def test_departures_are_those_of_the_first_busiest_day(build, exceptions, day, departures):
    tables = edited("trips.txt", "week,b", "sun,b") | {
        "calendar.txt": CALENDAR,
        "calendar_dates.txt": "service_id,date,exception_type\n" + exceptions,
    }
    city = build(tables)
    assert city.bus_routes[0].departures.tolist() == departures
    assert city.info()["buses"]["feeds"][0]["timetable_day"] == day


def test_a_service_that_no_calendar_names_is_left_out_and_counted(build, caplog):
    tables = edited("trips.txt", "week,b", "ghost,b")
    assert build(tables).bus_routes[0].departures.tolist() == [28800, 90600]
    city = build(tables | {"calendar.txt": CALENDAR})
    assert city.bus_routes[0].departures.tolist() == [90600]
    assert city.info()["buses"]["feeds"][0]["trips_in_no_calendar"] == 1
    assert "'ghost'" in caplog.text
    with pytest.raises(InputError, match=r"row 2: service_id is 'week'. No calendar"):
        build(tables | {"calendar.txt": CALENDAR.replace("week,", "other,")})


def test_a_service_that_never_runs_has_no_departures(build):
    calendar = CALENDAR.replace("1,1,1,1,1", "0,0,0,0,0")
    assert not len(build(feed_tables() | {"calendar.txt": calendar}).bus_routes[0].departures)


def test_the_busiest_day_is_that_of_a_search_of_every_day():
    rng, days = np.random.default_rng(0), np.arange(700_000, 700_080)
    for _ in range(200):
        services = {
            key: Service(
                [(*sorted(rng.choice(days[:70], 2)), rng.random(7) < 0.6)],
                *(rng.choice(days[:70], rng.integers(9)).tolist() for _ in range(2)),
            )
            for key in "abc"
        }
        trips = Counter({key: int(rng.integers(1, 9)) for key in services})
        load = sum(count * services[key].runs(days) for key, count in trips.items())
        assert busiest_day(services, trips)[0].toordinal() == days[load.argmax()]


def test_a_service_that_began_years_ago_still_runs(build):
    calendar = CALENDAR.replace("sun,0,0,0,0,0,0,1,20240601", "sun,1,1,1,1,1,1,1,20000101")
    city = build(edited("trips.txt", "week,b", "sun,b") | {"calendar.txt": calendar})
    assert city.bus_routes[0].departures.tolist() == [28800, 90600]


def calling(*types):
    """Trip b alone, with a pickup_type and drop_off_type at each of its stops."""
    calls = zip(("8:00:00,007,1", ",7,2", "8:04:00,C,3"), types, strict=True)
    header = "trip_id,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
    return feed_tables() | {"stop_times.txt": header + "".join(f"b,{c},{t}\n" for c, t in calls)}


@pytest.mark.parametrize(
    ("types", "stops", "departure"),
    [
        (("0,1", ",", "1,0"), [100, 102, 122], 28800),
        (("2,2", "3,3", "0,0"), [100, 102, 122], 28800),
        (("0,0", "1,0", "0,0"), [100, 102, 122], 28800),
        (("0,0", "0,1", "0,0"), [100, 102, 122], 28800),
        (("0,0", "1,1", "0,0"), [100, 122], 28800),
        (("0,0", "0,0", "1,1"), [100, 102], 28800),
        (("1,1", "0,0", "0,0"), [102, 122], 28920),
        (("1,0", "0,0", "0,0"), [102, 122], 28920),
    ],
)
def test_a_bus_stops_only_where_one_may_get_on_or_off(build, types, stops, departure):
    city = build(calling(*types))
    assert ids(city, city.bus_routes[0].stops) == stops
    assert city.bus_routes[0].departures == pytest.approx([departure], abs=2)


def test_a_bus_drives_past_a_call_at_which_it_does_not_stop(build):
    tables = calling(",", "1,1", ",")
    for corner, xy in ((102, (400, -8)), (120, (-8, 400))):
        moved = ("{},{}".format(*degrees(*point)) for point in ((400, -8), xy))
        city = build(tables | {"stops.txt": tables["stops.txt"].replace(*moved)})
        assert corner in ids(city, city.bus_routes[0].path)


def test_frequencies_count_from_the_depot(build):
    runs = "trip_id,start_time,end_time,headway_secs\nb,06:00:00,06:15:00,600\n"
    city = build(calling("1,1", ",", ",") | {"frequencies.txt": runs})
    assert city.bus_routes[0].departures == pytest.approx([21720, 22320], abs=2)


def test_a_feed_past_the_limits_is_refused(build):
    for name in ("feed.zip", "folder"):
        with pytest.raises(LimitError, match=r"stops.txt (unpacks to|has a line)"):
            build(feed_tables() | {"stops.txt": " " * 22_000_000}, name)


def test_each_sequence_of_stops_and_each_feed_adds_routes(tmp_path):
    feed = write_feed(tmp_path / "feed", edited("stop_times.txt", "b,,,7,2\n", ""))
    city = town(tmp_path).build(gtfs=[feed, feed])
    assert [len(route.stops) for route in city.bus_routes] == [3, 2, 3, 2]
    assert_drivable(city)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stop_times.txt", "8:00:00", "8:61:00", "row 5: departure_time is '8:61:00'"),
        ("stop_times.txt", "a,,,7,2", "\na,,,X,2", "row 5: stop_id is 'X'"),
        ("stop_times.txt", "a,,,7,2", "a,,,7,", "row 4: stop_sequence"),
        ("stops.txt", "stop_lat", "y", "no column stop_lat"),
        ("stops.txt", "stop_lon,stop_lat", "stop_lat,stop_lon", "swapped"),
        ("stops.txt", ",50.", ",51.", "Give the feed of this city"),
        ("stops.txt", ",50.", ",500.", "row 2: stop_lat"),
        ("stops.txt", "\nC,", "\n7,", "row 4: stop_id is '7'. An earlier row"),
        ("routes.txt", '",3', '",2', "no bus routes.*types are 0, 2"),
        ("routes.txt", '"Süd, Nord"', "Süd, Nord", "row 2.*quotes"),
        ("routes.txt", 'Nord"', "Nord", "not valid CSV"),
        ("trips.txt", "T,week", "U,week", "row 4: route_id is 'U'"),
        ("trips.txt", "R,week,", "R,week,x", "no bus trip"),
    ],
)
def test_a_faulty_table_is_named(build, file, old, new, message):
    with pytest.raises(InputError, match=message):
        build(edited(file, old, new))


def test_what_is_no_feed(tmp_path):
    tables, drawn = feed_tables(), town(tmp_path)
    cut = write_feed(tmp_path / "cut.zip", tables)
    cut.write_bytes(cut.read_bytes()[:-40])
    two = {f"{side}/{name}": text for side in "ab" for name, text in tables.items()}
    for feed, message in [
        (tmp_path / "absent", "no GTFS feed at"),
        (cut, "whole GTFS zip"),
        (write_feed(tmp_path / "other.zip", {"a.txt": ""}), "no stop_times.txt"),
        (write_feed(tmp_path / "two.zip", two), "several feeds"),
        (write_feed(tmp_path / "bare.zip", tables | {"stops.txt": ""}), "missing or empty"),
    ]:
        with pytest.raises(InputError, match=message):
            drawn.build(gtfs=feed)
